"""What is EEG, and what is an event on a trigger line: the same in every format."""

import shutil
import sys

import mne
import numpy as np
import pytest

from models.box.files.text import FileError
from models.workstation.readers import ReadOptions, read_recording
from sabci._channel_rule import role_of
from tests.rigs import eeg_files as files
from tests.rigs.eeg_files import eeg_uv, marker_column
from tests.rigs.every_format import WRITERS, raw_of

NOISE = eeg_uv(channels=12).T
EEG = {"Cz": NOISE[0], "T7..": NOISE[1], "EEG Pz-REF": NOISE[2]}
ONSETS, CODES = [100, 300, 500, 800], ("1", "2", "1", "1")
every_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


@every_format
def test_only_eeg_is_read_as_eeg(tmp_path, write):
    others = dict(zip(["LOC", "VEO", "GYROX", "CQ_Cz", "POL DC01", "ECG"], NOISE[3:], strict=False))
    by_signal = {"Ch8": np.arange(1000) % 256, "Ch9": marker_column(width=9)}
    columns = EEG | others | by_signal | {"HardwareMarker": marker_column()}
    recording = read_recording(write(tmp_path, columns))
    assert recording.channels == tuple(EEG)
    np.testing.assert_allclose(recording.samples_uv, NOISE[:3].T, atol=1e-3)
    assert (recording.onset_indices.tolist(), recording.events.codes) == (ONSETS, CODES)


@every_format
def test_the_source_of_the_events_is_never_eeg(tmp_path, write):
    path = write(tmp_path, EEG | {"Oz": marker_column(width=3)})
    recording = read_recording(path, ReadOptions(marker_column="oz", channels=("1-4",)))
    assert (recording.channels, recording.onset_indices.tolist()) == (tuple(EEG), ONSETS)


@pytest.mark.parametrize("form", sorted(set(WRITERS) - {"raw"}))
def test_a_channel_marked_bad_is_left_out_and_named(tmp_path, caplog, form):
    path = WRITERS[form](tmp_path, EEG)
    table = "name\ttype\tunits\tstatus\nCz\tEEG\tuV\tgood\nT7\tEEG\tuV\tBad\n"
    (tmp_path / f"{path.stem}_channels.tsv").write_text(table)
    recording = read_recording(path)
    assert (recording.channels, recording.bad_channels) == (("Cz", "EEG Pz-REF"), ("T7..",))
    assert "'T7..', marked bad" in caplog.text


def test_a_raw_brings_its_bad_channels_and_annotations():
    raw = raw_of(EEG)
    raw.info["bads"] = ["Cz"]
    raw.set_annotations(mne.Annotations([1, 2, 3], [0, 0, 0.1], ["Target", "NonTarget", "BAD_x"]))
    recording = read_recording(raw.crop(tmin=0.5))
    assert (recording.bad_channels, recording.events.target.tolist()) == (("Cz",), [1, 0])
    assert (recording.events.onset_s.tolist(), (~recording.valid).sum()) == ([0.5, 1.5], 25)


def test_a_trigger_line_that_was_scaled_to_volts_with_the_eeg():
    raw = raw_of(EEG | {"Trigger": marker_column() + 1e-9})
    assert read_recording(raw).events.codes == CODES


def test_every_site_of_the_standard_montages_is_eeg():
    for montage in ("spherical_1005", "biosemi256", "GSN-HydroCel-129", "mgh70"):
        names = mne.channels.make_standard_montage(montage).ch_names
        assert [name for name in names if not role_of(name).may_be_eeg] == []


def settling():
    line = marker_column(width=6) * 6  # 6 and 12: two bits each
    line[[100, 106, 300, 306]] = 2, 4, 8, 4
    return line


LINES = {
    "resting high": (marker_column(width=5) + 128, ("129", "130", "129", "129")),
    "active low": (255 - marker_column(width=5), ("254", "253", "254", "254")),
    "settling bits": (settling(), ("6", "12", "6", "6")),
    "analogue": (np.rint(NOISE[5] * 3 + 500), ()),
    "flickering": (np.rint(NOISE[5] / 50 + 7), ()),
}


@every_format
@pytest.mark.parametrize("line", LINES)
def test_a_trigger_line_gives_only_true_events(tmp_path, write, line):
    levels, codes = LINES[line]
    recording = read_recording(write(tmp_path, EEG | {"Trigger": levels}))
    assert (recording.channels, recording.events.codes) == (tuple(EEG), codes)
    assert recording.onset_indices.tolist() == ONSETS[: len(codes)]


@pytest.mark.parametrize("dtype", files.BINARY_FORMATS)
@pytest.mark.parametrize("original", ["kept", "without its header", "gone"])
def test_a_copied_brainvision_set_is_read_and_not_its_original(tmp_path, dtype, original):
    for name, length in (("a", 1000), ("b", 500)):
        markers = [f"Stimulus,{name},9,1"]
        path = tmp_path / f"{name}.vhdr"
        files.write_brainvision(path, eeg_uv(length), dtype=dtype, step=0.1, markers=markers)
    shutil.copy(tmp_path / "a.vhdr", path)
    for file in tmp_path.glob({"kept": "none", "gone": "a.*"}.get(original, "a.vhdr")):
        file.unlink()
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples_uv, eeg_uv(500), atol=1e-3)
    assert recording.events.codes == ("Stimulus/b",)


def test_brainvision_stored_channel_by_channel(tmp_path):
    path = files.write_brainvision(tmp_path / "x.vhdr", eeg_uv().T)
    path.write_text(path.read_text().replace("MULTIPLEXED", "VECTORIZED"))
    np.testing.assert_allclose(read_recording(path).samples_uv, eeg_uv(), atol=1e-3)


def epochs_in(form, folder):
    epochs = mne.make_fixed_length_epochs(raw_of(EEG), preload=True, verbose="error")
    if form in ("fif", "average"):
        path = folder / ("x-epo.fif" if form == "fif" else "x-ave.fif")
        (epochs if form == "fif" else epochs.average()).save(path, verbose="error")
        return path
    if form == "eeglab":
        return files.write_eeglab(folder / "x.set", eeg_uv(), trials=4.0, pnts=250.0)
    if form == "csv":
        return WRITERS["csv"](folder, EEG | {"time": np.arange(1000) % 250 / 250 - 0.2})
    if form == "brainvision":
        path = WRITERS[form](folder, EEG)
        path.write_text(path.read_text().replace("[Bin", "SegmentationType=MARKERBASED\n[Bin"))
        return path
    return epochs


@pytest.mark.parametrize("form", ["fif", "average", "eeglab", "csv", "brainvision", "object"])
def test_epochs_are_called_epochs(tmp_path, form):
    with pytest.raises(FileError, match="it holds epochs"):
        read_recording(epochs_in(form, tmp_path))


def test_matlab_7_3_names_its_package(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    (tmp_path / "x.set").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(FileError, match="pip install pymatreader"):
        read_recording(tmp_path / "x.set")


@every_format
def test_short_memory_is_called_so(tmp_path, monkeypatch, write):
    monkeypatch.setattr("models.box.files._memory._free_bytes", lambda: 10_000)
    with pytest.raises(FileError, match=r"memory is short.*Split the file"):
        read_recording(write(tmp_path, EEG))
