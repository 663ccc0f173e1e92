"""CSV with a row for each sample, as Muse apps, Unicorn Recorder, OpenBCI and OpenViBE write it."""

import contextlib
import itertools
import logging
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from models.box.arrays import Floats
from models.box.files.recording import Events, listed
from models.box.files.table import MISSING, Table, parse_number, parse_numbers, plain_code
from models.box.files.text import FileError, quoted
from models.workstation.readers._assembly import picking
from models.workstation.readers._assembly.events import stamped
from models.workstation.readers._assembly.source import Source, Spill
from models.workstation.readers._assembly.targets import Marker
from models.workstation.readers._assembly.timeline import Timeline
from models.workstation.readers._assembly.trigger_line import Words
from models.workstation.readers._formats.delimited_layout import TIME_OF_DAY, Columns, find_layout
from models.workstation.readers._formats.text_blocks import text_blocks
from models.workstation.readers.options import ReadOptions
from sabci._channel_rule import Role

_log = logging.getLogger(__name__)

LIMIT_BYTES = 2**30  # three hours of the OpenBCI GUI's longest rows
_CHUNK_CELLS = 2**16
_SUMMARY_ROWS = ("total", "sum", "mean", "average")

_Row = tuple[int, list[str]]  # with its line


def open_source(path: Path, options: ReadOptions) -> Source:
    blocks = text_blocks(path, LIMIT_BYTES)
    table, layout = find_layout(path, next(blocks))
    columns = picking.with_channel_table(path, layout.columns, trusted=False)
    eeg = picking.pick_by_name(path, columns, options.channels)
    unclear = [table.header[index] for index in layout.unclear if index not in eeg]
    markers = [index for index, column in enumerate(columns) if column.role is Role.MARKER]
    if options.marker_column:
        with contextlib.suppress(FileError):  # it may be a column of the events table
            markers.append(picking.find_name(path, table.header, options.marker_column, ""))
            unclear = [name for name in unclear if name != table.header[markers[-1]]]
    if unclear and not options.channels:
        _log.warning(
            "%s: %s are not read as EEG. If they are, use --channels.",
            *(path, listed(map(quoted, unclear))),
        )
    body = _Body(table, layout, [index for index in eeg if index not in markers], markers)
    for part in _tables(table, blocks):
        body.add(part)
    body.finish()

    def dated_events(timeline: Timeline) -> Events:
        return Events.from_markers(stamped(path, "'Event Id'", body.dated, timeline))

    source = Source(
        path=path,
        columns=layout.columns,
        rate_hz=layout.rate_hz,
        length=body.spill.length,
        read=lambda rows, picks: body.spill.read(rows, [body.used.index(i) for i in picks]),
        words=body.words.by_level,
    )
    if not layout.dated_events:
        return source
    return replace(source, own_events=dated_events, named_events={"Event Id": dated_events})


def _tables(table: Table, blocks: Iterable[str]) -> Iterator[Table]:
    yield table
    for block in blocks:
        table = replace(table, body=block, first_line=table.first_line + table.body.count("\n"))
        yield table


