"""One signal with four markers, stored in every format, must come back the same."""

import mne
import numpy as np
import pytest

from models.box.files.text import FileError
from models.workstation.readers import ReadOptions, read_recording
from models.workstation.readers._assembly.picking import find_name
from tests.rigs import eeg_files as files
from tests.rigs.eeg_files import MARKERS, NAMES, RATE_HZ, eeg_uv, marker_column
from tests.rigs.mangling import mangled

EEG_UV = eeg_uv()
TIMES_S = 500 + np.arange(1000) / RATE_HZ
NOTES = [(sample / RATE_HZ, code) for sample, code in MARKERS]
STIMULI = [f"Stimulus,S  {code},{sample + 1},1" for sample, code in MARKERS]
MARKER_TIMES_S = TIMES_S[[sample for sample, _ in MARKERS]]
MARKER_STREAM = ("cues", "Markers", 0, [], MARKER_TIMES_S, [str(code) for _, code in MARKERS])


def signals(unit="uV", per_uv=1.0):
    return [(name, unit, 0.1 * per_uv, EEG_UV[:, i] * per_uv) for i, name in enumerate(NAMES)]


def eeg_stream(name="amp", unit="microvolts", per_uv=1.0, times_s=TIMES_S):
    described = [*((label, "EEG", unit) for label in NAMES), ("X", "ACC", "g")]
    return name, "EEG", RATE_HZ, described, times_s, np.c_[EEG_UV * per_uv, np.ones(1000)]


def write_bdf(folder):
    whole = [(name, "uV", 1, np.zeros(1000)) for name in ["EXG ECG"]]
    status = ("Status", "Boolean", 1, marker_column(width=5) | 0x1CFF00)
    return files.write_edf(folder / "x.bdf", [*signals(), *whole, status])


def write_fif(folder):
    info = mne.create_info([*NAMES, "eye", "STI 014"], RATE_HZ, [*["eeg"] * 3, "eog", "stim"])
    rows = np.c_[EEG_UV * 1e-6, np.zeros(1000), marker_column(width=3)]
    raw = mne.io.RawArray(rows.T, info, first_samp=7000, verbose="error")
    raw.set_annotations(mne.Annotations(NOTES[0][0], 0, "1"))  # stored twice, counted once
    raw.save(folder / "x_raw.fif.gz", verbose="error")
    return folder / "x_raw.fif.gz"


WRITERS = {
    "brainvision": lambda to: files.write_brainvision(
        to / "x.vhdr", EEG_UV, markers=[*STIMULI, "Response,R  1,400,1"]
    ),
    "brainvision with eye channel": lambda to: files.write_brainvision(
        to / "x.vhdr", np.c_[EEG_UV, EEG_UV[:, 0]], [*NAMES, "VEOG"], markers=STIMULI
    ),
    "brainvision with trigger": lambda to: files.write_brainvision(
        to / "x.vhdr", np.c_[EEG_UV, marker_column()], [*NAMES, "TRIG"]
    ),
    "brainvision int16 mV": lambda to: files.write_brainvision(
        to / "x.vhdr", EEG_UV / 1e3, unit="mV", dtype="<i2", step=1e-4, markers=STIMULI
    ),
    "edf": lambda to: files.write_edf(to / "x.edf", signals(), NOTES),
    "edf in capitals": lambda to: files.write_edf(to / "X.EDF", signals("UV"), NOTES),
    "edf mV": lambda to: files.write_edf(to / "x.edf", signals("mV", 1e-3), NOTES),
    "edf nV": lambda to: files.write_edf(to / "x.edf", signals("nV", 1e3), NOTES),
    "edf without unit": lambda to: files.write_edf(to / "x.edf", signals(""), NOTES),
    "edf with a thermometer": lambda to: files.write_edf(
        to / "x.edf", [("Skin", "degC", 1, np.full(1000, 36)), *signals()], NOTES
    ),
    "edf+d without pause": lambda to: files.write_edf(to / "x.edf", signals(), NOTES, [0, 1, 2, 3]),
    "bdf": write_bdf,
    "fif": write_fif,
    "gdf": lambda to: files.write_gdf(to / "x.gdf", EEG_UV),
    "eeglab": lambda to: files.write_eeglab(to / "x.set", EEG_UV),
    "xdf": lambda to: files.write_xdf(to / "x.xdf", MARKER_STREAM, eeg_stream()),
    "xdf volts": lambda to: files.write_xdf(
        to / "x.xdf", MARKER_STREAM, eeg_stream(unit="", per_uv=1e-6)
    ),
    "bci2000": lambda to: files.write_bci2000(to / "x.dat", EEG_UV),
    "bci2000 int32": lambda to: files.write_bci2000(to / "x.dat", EEG_UV, "int32", "0.1muV"),
    "bci2000 float32": lambda to: files.write_bci2000(
        to / "x.dat", EEG_UV, "float32", "1e-4mV", "{ a b c } Fz C%7A Pz"
    ),
    "csv": lambda to: files.write_csv(
        to / "x.csv", ["time", *NAMES, "Marker"], [TIMES_S, *EEG_UV.T, marker_column(width=4)]
    ),
}


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_gives_the_same_recording(tmp_path, form, capsys):
    recording = read_recording(WRITERS[form](tmp_path), ReadOptions(targets=("2",)))
    assert (list(recording.channels), recording.rate_hz) == (NAMES, RATE_HZ)
    np.testing.assert_allclose(recording.samples_uv, EEG_UV, atol=1e-3)
    assert recording.valid.all()
    assert recording.onset_indices.tolist() == [100, 300, 500, 800]
    assert recording.events.target.tolist() == [0, 1, 0, 0]
    assert not capsys.readouterr().out


