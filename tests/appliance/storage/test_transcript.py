from datetime import UTC, datetime

import pytest

from appliance.storage._transcript import FILE_NAME, MOST_UNSAVED, RECENT_ENTRIES, Entry, Transcript
from tests.rigs.full_disk import files_end_at

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


def said(text):
    return Entry(NOON, "statement", text)


def write(folder, *entries):
    transcript = Transcript(folder)
    transcript.load()
    for entry in entries:
        transcript.add(entry)
    transcript.save()
    return transcript


def texts(folder):
    return [entry.text for entry in write(folder).everything()]


def test_a_restart_keeps_everything_and_holds_only_the_end_in_memory(tmp_path):
    entries = [said(f"Line\n{number} ü") for number in range(3000)]
    write(tmp_path, *entries[:1500])
    write(tmp_path, *entries[1500:])
    again = write(tmp_path)
    assert list(again.everything()) == entries
    assert again.recent() == entries[-RECENT_ENTRIES:]


def test_what_a_full_disk_refused_is_shown_and_later_saved_once(tmp_path):
    transcript = write(tmp_path, said("a"))
    transcript.add(said("b"))
    transcript.add(said("c"))
    room_for_one = (tmp_path / FILE_NAME).stat().st_size + 80
    with files_end_at(room_for_one), pytest.raises(OSError):
        transcript.save()
    assert [entry.text for entry in transcript.everything()] == ["a", "b", "c"]
    transcript.save()
    assert texts(tmp_path) == ["a", "b", "c"]


def test_a_disk_that_stays_full_costs_the_oldest_entries_and_not_the_memory(tmp_path):
    entries = [said(str(number)) for number in range(MOST_UNSAVED + 5)]
    assert list(write(tmp_path, *entries).everything()) == entries[5:]


def test_a_line_torn_by_a_power_cut_costs_only_itself(tmp_path):
    write(tmp_path, said("a"), said("b"))
    path = tmp_path / FILE_NAME
    path.write_bytes(path.read_bytes()[:-9] + b"\0\xff")
    write(tmp_path, said("c"))
    assert texts(tmp_path) == ["a", "c"]


def test_a_later_releases_file_is_kept_apart(tmp_path):
    later = b'{"format_version": 2}\nanything\n'
    (tmp_path / FILE_NAME).write_bytes(later)
    write(tmp_path, said("a"))
    assert texts(tmp_path) == ["a"]
    assert [path.read_bytes() for path in tmp_path.glob("*.unread-*")] == [later]


def test_a_withdrawal_marks_the_last_words_and_no_others(tmp_path):
    unanswered = Entry(NOON, "answer", None, "Tea?")
    transcript = write(tmp_path, said("a"), said("b"), unanswered, Entry(NOON, "withdrawn", None))
    for entries in (transcript.recent(), list(transcript.everything())):
        marks = [(entry.text, entry.withdrawn) for entry in entries]
        assert marks == [("a", False), ("b", True), (None, False), ("b", False)]
