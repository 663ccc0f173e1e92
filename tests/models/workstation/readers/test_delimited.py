from datetime import datetime, timedelta

import numpy as np
import pytest

from models.box.files.text import FileError
from models.workstation.readers import ReadOptions, read_recording
from tests.rigs.eeg_files import eeg_uv, marker_column, write_csv

EEG_UV = eeg_uv(channels=8)
COUNT = np.arange(1000)
MUSE = ["TP9", "AF7", "AF8", "TP10"]
SAVED = {
    "clean": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", " ").replace("Right ", ""),
    "title": lambda text: "2026\nListener 3, left ear\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\r\n,,,,,,\r\n"),
    "row of units": lambda text: text.replace("Marker0\n", "Marker0\ns,uV,uV,uV,uV,uV,-\n"),
    "comments": lambda text: text.replace("\n", "\n# looked away, twice\n", 3),
    "totals": lambda text: text + "Total,1,2,3,4,5,5\n",
    "half a last row": lambda text: text + "103.906,12.",
}


def unicorn_columns(counter=COUNT):
    return [*EEG_UV.T, *np.full((7, 1000), 0.5), counter + 70, np.ones(1000)]


@pytest.mark.parametrize("form", SAVED)
def test_muse_however_it_was_saved(tmp_path, form):
    stamps = (100 + COUNT / 256).round(3)
    header = ["timestamps", *MUSE, "Right AUX", "Marker0"]
    path = write_csv(tmp_path / "x.csv", header, [stamps, *EEG_UV.T[:5], marker_column()])
    path.write_bytes(SAVED[form](path.read_text()).encode("utf-16"))
    recording = read_recording(path)
    assert (list(recording.channels), recording.rate_hz) == (MUSE, 256)
    np.testing.assert_allclose(recording.samples_uv, EEG_UV[:, :4], atol=1e-4)
    assert recording.onset_indices.tolist() == [100, 300, 500, 800]
    assert recording.valid.all()


def test_mind_monitor_has_dates_and_marker_rows(tmp_path):
    stamps = np.datetime64("2026-01-05T10:00") + (COUNT * 1000 // 256).astype("timedelta64[ms]")
    header = ["TimeStamp", "Delta_TP9", *(f"RAW_{name}" for name in MUSE), "AUX_RIGHT", "Elements"]
    path = write_csv(tmp_path / "x.csv", header, [stamps, COUNT, *EEG_UV.T[:5]])
    lines = path.read_text().replace("05T", "05 ").split("\n")
    lines.insert(101, lines[100][:23] + ",,,,,,,/Marker/1")
    lines.insert(102, lines[100][:23] + ",,,,,,,/muse/elements/blink")
    lines.insert(1, lines[1][:23] + ",,,,,,,/muse/event/connected MuseS")
    path.write_text("\n".join(lines))
    recording = read_recording(path)
    assert (recording.samples_uv.shape, recording.rate_hz) == ((1000, 4), 256)
    assert recording.onset_indices.tolist() == [0, 100, 101]
    assert recording.events.codes[1] == "/Marker/1"


def test_unicorn_without_a_header_is_known_by_its_counter(tmp_path, caplog):
    columns = [*unicorn_columns(COUNT + 30 * (COUNT >= 600)), marker_column()]
    recording = read_recording(write_csv(tmp_path / "x.csv", [], columns))
    np.testing.assert_allclose(recording.samples_uv[recording.valid], EEG_UV, atol=1e-4)
    assert (recording.rate_hz, len(recording.events)) == (250, 4)
    assert np.flatnonzero(~recording.valid).tolist() == list(range(600, 630))
    assert "missing before sample 601" in caplog.text


@pytest.mark.parametrize("step", [1, 2])  # with a Daisy, the index counts in twos
@pytest.mark.parametrize("named", [True, False])
def test_openbci_old_and_new(tmp_path, named, step):
    preamble = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 125.0 Hz\n"
    header = ["Sample Index", *(f"EXG Channel {n}" for n in range(8)), "Accel Channel 0", "Time"]
    columns = [COUNT * step % 256, *(EEG_UV + 60000).T, COUNT, ["12:00:53.329"] * 1000]
    path = write_csv(tmp_path / "x.txt", header * named, columns, ", ", preamble)
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples_uv, EEG_UV + 60000, atol=0.01)
    assert (recording.rate_hz, recording.valid.all()) == (125, True)


@pytest.mark.parametrize("count", [4, 8])
def test_early_openbci_states_no_channel_count(tmp_path, count):
    preamble = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%Other Columns = EEG, Accel\n"
    columns = [COUNT % 256, *EEG_UV.T[:count], *np.zeros((3, 1000)), ["18:51:16.059"] * 1000]
    recording = read_recording(write_csv(tmp_path / "x.txt", [], columns, ", ", preamble))
    np.testing.assert_allclose(recording.samples_uv, EEG_UV[:, :count], atol=1e-4)


@pytest.mark.parametrize("header", [[], ["1", "2", "3"], ["left", "middle", "right"]])
def test_what_a_bare_table_leaves_open_is_asked_for(tmp_path, header):
    path = write_csv(tmp_path / "x.csv", header, EEG_UV.T[:3] / 1000)
    given = {}
    for flag, answer in [
        ("--channels", {"channels": ("1-2",)}),
        ("--rate", {"rate_hz": 200}),
        ("--unit", {"unit": "mV"}),
    ]:
        with pytest.raises(FileError, match=flag):
            read_recording(path, ReadOptions(**given))
        given |= answer
    samples_uv = read_recording(path, ReadOptions(**given)).samples_uv
    np.testing.assert_allclose(samples_uv, EEG_UV[:, :2], atol=1e-4)


