"""What a listener said and was asked: a header line with the version, then a JSON line an entry."""

import logging
import os
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Annotated, BinaryIO, Literal

import msgspec

from appliance.storage.files import write_atomically

FILE_NAME = "transcript.jsonl"
FORMAT_VERSION = 1
RECENT_ENTRIES = 40
MOST_UNSAVED = 2000  # over a week of talk on a full disk; past that the oldest go
TAIL_BYTES = 65_536

Kind = Literal["statement", "question", "answer", "withdrawn", "alarm"]

log = logging.getLogger(__name__)


class Entry(msgspec.Struct, frozen=True, omit_defaults=True):
    """An answer without `text` is "no answer". `withdrawn` is worked out in reading."""

    time: Annotated[datetime, msgspec.Meta(tz=True)]
    kind: Kind
    text: str | None
    question: str | None = None
    withdrawn: bool = False

    @property
    def is_listeners(self) -> bool:
        return self.kind in ("statement", "answer") and self.text is not None


class _Header(msgspec.Struct):
    format_version: int


class Transcript:
    """`add` and `recent` never wait for the disk; one other thread calls `load` and `save`."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._recent: deque[Entry] = deque(maxlen=RECENT_ENTRIES)
        self._unsaved: deque[Entry] = deque(maxlen=MOST_UNSAVED)
        self._memory = threading.Lock()
        self._disk = threading.Lock()

    @property
    def has_unsaved(self) -> bool:
        return bool(self._unsaved)

    def add(self, entry: Entry) -> None:
        with self._memory:
            self._recent.append(entry)
            self._unsaved.append(entry)

    def recent(self) -> list[Entry]:
        with self._memory:
            return list(_with_withdrawals(self._recent))

    def clear(self) -> None:
        """Empties the memory, and leaves the file."""
        with self._memory:
            self._recent.clear()
            self._unsaved.clear()

    def load(self) -> None:
        """Read the end of the file into `recent`."""
        with self._disk:
            self._set_aside_if_foreign()
            size = self._size()
            stored = list(_read(self._path, max(size - TAIL_BYTES, 0), size))
            with self._memory:
                self._recent = deque(chain(stored, self._unsaved), RECENT_ENTRIES)

    def save(self) -> None:
        """Raises OSError on a full disk, and keeps the entries for the next try."""
        with self._disk:
            with self._memory:
                entries = list(self._unsaved)
            if not entries:
                return
            if self._size() == 0:
                write_atomically(self._path, _line(_Header(FORMAT_VERSION)))
            with self._path.open("r+b", buffering=0) as file:
                _append_whole(file, b"".join(map(_line, entries)))
            saved = set(map(id, entries))
            with self._memory:
                while self._unsaved and id(self._unsaved[0]) in saved:
                    self._unsaved.popleft()

    def everything(self) -> Iterator[Entry]:
        """All entries up to now, oldest first, read only as fast as they are taken."""
        with self._disk, self._memory:
            size, unsaved = self._size(), list(self._unsaved)
        return _with_withdrawals(chain(_read(self._path, 0, size), unsaved))

    def _size(self) -> int:
        try:
            return self._path.stat().st_size
        except FileNotFoundError:
            return 0

    def _set_aside_if_foreign(self) -> None:
        """A later release's file is neither misread nor added to."""
        if self._size() == 0:
            return
        with self._path.open("rb") as file:
            first = file.readline(TAIL_BYTES)
        try:
            version = msgspec.json.decode(first, type=_Header).format_version
        except (msgspec.DecodeError, UnicodeDecodeError):
            return  # a damaged header costs no entry
        if version > FORMAT_VERSION:
            kept = self._path.with_name(f"{FILE_NAME}.unread-{self._path.stat().st_mtime_ns}")
            self._path.rename(kept)
            log.warning("%s has format version %d. It was moved to %s.", self._path, version, kept)


def _line(value: msgspec.Struct) -> bytes:
    return msgspec.json.encode(value) + b"\n"


def _append_whole(file: BinaryIO, lines: bytes) -> None:
    end = file.seek(-1, os.SEEK_END) + 1
    if file.read(1) != b"\n":  # a power cut tore the last line
        lines = b"\n" + lines
    try:
        while lines:
            lines = lines[file.write(lines) :]
        os.fsync(file.fileno())
    except OSError:
        file.truncate(end)  # or the next try would store some entries twice
        raise


def _read(path: Path, start: int, end: int) -> Iterator[Entry]:
    """Passes over the header, and any line that is torn or begins before `start`."""
    decoder = msgspec.json.Decoder(Entry)
    try:
        file = path.open("rb")
    except FileNotFoundError:
        return
    with file:
        file.seek(start)
        while file.tell() < end and (line := file.readline(TAIL_BYTES)):
            try:
                yield decoder.decode(line)
            except (msgspec.DecodeError, UnicodeDecodeError):
                continue


def _with_withdrawals(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Marks what was taken back, and gives the withdrawal its words."""
    held: list[Entry] = []  # the listener's last words, and all that came after them
    for entry in entries:
        if entry.kind == "withdrawn" and held and entry.text in (None, held[0].text):
            held[0] = msgspec.structs.replace(held[0], withdrawn=True)
            entry = msgspec.structs.replace(entry, text=held[0].text)
        if entry.is_listeners:
            yield from held
            held = [entry]
        elif held:
            held.append(entry)
        else:
            yield entry
    yield from held
