"""`import sabci`, and the examples of its reference page."""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sabci
from appliance.daemon.control import ControlServer
from tests.rigs.models import write_recording
from tests.rigs.planted_eeg import Bump, oddball

PAGE = (Path(__file__).parents[2] / "docs/researcher/python.md").read_text()
*EXAMPLES, CLIENT_EXAMPLE = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def made_up(seed, **options):
    bumps = [Bump(("Cz", "Pz"), 0.4, 14, 0.05)]
    return oddball(seed, bumps, channels=("Cz", "Pz", "Oz"), rate_hz=64.0, **options)


def save(folder, name, recording):
    (folder / name).mkdir()
    header = write_recording(folder / name, recording)
    for file in header.parent.iterdir():
        file.rename(folder / file.name.replace(header.stem.removesuffix("_eeg"), name, 1))
    return folder / f"{name}_eeg.vhdr"


def test_the_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    use = made_up(1, trials=3, rounds=12)
    save(tmp_path, "calibration", made_up(0, trials=30))
    save(tmp_path, "use", use)
    names = {}
    for example in EXAMPLES:
        exec(example, names)
    printed = capsys.readouterr().out
    assert (names["trained"].verdict, names["from_raw"].verdict) == ("good", "good")
    assert names["scores"][use.events.target == 1].mean() > 0 > np.median(names["scores"])
    assert names["raw_scores"][names["attended"]].mean() > 0
    attended = np.array(use.events.stimulus)[use.events.target == 1][::12]
    assert re.findall(r"^(-?\d+) \d", printed, re.MULTILINE) == attended.tolist()
    assert "it has no 'Q9'" in printed
    assert "A clear response" in Path("report.html").read_text()
    assert sabci.load_model("own.onnx").channels == ("Cz", "Pz")


def test_the_client_example_runs(tmp_path, monkeypatch):
    heard = []

    def answer(request):
        heard.append(request["command"])
        if request["command"] == "start":  # at once: a watcher must already be listening
            server.publish({"event": "selection", "id": "yes"})
        return {"ok": request["command"] != "calibrate", "message": "Busy.", "state": "selecting"}

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SABCI_SOCKET", "control")
    server = ControlServer(Path("control"), answer)
    server.start()
    try:
        exec(CLIENT_EXAMPLE, names := {"sabci": sabci})
        with pytest.raises(sabci.SabciError, match="Busy"):
            names["box"].calibrate()
        names["events"].close()
    finally:
        server.close()
    assert (heard, names["selection"]["id"]) == (["start", "status", "stop", "calibrate"], "yes")
    with pytest.raises(sabci.SabciError, match="No box answers"):
        sabci.Client().status()


def test_every_name_is_documented_and_none_is_loaded_before_it_is_used():
    assert all(getattr(sabci, name).__name__ == name and name in PAGE for name in sabci.__all__)
    program = "import sys, sabci; sabci.Client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "models", "click"} & set(loaded)


def test_a_channel_that_is_bad_in_one_recording_costs_only_itself(tmp_path, caplog):
    first, second = (save(tmp_path, f"day{n}", made_up(n, trials=24)) for n in (1, 2))
    (tmp_path / "day2_channels.tsv").write_text("name\ttype\tstatus\nOz\tEEG\tbad\n")
    assert sabci.train([first, second]).channels == ("Cz", "Pz")
    model, read = sabci.train(first), sabci.read_recording(second)
    scores = sabci.score(model, second)
    assert "'Oz', which is bad" in caplog.text
    assert scores[read.events.target == 1].mean() > 0
    np.testing.assert_array_equal(scores, sabci.score(model, read))
    with pytest.raises(sabci.SabciError, match="Oz"):
        sabci.score(model, replace(read, other_channels=()))


def test_a_long_recording_stays_on_disk_and_gives_the_same(tmp_path, monkeypatch):
    recording = made_up(0, trials=24)
    count = np.arange(len(recording.valid))
    kept = (count < 630) | (count > 700)
    rows = np.c_[recording.samples_uv, count][kept]
    path = save(tmp_path, "x", replace(recording, samples_uv=rows, channels=(*"abc", "Counter")))
    in_memory = sabci.score(sabci.train(path), path)
    monkeypatch.setattr("models.workstation.readers._assembly.opened._WORTH_LEAVING_BYTES", 0)
    monkeypatch.delattr("models.workstation.readers._assembly.opened.room_for_samples")
    monkeypatch.delattr("models.workstation.readers._assembly.on_disk.SamplesOnDisk.__array__")
    np.testing.assert_array_equal(sabci.score(sabci.train(path), path), in_memory)


@pytest.mark.parametrize(
    "call",
    [
        lambda: sabci.read_recording(np.zeros((9, 2))),
        lambda: sabci.read_recording("x.edf", unit="amperes"),
        lambda: sabci.load_model("gone.onnx"),
        lambda: sabci.load_model(None),
        lambda: sabci.train([]),
        lambda: sabci.train("x.edf", preset="lateral7"),
        lambda: sabci.replay("m.onnx", "x.edf", sabci.StoppingRule(tolerated_error=2)),
        lambda: sabci.report([]),
    ],
)
def test_bad_input_raises_the_one_root_error(call):
    with pytest.raises(sabci.SabciError):
        call()
