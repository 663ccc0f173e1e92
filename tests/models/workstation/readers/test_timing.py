"""Lost samples keep their length, and markers their time stamps."""

import numpy as np
import pytest

from models.workstation.readers import ReadOptions, read_recording
from tests.rigs import eeg_files as files
from tests.rigs.eeg_files import NAMES, RATE_HZ, eeg_uv, marker_column
from tests.rigs.every_format import WRITERS

ONSETS, CODES = [100, 300, 500, 800], ("1", "2", "1", "1")


def amplifier(times_s):
    described = [(name, "EEG", "uV") for name in NAMES]
    return "amp", "EEG", RATE_HZ, described, times_s, eeg_uv(len(times_s))


@pytest.mark.parametrize("form", WRITERS)
def test_a_counter_shows_how_much_was_lost(tmp_path, form):
    sent = np.delete(np.arange(1040), [*range(240, 279), 700])
    columns = {"Cz": eeg_uv()[:, 0], "Counter": sent % 128, "Marker": marker_column(1040)[sent]}
    path = WRITERS[form](tmp_path, columns)
    recording = read_recording(path)
    assert np.flatnonzero(recording.valid).tolist() == sent.tolist()
    assert recording.onset_indices.tolist() == ONSETS
    (tmp_path / "cues.tsv").write_text("onset\n4.1\n")
    assert read_recording(path, ReadOptions(events=tmp_path / "cues.tsv")).onset_indices == [1025]


def arrivals(burst):
    def stamps(count):
        delays_s = np.random.default_rng(0).exponential(0.004, count[-1] // burst + 1)
        return 1.7e9 + (count // burst + 1) * burst / RATE_HZ + delays_s[count // burst]

    return stamps


STAMPS = {
    "exact": (lambda count: count / RATE_HZ, 0),
    "milliseconds of a slow clock": (lambda count: np.round(count * 1000 / 249.1), 0),
    "small bursts": (arrivals(12), 2),
    "large bursts": (arrivals(120), 4),
}


@pytest.mark.parametrize("counter", [False, True])
@pytest.mark.parametrize("lost", [0, 256, 400])
@pytest.mark.parametrize("stamps", STAMPS)
def test_time_stamps_show_a_loss_even_of_whole_cycles(tmp_path, stamps, lost, counter):
    stamp, doubt = STAMPS[stamps]
    sent = np.delete(np.arange(6000), range(3000, 3000 + lost))
    columns = {"Timestamp": stamp(sent), "Cz": eeg_uv(len(sent))[:, 0]}
    columns |= {"Sample Index": sent % 256} if counter else {}
    recording = read_recording(files.write_csv(tmp_path / "x.csv", columns, columns.values()))
    assert recording.rate_hz == RATE_HZ
    assert abs((~recording.valid).sum() - lost) <= (doubt if lost and not counter else 0)


def test_an_interrupted_edf_keeps_its_pause(tmp_path):
    signals = [("Cz", "uV", 0.1, eeg_uv()[:, 0])]
    path = files.write_edf(tmp_path / "x.edf", signals, [(1, "a"), (3.9, "b")], [0, 1, 3.5, 4.5])
    recording = read_recording(path)
    assert np.flatnonzero(~recording.valid).tolist() == list(range(500, 875))
    assert (recording.onset_indices.tolist(), recording.events.codes) == ([250, 975], ("a", "b"))


def test_bci2000_shows_a_loss_in_its_source_time(tmp_path):
    sent = np.delete(np.arange(1200), range(400, 600))
    path = WRITERS["bci2000"](tmp_path, {"Cz": eeg_uv()[:, 0]})
    header = path.read_bytes()[:-8000].replace(b"Running 1 0 0 0\r\n[ ", b"SourceTime 16 0 0 0\n[")
    body = np.empty(1000, "<f4,<u4")
    body["f0"], body["f1"] = eeg_uv()[:, 0], (64000 + sent // 10 * 40) % 2**16
    path.write_bytes(
        header.replace(b"Definition ]\r\nSourceT", b"Definition]\nSourceT") + body.data
    )
    assert np.flatnonzero(read_recording(path).valid).tolist() == sent.tolist()


@pytest.mark.parametrize("stated_hz", [0, 1, RATE_HZ])
@pytest.mark.parametrize("kind", ["text", "numbers", "a line of text", "a line of numbers"])
def test_xdf_markers_keep_their_stamps(tmp_path, stated_hz, kind):
    times_s, levels = 70 + np.arange(1000) / RATE_HZ, marker_column(width=3)
    rows = slice(None) if "line" in kind and stated_hz else ONSETS
    values = levels[rows, None] if "numbers" in kind else [str(n or "") for n in levels[rows]]
    markers = ("cues", "Markers", stated_hz, [], times_s[rows], values)
    recording = read_recording(files.write_xdf(tmp_path / "x.xdf", markers, amplifier(times_s)))
    assert (recording.onset_indices.tolist(), recording.events.codes) == (ONSETS, CODES)