class _Body:
    """Turns the columns that matter into numbers, a block of text at a time."""

    def __init__(self, table: Table, layout: Columns, eeg: list[int], markers: list[int]) -> None:
        self._path, self._names, self._layout = table.path, table.header, layout
        self._eeg, self._markers = eeg, markers
        aids = [index for index, column in enumerate(layout.columns) if column.role.tells_time]
        self.used = list(dict.fromkeys([*eeg, *markers, *aids]))
        self.spill = Spill(table.path, len(self.used), np.float64)
        self.words = Words()
        self.dated: list[Marker] = []
        # Programs leave off empty markers at the end of a row, but nothing else.
        optional = {*markers, *layout.optional}
        self._least = 1 + max((i for i in range(len(self._names)) if i not in optional), default=0)
        self._waiting: deque[dict[int, str]] = deque()
        self._short_line: int | None = None
        self._unreadable: dict[int, tuple[int, str]] = {}  # by column: the first such cell
        self._readable: set[int] = set()

    def add(self, table: Table) -> None:
        if self._short_line is None and not self._waiting and self._add_tidy(table):
            return
        rows = self._sample_rows(table)
        while chunk := list(itertools.islice(rows, _CHUNK_CELLS // len(self._names) + 1)):
            lines = [line for line, _ in chunk]
            cells = list(zip(*(row for _, row in chunk), strict=True))
            self.spill.append(np.column_stack([self._parse(i, cells[i], lines) for i in self.used]))
            if self._layout.dated_events:
                self._add_dated(chunk, *self._layout.dated_events)

    def finish(self) -> None:
        if not self.spill.length:
            raise FileError(self._path, "it has a header but no samples. Export it again.")
        if self._short_line is not None:
            _log.warning("%s ends in half a row, which is left out.", self._path)
        for index, (line, cell) in self._unreadable.items():
            _log.warning(
                "%s, line %d: %s under %s cannot be read. %s",
                *(self._path, line, quoted(cell), quoted(self._names[index])),
                "The other rows serve." if index in self._readable else "Losses may go unseen.",
            )

    def _add_tidy(self, table: Table) -> bool:
        """Several times quicker, if every row is whole and of plain numbers."""
        lines = table.body.rstrip("\n").split("\n")
        separators = len(table.header) - 1
        if self._layout.dated_events or not lines[0]:
            return False
        if any(line.count(table.separator) != separators for line in lines):
            return False
        try:
            rows = np.loadtxt(
                lines, delimiter=table.separator, comments=None, usecols=self.used, ndmin=2
            )
        except ValueError:
            return False
        self.spill.append(rows)
        self._readable.update(self.used)
        return True

    def _sample_rows(self, table: Table) -> Iterator[_Row]:
        """The rows that hold a sample, each as wide as the header."""
        width = len(self._names)
        for line, cells in table.rows():
            if self._short_line is not None:
                cause = f"this row has fewer than the {width} cells of the header. Mend it."
                raise FileError(self._path, cause, self._short_line)
            if cells[0].casefold().rstrip(":") in _SUMMARY_ROWS and 0 not in self._markers:
                _log.warning("%s, line %d: a row of totals is left out.", self._path, line)
                continue
            short = len(cells) < self._least
            cells += [""] * (width - len(cells))
            marked = {index: cells[index] for index in self._markers if cells[index]}
            worded = any(parse_number(code) is None for code in marked.values())
            if worded and self._eeg and not any(cells[index] for index in self._eeg):
                self._waiting.append(marked)  # Mind Monitor gives a marker a row of its own
            elif short:
                self._short_line = line
            else:
                for index, code in (self._waiting.popleft() if self._waiting else {}).items():
                    cells[index] = code
                yield line, cells

    def _parse(self, index: int, cells: Sequence[str], lines: list[int]) -> Floats:
        if index in self._markers:
            return self.words.levels(cells)
        if index in self._eeg:
            return parse_numbers(self._path, self._names[index], cells, lines)
        values = _numbers_or_dates(self._path, cells, lines)
        if values is None:  # one bad time stamp need not cost the recording
            values = np.array([_number_or_date(cell) for cell in cells])
        unread = np.isnan(values)
        if not unread.all():
            self._readable.add(index)
        for row in np.flatnonzero(unread).tolist():
            if cells[row].lower() not in MISSING:
                self._unreadable.setdefault(index, (lines[row], cells[row]))
        return values

    def _add_dated(self, rows: list[_Row], code: int, date: int) -> None:
        """OpenViBE lists a block's events on its first row, as "a:b:c", each with its date."""
        for line, cells in rows:
            if not cells[code]:
                continue
            codes, dates = cells[code].split(":"), cells[date].split(":")
            if len(codes) != len(dates):
                cause = f"it has {len(codes)} event codes and {len(dates)} dates. Mend this row."
                raise FileError(self._path, cause, line)
            dates_s = parse_numbers(self._path, self._names[date], dates, [line] * len(dates))
            self.dated += [
                (at_s, 0.0, plain_code(each))
                for at_s, each in zip(dates_s.tolist(), codes, strict=True)
            ]


def _numbers_or_dates(path: Path, cells: Sequence[str], lines: list[int]) -> Floats | None:
    with contextlib.suppress(FileError):
        return parse_numbers(path, "", cells, lines)
    return _dates_s(cells)


def _number_or_date(cell: str) -> float:
    if (number := parse_number(cell)) is not None:
        return number
    dates_s = _dates_s([cell])
    if dates_s is not None:
        return float(dates_s.item())
    # Which is the day and which the month is open, but only the time of day is needed.
    if not (found := TIME_OF_DAY.search(cell[:100])):
        return np.nan
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
    return 3600 * hours + 60 * int(found[2]) + float(found[3].replace(",", "."))


def _dates_s(cells: Sequence[str]) -> Floats | None:
    with contextlib.suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
        dated = [cell if "-" in cell or not cell else f"2000-01-01T{cell}" for cell in cells]
        moments = np.array([cell.replace(",", ".") for cell in dated], dtype="datetime64[us]")
        return np.asarray((moments - np.datetime64("2000-01-01")) / np.timedelta64(1, "s"))
    return None
