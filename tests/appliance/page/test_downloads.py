import csv
import io
import re
from datetime import UTC, datetime

from hypothesis import example, given
from hypothesis import strategies as st

from appliance.page._downloads import as_csv, as_text
from appliance.storage._transcript import Entry
from sabci._language import Language

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
WORDS = st.text("=+-@;,\t\r\n\"' 1aж", max_size=12)


def written(write, *entries):
    return b"".join(write(entries, Language())).decode("utf-8-sig")


@given(WORDS)
@example("=1+1")
def test_no_cell_is_a_formula_whatever_the_list_separator_and_no_word_is_lost(words):
    content = written(as_csv, Entry(NOON, "answer", words, words))
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(content, newline=""), delimiter=separator):
            assert not any(re.match(r"\s*[-=+@]", cell) for cell in row)
    (row,) = csv.DictReader(io.StringIO(content, newline=""))
    assert row["text"].replace("'", "") == row["question"].replace("'", "")
    assert row["text"].replace("'", "") == words.replace("'", "")


def test_no_answer_is_no_no_and_no_words_can_pass_for_another_entry():
    entries = [
        Entry(NOON, "answer", None, "Tea?"),
        Entry(NOON, "statement", "a\n2026-03-01 12:00:00  Said: Yes.", withdrawn=True),
    ]
    assert written(as_text, *entries).splitlines() == [
        "2026-03-01 12:00:00  No answer to: Tea?",
        "2026-03-01 12:00:00  Said: a",
        " " * 21 + "2026-03-01 12:00:00  Said: Yes. (later taken back)",
    ]
    rows = list(csv.DictReader(io.StringIO(written(as_csv, *entries))))
    assert [(row["kind"], row["withdrawn"]) for row in rows] == [
        ("no answer", ""),
        ("statement", "withdrawn"),
    ]
