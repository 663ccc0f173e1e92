"""A transcript as text to read and as CSV, a few lines at a time."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from appliance.storage._transcript import Entry
from sabci._language import Language
from sabci._text import tr

COLUMNS = ("time", "kind", "text", "question", "withdrawn")
_LINES_AT_A_TIME = 200
# A spreadsheet set to another list separator also begins cells after ";", a tab or a line break.
_FORMULA = re.compile(r"""(\A|[;\t\r\n])(?=[\s\0\ufeff"]*[-+=@\uff0d\uff0b\uff1d\uff20])""")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029]")


def as_text(entries: Iterable[Entry], language: Language) -> Iterator[bytes]:
    def line(entry: Entry) -> str:
        words = _CONTROL.sub(" ", language.say(_sentence(entry)))
        return f"{entry.time:%Y-%m-%d %H:%M:%S}  " + words.replace("\n", "\n" + 21 * " ") + "\n"

    return _in_pieces(map(line, entries))


def as_csv(entries: Iterable[Entry], language: Language) -> Iterator[bytes]:
    """Columns and kinds are for programs, and so the same in every language."""
    return _in_pieces(map(_csv_line, chain([COLUMNS], map(_cells, entries))))


Writer = Callable[[Iterable[Entry], Language], Iterator[bytes]]


def _sentence(entry: Entry) -> str:
    text, question = entry.text or "", entry.question or ""
    match entry.kind:
        case "question":
            return tr("Asked: {text}", text=text)
        case "alarm":
            return tr("Alarm: {text}", text=text)
        case "withdrawn":
            return tr("Taken back: {text}", text=text)
        case "answer" if entry.text is None:
            return tr("No answer to: {question}", question=question)
        case "answer":
            said = tr("Answered “{question}” with: {text}", question=question, text=text)
        case "statement":
            said = tr("Said: {text}", text=text)
    return tr("{entry} (later taken back)", entry=said) if entry.withdrawn else said


def _cells(entry: Entry) -> tuple[str, ...]:
    kind = "no answer" if entry.kind == "answer" and entry.text is None else entry.kind
    text, question = (_FORMULA.sub(r"\1'", words or "") for words in (entry.text, entry.question))
    return entry.time.isoformat(), kind, text, question, "withdrawn" * entry.withdrawn


def _csv_line(cells: tuple[str, ...]) -> str:
    line = io.StringIO()
    csv.writer(line, quoting=csv.QUOTE_ALL).writerow(cells)
    return line.getvalue()


def _in_pieces(lines: Iterator[str]) -> Iterator[bytes]:
    yield "\ufeff".encode()  # without this mark, Excel and some phones misread UTF-8
    while piece := "".join(islice(lines, _LINES_AT_A_TIME)):
        yield piece.encode()
