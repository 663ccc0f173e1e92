import shutil

import mne
import numpy as np
import pytest

from models.box.files.brainvision import read_plain_brainvision
from models.box.files.text import FileError
from tests.rigs.eeg_files import eeg_uv, write_brainvision


@pytest.fixture
def header(tmp_path):
    markers = ["New Segment,,1,1", "Stimulus,S  2,101,1", "Bad Interval,lost,201,50"]
    return write_brainvision(tmp_path / "x_eeg.vhdr", eeg_uv(), step=0.5, markers=markers)


def test_it_reads_what_mne_reads(header):
    ours, theirs = read_plain_brainvision(header), mne.io.read_raw(header, verbose="error")
    assert (list(ours.channels), ours.rate_hz) == (theirs.ch_names, theirs.info["sfreq"])
    np.testing.assert_allclose(ours.samples_uv, theirs.get_data(units="uV").T, atol=1e-4)
    assert (ours.onset_indices.tolist(), ours.events.codes) == ([100], ("Stimulus/S  2",))
    assert np.flatnonzero(~ours.valid).tolist() == list(range(200, 250))


def test_the_table_beside_it_replaces_the_markers_and_a_named_one_replaces_that(header, tmp_path):
    (tmp_path / "x_events.tsv").write_text("onset\n1\n2\n")
    (tmp_path / "other.csv").write_text("onset\n3\n")
    assert read_plain_brainvision(header).onset_indices.tolist() == [250, 500]
    assert read_plain_brainvision(header, tmp_path / "other.csv").onset_indices.tolist() == [750]


def test_half_a_sample_at_the_end_is_ignored(header):
    with header.with_suffix(".eeg").open("ab") as data:
        data.write(b"\1" * 7)
    assert read_plain_brainvision(header).duration_s == 4


def test_an_empty_marker_file_is_named(header, caplog):
    header.with_suffix(".vmrk").write_bytes(b"")
    assert not len(read_plain_brainvision(header).events)
    assert "x_eeg.vmrk' is empty" in caplog.text


def test_renamed_files_still_belong_together(header, tmp_path):
    for suffix in (".vhdr", ".vmrk", ".eeg"):
        shutil.move(header.with_suffix(suffix), tmp_path / f"monday{suffix}")
    assert len(read_plain_brainvision(tmp_path / "monday.vhdr").events) == 1


def test_samples_that_are_not_numbers_are_held_and_marked(tmp_path):
    samples = eeg_uv()
    samples[10:13, 1] = np.nan, np.inf, np.nan
    recording = read_plain_brainvision(write_brainvision(tmp_path / "x.vhdr", samples))
    assert np.flatnonzero(~recording.valid).tolist() == [10, 11, 12]
    assert (recording.samples_uv[10:13, 1] == recording.samples_uv[9, 1]).all()


def test_a_missing_data_file_is_named(header):
    header.with_suffix(".eeg").unlink()
    with pytest.raises(FileError, match=r"x_eeg\.eeg: no such file"):
        read_plain_brainvision(header)


def test_a_newer_format_is_refused(header):
    header.with_suffix(".json").write_text('{"Sabci": {"FormatVersion": 2}}')
    with pytest.raises(FileError, match=r"format version 2.*Upgrade"):
        read_plain_brainvision(header)
