"""What a format's reader hands over: the file as it is, with its samples still on disk."""

import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from models.box.files.recording import Events
from models.box.files.text import FileError
from models.workstation.readers._assembly.timeline import Timeline
from sabci._channel_rule import Role

EventFinder = Callable[[Timeline], Events]

HOLDS_EPOCHS = (
    "it holds epochs, and continuous data are needed. Name the recording that they were cut from."
)
_CHUNK_VALUES = 2**19
_PROBE_WINDOWS = 30
_PROBE_VALUES = 2**20


@dataclass(frozen=True)
class Column:
    name: str
    role: Role
    unit: str | None = None
    bad: bool = False


@dataclass(frozen=True, kw_only=True)
class Source:
    """`read(rows, columns)` gives (rows, columns) of numbers, each in its column's unit."""

    path: Path
    columns: Sequence[Column]
    rate_hz: float | None  # None if only the time stamps can tell
    length: int
    read: Callable[[slice, Sequence[int]], NDArray[Any]]
    own_events: EventFinder = lambda timeline: Events.from_markers([])
    named_events: Mapping[str, EventFinder] = field(default_factory=dict)  # for --marker-column
    spoilt: Sequence[tuple[int, int]] = ()  # (first row, count) of rows without true data
    spoilt_places: Sequence[tuple[int, int]] = ()  # the same, where the file counts pauses in
    pauses: Mapping[int, int] = field(default_factory=dict)  # samples before a row; 0 if unknown
    stamps_s: NDArray[np.float64] | None = None  # of each row, where no column holds them
    words: Mapping[float, str] = field(default_factory=dict)  # what a number in a column stands for
    as_codes: Callable[[NDArray[Any]], NDArray[Any]] = lambda levels: levels
    may_hold_nan: bool = True

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def chunk_rows(self) -> int:
        return max(_CHUNK_VALUES // len(self.columns), 1)

    def chunks(self, columns: Sequence[int]) -> Iterator[tuple[int, NDArray[Any]]]:
        """(first row, values), a few megabytes at a time."""
        size = self.chunk_rows
        for first in range(0, self.length, size):
            yield first, self.read(slice(first, min(first + size, self.length)), columns)

    def whole(self, column: int) -> NDArray[np.float64]:
        return np.concatenate([part[:, 0] for _, part in self.chunks([column])], dtype=np.float64)

    def probe(self, columns: Sequence[int]) -> NDArray[np.float64]:
        """(windows, samples, columns): seconds from all over the recording, to judge it by."""
        width = min(max(round(self.rate_hz or 250), 16), 2048, self.length)
        count = min(
            _PROBE_WINDOWS, self.length // width + 1, _PROBE_VALUES // width // len(columns)
        )
        starts = np.linspace(0, self.length - width, max(count, 2), dtype=int).tolist()
        with np.errstate(invalid="ignore"):
            return np.array(
                [self.read(slice(at, at + width), columns) for at in starts], np.float64
            )


class Spill:
    """Rows in a temporary file, for formats that can only be read from start to end."""

    def __init__(self, path: Path, width: int, dtype: DTypeLike) -> None:
        self._path, self._row = path, np.dtype((dtype, (width,)))
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.length = 0

    def append(self, rows: NDArray[Any]) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            left = memoryview(rows.astype(self._row.base, copy=False).tobytes())
        try:
            while left:
                left = left[self._file.write(left) :]
        except OSError as error:
            cause = (
                f"{tempfile.gettempdir()} has no room to unpack it. Set TMPDIR to a larger disk."
            )
            raise FileError(self._path, cause) from error
        self.length += len(rows)

    def read(self, rows: slice, columns: Sequence[int] | None) -> NDArray[Any]:
        self._file.seek(rows.start * self._row.itemsize)
        values = np.fromfile(self._file, self._row, rows.stop - rows.start)
        return values if columns is None else values.take(columns, axis=1)