@pytest.mark.parametrize("form", ["brainvision", "edf", "xdf", "bci2000", "csv", "eeglab"])
def test_flags_override_channels_unit_and_events(tmp_path, form):
    (tmp_path / "cues.csv").write_text("onset;target\n0,5;1\n")
    options = ReadOptions(channels=("pz", "Fz"), unit="mV", events=tmp_path / "cues.csv")
    recording = read_recording(WRITERS[form](tmp_path), options)
    assert recording.channels == ("Pz", "Fz")
    np.testing.assert_allclose(recording.samples_uv, 1e3 * EEG_UV[:, [2, 0]], atol=0.1)
    assert recording.onset_indices.tolist() == [125]


def test_without_targets_the_codes_are_listed(tmp_path):
    path = WRITERS["edf"](tmp_path)
    with pytest.raises(FileError, match=r"'1' \(3 times\), '2' \(once\).*--targets"):
        read_recording(path).require_targets()
    with pytest.raises(FileError, match=r"no event has the code '7'.*'1' \(3 times\)"):
        read_recording(path, ReadOptions(targets=("7",)))


def test_nontargets_narrow_the_events_and_plain_words_need_no_flag(tmp_path):
    notes = [(0.1, "start"), (1, "Target"), (2, "NonTarget"), (3, "pause")]
    path = files.write_edf(tmp_path / "x.edf", signals(), notes)
    assert read_recording(path).events.target.tolist() == [-1, 1, 0, -1]
    narrowed = read_recording(path, ReadOptions(targets=("pause",), nontargets=("START",)))
    assert narrowed.events.onset_s.tolist() == [0.1, 3]


def test_latin1_annotations_are_read(tmp_path):
    path = files.write_edf(tmp_path / "x.edf", signals(), [(1, "drüben")], encoding="latin-1")
    assert read_recording(path).events.codes == ("drüben",)


def test_an_edf_that_is_mostly_pause_is_refused_rather_than_shifted(tmp_path):
    path = files.write_edf(tmp_path / "x.edf", signals(), NOTES, [0, 1, 12, 13])
    with pytest.raises(FileError, match="paused for 10 s"):
        read_recording(path)


def test_a_cut_off_edf_says_so(tmp_path, caplog):
    path = WRITERS["edf"](tmp_path)
    path.write_bytes(path.read_bytes()[:-100])
    assert read_recording(path).duration_s == 3
    assert "may be cut off" in caplog.text


