"""What was said and asked during a recording, from the box's log."""

import contextlib
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

import msgspec

from models.box.files._log import timed_notes

Kind = Literal["statement", "question", "answer", "withdrawn", "alarm"]
_LONGEST_S = 10**7


class _Note(msgspec.Struct):
    kind: Kind
    text: str | None = None
    question: str | None = None


@dataclass(frozen=True)
class Line:
    """An answer without `text` is "no answer", which is never a no."""

    onset_s: float
    time: datetime | None  # in UTC, if the recording's name tells when it began
    kind: Kind
    text: str | None
    question: str | None
    withdrawn: bool = False  # later, by the listener


def read_conversation(recording_path: Path) -> list[Line]:
    started = _started(recording_path)
    lines: list[Line] = []
    for onset_s, _, note in timed_notes(recording_path, ("said",), _Note):
        if not 0 <= onset_s < _LONGEST_S:
            continue
        if note.kind == "withdrawn" and note.text:
            _mark_withdrawn(lines, note.text)
        time = started + timedelta(seconds=round(onset_s)) if started else None
        lines.append(Line(onset_s, time, note.kind, note.text, note.question))
    return lines


def _mark_withdrawn(lines: list[Line], text: str) -> None:
    for at in reversed(range(len(lines))):
        if lines[at].kind in ("statement", "answer") and lines[at].text == text:
            lines[at] = replace(lines[at], withdrawn=True)
            return


def _started(recording_path: Path) -> datetime | None:
    if found := re.search(r"_ses-([12]\d{7}T\d{6})x", recording_path.name):
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(found[1]).replace(tzinfo=UTC)
    return None
