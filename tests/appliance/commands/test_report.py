import json
import re

import pytest
from click.testing import CliRunner

from appliance.cli import sabci as cli
from appliance.storage.recorder import Recorder
from sabci import report
from tests.rigs.listening_tables import write_listening_table
from tests.rigs.planted_eeg import Bump, oddball

MIDLINE = ("Fz", "Cz", "Pz", "Oz")


def record(folder, listener, recording, preset, said=()):
    """Save it as the box would."""
    recorder = Recorder(
        folder,
        listener,
        "calibration",
        recording.channels,
        recording.rate_hz,
        preset=preset,
        config_text="",
        model_sha256=None,
        amplifier="recording",
        blocking=True,
    )
    recorder.samples(recording.samples_uv, recording.valid)
    events = recording.events
    for at, onset in enumerate(recording.onset_indices.tolist()):
        recorder.stimulus(
            onset, 0.03, int(events.trial[at]), events.stimulus[at], int(events.target[at])
        )
    for second, (kind, text, question) in enumerate(said):
        recorder.note(64 * second, "said", kind=kind, text=text, question=question)
    recorder.close(wait=True)
    return recorder.path


def test_two_listeners_and_a_listening_test_make_one_report(sabci, tmp_path):
    options = {"trials": 36, "channels": MIDLINE, "rate_hz": 64.0}
    paths = [
        record(tmp_path, "A", oddball(0, [Bump(("Pz",), 0.4, 12, 0.05)], **options), "lateral6"),
        record(tmp_path, "B", oddball(1, **options), "lateral6"),
        write_listening_table(tmp_path / "test.tsv", repeats=2),
    ]
    output = tmp_path / "report.html"
    result = json.loads(sabci("report", *paths, paths[0], "-o", output, "--json").stdout)
    first, second = result["people"]
    assert (first["person"], first["preset"], first["verdict"]) == ("A", "lateral6", "good")
    assert (first["epochs"], second["verdict"]) == (216, "none")
    assert first["effects"]["target"][0]["channel"] == "Pz"
    assert "no mirrored pair" in first["left_out"]["N2apc"]
    assert result["listening"]["accuracy"] == 1
    for words in ("found in 1 of 2", "Grand average", "Mean, optimistic", "Confusion matrix"):
        assert words in output.read_text()


def test_statements_and_questions_are_listed_and_an_inverted_response_is_noticed(tmp_path):
    recording = oddball(
        0, [Bump(("Pz",), 0.4, -12, 0.05)], trials=48, channels=("Pz",), rate_hz=64.0
    )
    said = [
        ("statement", "I am <b>cold</b>.", None),
        ("withdrawn", "I am <b>cold</b>.", None),
        ("question", "Warm?\t=1+1", None),
        ("answer", None, "Warm?\t=1+1"),
        ("answer", "Yes.", "Tea?"),
    ]
    made = report(record(tmp_path, "A", recording, "daily6", said))
    rows = re.findall(r"\d\d:\d\d:\d\d</th><td>(.*?)</td><td>(.*?)</td>", made.html)
    assert rows == [
        ("Said, later taken back", "I am &lt;b&gt;cold&lt;/b&gt;."),
        ("Took back", "I am &lt;b&gt;cold&lt;/b&gt;."),
        ("Asked", "Warm?\t=1+1"),
        ("No answer", "to “Warm?\t=1+1”"),
        ("Answered", "Yes. (to “Tea?”)"),
    ]
    [person] = made.figures["people"]
    assert [line["text"] for line in person["conversation"]] == [text for _, text, _ in said]
    assert person["inverted"] and "looks inverted" in made.html
    assert person["p300_latency_s"]["45"] == pytest.approx(0.4, abs=0.04)


def test_a_named_preset_wins_and_memd_shows_its_progress(tmp_path):
    recording = oddball(0, trials=1, channels=("Cz", "Pz"), rate_hz=64.0)
    path = record(tmp_path, "A", recording, "mine")
    arguments = ["report", str(path), "-o", str(tmp_path / "a.html")]
    assert "'mine', which is not built in" in CliRunner().invoke(cli, arguments).stderr
    assert "A: MEMD 100 %" in CliRunner().invoke(cli, [*arguments, "--preset", "ring16"]).stderr
    assert "MEMD modes beyond 20" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gone_eeg.vhdr", "-o", "old.html"], "gone_eeg.vhdr"),
        (["test.tsv", "-o", "test.tsv"], "ending in .html"),
        (["test.tsv", "-o", "test.tsv/a.html"], "cannot write"),
        (["test.tsv", "-o", "old.html", "--preset", "lateral7"], "There is no preset"),
    ],
)
def test_bad_input_is_refused_and_overwrites_nothing(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    write_listening_table(tmp_path / "test.tsv", repeats=1)
    (tmp_path / "old.html").write_text("old")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = CliRunner().invoke(cli, ["report", *arguments])
    assert result.exit_code == 2
    assert message in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_another_programs_codes_are_listed(shared, tmp_path):
    path = shared / "formats" / "test_bdf_stim_channel.bdf"
    result = CliRunner().invoke(cli, ["report", str(path), "-o", str(tmp_path / "a.html")])
    assert result.exit_code == 2
    assert "--targets" in result.stderr
