"""The statements and questions of a use recording."""

from collections.abc import Sequence

from models.workstation.analysis._conversation import Line
from models.workstation.report.blocks import Section, Table, Text

_NAME_BY_KIND = {
    "statement": "Said",
    "question": "Asked",
    "answer": "Answered",
    "withdrawn": "Took back",
    "alarm": "Alarm",
}


def conversation_section(lines: Sequence[Line]) -> Section:
    rows = [[_when(line), *_what(line)] for line in lines]
    dated = all(line.time for line in lines)
    header = ["Time (UTC)" if dated else "Time", "What", "Words"]
    caution = "No answer is not a no: the box stays silent whenever it is unsure."
    table = Table("As the box logged them", header, rows, word_columns=3)
    return Section("Statements and questions", [table, Text(caution, aside=True)])


def _when(line: Line) -> str:
    minutes, seconds = divmod(round(line.onset_s), 60)
    return f"{line.time:%Y-%m-%d %H:%M:%S}" if line.time else f"{minutes}:{seconds:02} in"


def _what(line: Line) -> tuple[str, str]:
    if line.kind == "answer" and line.text is None:
        return "No answer", f"to \u201c{line.question}\u201d" if line.question else ""
    words = line.text or line.question or ""
    if line.kind == "answer" and line.question:
        words += f" (to \u201c{line.question}\u201d)"
    return _NAME_BY_KIND[line.kind] + ", later taken back" * line.withdrawn, words