def test_units_in_the_header_and_a_named_marker_column(tmp_path):
    words = np.array(["", "often", "rare"])[marker_column()]
    columns = [COUNT * 4, EEG_UV[:, 0] / 1000, EEG_UV[:, 1], words]
    path = write_csv(tmp_path / "x.csv", ["Time (ms)", "Cz (mV)", "Pz [µV]", "tone"], columns)
    recording = read_recording(path, ReadOptions(marker_column="Tone", targets=("rare",)))
    assert (recording.channels, recording.rate_hz) == (("Cz", "Pz"), 250)
    np.testing.assert_allclose(recording.samples_uv, EEG_UV[:, :2], atol=1e-4)
    assert recording.events.target.tolist() == [0, 1, 0, 0]


def test_a_pause_in_the_time_stamps_is_marked_and_leaves_the_rate_alone(tmp_path):
    stamps = COUNT / 256 + 5 * (COUNT >= 700)
    recording = read_recording(write_csv(tmp_path / "x.csv", ["t", "Cz"], [stamps, EEG_UV[:, 0]]))
    assert recording.rate_hz == 256
    assert np.flatnonzero(~recording.valid).tolist() == list(range(700, 700 + 5 * 256))


def test_openvibe_lists_events_ahead_of_their_dates(tmp_path):
    listed = [",,"] * 1000
    listed[96], listed[288] = "33286:32779,0.4:0.4,0:0", "33285,1.2,0"
    header = ["Time:250Hz", "Epoch", "Cz", "left", "Event Id,Event Date,Event Duration"]
    path = write_csv(tmp_path / "x.csv", header, [COUNT / 250, COUNT // 32, *EEG_UV.T[:2], listed])
    recording = read_recording(path)
    assert (recording.channels, recording.rate_hz) == (("Cz", "left"), 250)
    assert recording.onset_indices.tolist() == [100, 100, 300]
    assert recording.events.codes == ("33286", "32779", "33285")


@pytest.mark.parametrize("cell", ["#VALUE!", "1e9", ""])
def test_one_bad_time_stamp_costs_nothing(tmp_path, caplog, cell):
    stamps = [*COUNT[:5] / 250, cell, *COUNT[6:] / 250]
    recording = read_recording(write_csv(tmp_path / "x.csv", ["t", "Cz"], [stamps, EEG_UV[:, 0]]))
    assert (recording.rate_hz, recording.valid.tolist()) == (250, [True] * 1000)
    assert ("line 7: '#VALUE!'" in caplog.text) == (cell == "#VALUE!")


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S.%f", "%m/%d/%Y %I:%M:%S.%f %p"])
def test_dates_in_any_order_show_the_rate_and_a_loss(tmp_path, form):
    sent = np.delete(np.arange(1010), range(700, 710)).tolist()
    dates = [f"{datetime(2026, 3, 4, 12, 59, 58) + timedelta(0, n / 250):{form}}" for n in sent]
    columns = [dates, *EEG_UV.T[:2], ["fine"] * 1000]
    recording = read_recording(write_csv(tmp_path / "x.csv", ["Time", "Cz", "Pz", "Note"], columns))
    assert (recording.rate_hz, np.flatnonzero(recording.valid).tolist()) == (250, sent)


@pytest.mark.parametrize("given_hz", [256, 500, 100])
def test_a_rate_that_the_stamps_contradict_is_questioned(tmp_path, caplog, given_hz):
    path = write_csv(tmp_path / "x.csv", ["t", "Cz"], [COUNT / 250, EEG_UV[:, 0]])
    assert read_recording(path, ReadOptions(rate_hz=given_hz)).valid.all()
    assert f"suggest 250 Hz, not {given_hz}" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_large_file_reads_in_blocks_as_a_small_one_does(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr("models.workstation.readers._formats.text_blocks._BLOCK", 1000)
    words = np.array(["", "hier", "drüben"])[marker_column()]
    path = write_csv(tmp_path / "x.csv", ["t", "Cz", "Marker"], [COUNT / 250, EEG_UV[:, 0], words])
    text = path.read_text().replace("\n", "\r\n")
    path.write_bytes(text.encode(encoding))
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples_uv, EEG_UV[:, :1], atol=1e-4)
    assert recording.events.codes == ("hier", "drüben", "hier", "hier")
    path.write_bytes(text.replace("\n3.6,", "\n3.6,x").encode(encoding))
    with pytest.raises(FileError, match="line 902"):
        read_recording(path)


@pytest.mark.parametrize(
    ("row", "cause"),
    [("1,oops,3", "'oops' under 'Cz'"), ("1,2", "fewer"), ("#DIV/0!,2,3", "'#DIV/0!' under")],
)
def test_a_faulty_row_is_named(tmp_path, row, cause):
    (tmp_path / "x.csv").write_text(f"Fz,Cz,Pz\n1.5,2,3\n{row}\n4,5,6\n")
    with pytest.raises(FileError, match=f"line 3: .*{cause}"):
        read_recording(tmp_path / "x.csv", ReadOptions(rate_hz=250))