def test_bids_channel_types_outrank_names(tmp_path):
    path = files.write_edf(tmp_path / "sub-1_eeg.edf", signals())
    (tmp_path / "sub-1_channels.tsv").write_text("name\ttype\nFz\tEEG\nCz\tMISC\nPz\tEEG\n")
    assert read_recording(path).other_channels == ("Cz",)


def test_a_rate_that_contradicts_the_file_is_refused(tmp_path):
    with pytest.raises(FileError, match="250 Hz, not 256"):
        read_recording(WRITERS["brainvision"](tmp_path), ReadOptions(rate_hz=256))


def test_xdf_markers_follow_the_true_rate_across_a_loss(tmp_path):
    times_s = 500 + np.arange(1000) / 252 + 0.6 * (np.arange(1000) >= 400)
    markers = ("cues", "Markers", 0, [], [499, times_s[300], 501.9, times_s[800]], list("abcd"))
    path = files.write_xdf(tmp_path / "x.xdf", markers, eeg_stream(times_s=times_s))
    recording = read_recording(path)
    assert (recording.onset_indices.tolist(), recording.events.codes) == (
        [300, 479, 951],
        (*"bcd",),
    )
    assert np.flatnonzero(~recording.valid).tolist() == list(range(400, 551))


def test_xdf_markers_from_another_clock_are_refused(tmp_path):
    markers = ("cues", "Markers", 0, [], MARKER_TIMES_S + 1.7e9, list("abcd"))
    with pytest.raises(FileError, match="another clock"):
        read_recording(files.write_xdf(tmp_path / "x.xdf", markers, eeg_stream()))


def test_an_absurd_xdf_sample_count_is_refused_before_it_takes_all_memory(tmp_path):
    path = WRITERS["xdf"](tmp_path)
    chunk = b"\3\0\1\0\0\0\4\4\0"
    path.write_bytes(path.read_bytes().replace(chunk + b"\0", chunk + b"\1"))
    with pytest.raises(FileError, match="more samples than it can hold"):
        read_recording(path)


def test_events_piled_on_one_sample_are_refused(tmp_path):
    (tmp_path / "x_events.tsv").write_text("onset\n" + "0.001\n" * 50)
    with pytest.raises(FileError, match="50 of its 50 events fall on one sample"):
        read_recording(WRITERS["edf"](tmp_path))


def test_two_eeg_streams_need_a_choice(tmp_path):
    path = files.write_xdf(tmp_path / "x.xdf", eeg_stream("one"), eeg_stream("two", per_uv=2))
    with pytest.raises(FileError, match=r"'one', 'two'.*--stream"):
        read_recording(path)
    chosen = read_recording(path, ReadOptions(stream="two"))
    np.testing.assert_allclose(chosen.samples_uv, 2 * EEG_UV, atol=1e-3)


def test_bci2000_states_give_trials_stimuli_and_targets(tmp_path):
    events = read_recording(WRITERS["bci2000"](tmp_path)).events
    assert (events.trial.tolist(), events.stimulus) == ([1, 1, 2, 2], ("1", "2", "1", "1"))
    assert (events.target.tolist(), events.duration_s.tolist()) == ([0, 1, 0, 0], [0.04] * 4)


@pytest.mark.parametrize(
    ("form", "count"),
    [("bci2000", 300), ("brainvision", 300), ("csv", 150), ("xdf", 60), ("edf", 60)],
)
def test_a_damaged_file_reads_soundly_or_is_refused(tmp_path, form, count):
    path = WRITERS[form](tmp_path)
    refused = 0
    for content in mangled(path.read_bytes(), count):
        path.write_bytes(content)
        try:
            recording = read_recording(path)
        except FileError:
            refused += 1
            continue
        assert recording.samples_uv.shape == (len(recording.valid), len(recording.channels))
        assert np.isfinite(recording.samples_uv).all()
        assert (recording.events.onset_s < recording.duration_s).all()
    assert 0 < refused < count


def test_an_electrode_is_found_without_the_prefix_of_edf_plus(tmp_path):
    names = ("EEG Fz", "EEG Cz", "EEG 1")
    found = [find_name(tmp_path, names, name, "--channels") for name in ("cz", "EEG Fz", "1")]
    assert found == [1, 0, 0]  # a number is still a position
