"""Events tables as BIDS allows them, beside a recording of any format."""

import pytest

from models.box.files.text import FileError
from models.workstation.readers import ReadOptions, read_recording
from tests.rigs.eeg_files import eeg_uv, write_brainvision
from tests.rigs.every_format import WRITERS

EEG = {"Cz": eeg_uv()[:, 0]}


def table(onsets_s=tuple(n / 10 for n in range(20))):
    rows = [
        f"{at}\t0\tstimulus\t{n}\t{'rare' if n % 4 else 'odd'}" for n, at in enumerate(onsets_s)
    ]
    return "\n".join(["onset\tduration\ttrial_type\tsample\tTone Kind", *rows])


@pytest.mark.parametrize("form", sorted(set(WRITERS) - {"raw"}))
def test_any_column_can_hold_the_codes(tmp_path, form):
    path = WRITERS[form](tmp_path, EEG)
    (tmp_path / f"{path.stem}_events.tsv").write_text(table())
    assert set(read_recording(path).events.codes) == {"rare", "odd"}
    for column, code, count in [(None, "odd", 5), ("tone kind", "odd", 5), ("Sample", "7", 1)]:
        options = ReadOptions(marker_column=column, targets=(code,))
        assert read_recording(path, options).events.target.sum() == count
    with pytest.raises(FileError, match=r"no 'tone'.*'Cz'.*'tone kind'"):
        read_recording(path, ReadOptions(marker_column="tone"))


def test_a_slip_in_a_word_still_names_a_target(tmp_path):
    (tmp_path / "x_events.tsv").write_text(table().replace("odd", "Odd.", 1))
    path = WRITERS["brainvision"](tmp_path, EEG)
    assert read_recording(path, ReadOptions(targets=("odd",))).events.target.sum() == 5


def test_a_few_rows_outside_are_dropped_and_many_mean_a_wrong_clock(tmp_path, caplog):
    path = WRITERS["brainvision"](tmp_path, EEG)
    (tmp_path / "x_events.tsv").write_text(table([-0.5, *(n / 10 for n in range(20)), 4.2]))
    assert len(read_recording(path).events) == 20
    assert "2 of 22 rows" in caplog.text and "(line 2, 23)" in caplog.text
    (tmp_path / "x_events.tsv").write_text(table([3 + n / 10 for n in range(20)]))
    with pytest.raises(FileError, match="10 of 20 do"):
        read_recording(path)


def test_the_nearest_table_that_applies_is_inherited(tmp_path):
    folder = tmp_path / "set/sub-01/ses-2/eeg"
    folder.mkdir(parents=True)
    path = write_brainvision(folder / "sub-01_ses-2_task-odd_run-1_eeg.vhdr", eeg_uv())
    for name, count, expected in [
        ("task-odd_events.tsv", 1, 0),  # outside the dataset
        ("set/task-rest_events.tsv", 2, 0),
        ("set/task-odd_events.tsv", 3, 3),
        ("set/sub-01/ses-2/eeg/sub-01_ses-2_task-odd_run-2_events.tsv", 4, 3),
        ("set/sub-01/sub-01_task-odd_events.tsv", 5, 5),
    ]:
        (tmp_path / name).write_text(table([n / 10 for n in range(count)]))
        assert len(read_recording(path).events) == expected
