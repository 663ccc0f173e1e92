"""Where a recording's events come from: a table, the file's own markers, or its trigger lines."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from models.box.files._events_header import column_name, find_events
from models.box.files.events_table import LIMIT_BYTES, read_events_table
from models.box.files.recording import Events
from models.box.files.text import FileError, quoted, read_text
from models.workstation.readers._assembly.picking import find_name
from models.workstation.readers._assembly.source import EventFinder, Source
from models.workstation.readers._assembly.targets import Marker
from models.workstation.readers._assembly.timeline import Timeline
from models.workstation.readers._assembly.trigger_line import Runs, line_events
from models.workstation.readers.options import ReadOptions
from sabci._channel_rule import Role

_log = logging.getLogger(__name__)

_OTHER_CLOCK_S = 10.0
_SUMMING_LINES = ("STI101", "STI 014")  # Neuromag has a line for each bit, and one for their sum


class EventChoice:
    """Settles which source serves, before any is read. `lines` are columns that hold events."""

    def __init__(self, source: Source, options: ReadOptions, beside: Path | None) -> None:
        self._source, self.table = source, options.events or beside
        self._table_column: str | None = None
        self._finder: EventFinder | None = source.own_events
        self._named = False
        lines = [i for i, column in enumerate(source.columns) if column.role is Role.MARKER]
        self.lines = [i for i in lines if source.names[i] in _SUMMING_LINES][:1] or lines
        if options.marker_column:
            self._choose(options.marker_column, table_was_given=options.events is not None)
        elif self.table:
            self.lines = []

    def read(self, timeline: Timeline, appended: bool) -> Events:
        if self.table:
            end_s = timeline.length / timeline.rate_hz
            column = self._table_column
            return read_events_table(self.table, end_s, appended=appended, code_column=column)
        own = self._finder(timeline) if self._finder else Events.from_markers([])
        if own.stimulus or not self.lines:  # stimuli say more than a line can
            return own
        markers = list(zip(own.onset_s.tolist(), own.duration_s.tolist(), own.codes, strict=True))
        for index in self.lines:
            # Some programs store each event twice: as an annotation and on a line, or on two.
            taken = {round(m[0] * timeline.rate_hz) + off for m in markers for off in (-1, 0, 1)}
            found = self._line(index, timeline)
            new = [m for m in found if round(m[0] * timeline.rate_hz) not in taken]
            if len(new) < len(found) and index != self.lines[0]:
                _log.warning(
                    "%s: %s marks moments that have a code already. --marker-column picks it.",
                    *(self._source.path, quoted(self._source.names[index])),
                )
            markers += new
        return Events.from_markers(markers)

    def _choose(self, wanted: str, table_was_given: bool) -> None:
        source = self._source
        in_table = _column_names(self.table) if self.table else []
        names = [*source.names, *source.named_events]
        if column_name(wanted) in in_table:
            self._table_column = wanted
            self.lines = [i for i, name in enumerate(source.names) if name == wanted]
            return
        index = find_name(source.path, [*names, *in_table], wanted, "--marker-column")
        is_line = index < len(source.columns) and names[index] not in source.named_events
        self.lines = [index] if is_line else []
        if index >= len(names):
            self._table_column = in_table[index - len(names)]
        elif not table_was_given:
            self.table, self._named = None, True
            self._finder = None if self.lines else source.named_events[names[index]]

    def _line(self, index: int, timeline: Timeline) -> list[Marker]:
        source = self._source
        runs = Runs.of(values[:, 0] for _, values in source.chunks([index]))
        runs = runs.recoded(source.as_codes) if runs else None
        found = line_events(runs, timeline.rate_hz, source.words) if runs else None
        if found is None:
            cause = f"{quoted(source.names[index])} is an analogue signal and holds no event codes"
            if self._named:
                raise FileError(source.path, f"{cause}. Name another, or give --events.")
            _log.warning("%s: %s. No events are taken from it.", source.path, cause)
        return row_markers(found or [], timeline)


def _column_names(table: Path) -> list[str]:
    header = find_events(table, read_text(table, LIMIT_BYTES, assume_western=True)).header
    return list(map(column_name, header))


def row_markers(found: Sequence[tuple[int, int, str]], timeline: Timeline) -> list[Marker]:
    """From (first row, rows, code)."""
    places = timeline.places(np.array([first for first, _, _ in found], np.int64)).tolist()
    return [
        (place / timeline.rate_hz, size / timeline.rate_hz, code)
        for place, (_, size, code) in zip(places, found, strict=True)
    ]


def in_row_time(events: Events) -> EventFinder:
    """For events whose onsets count the rows of the file."""
    return lambda timeline: replace(events, onset_s=timeline.from_row_time(events.onset_s))


def stamped(path: Path, what: str, markers: Sequence[Marker], timeline: Timeline) -> list[Marker]:
    """Place markers whose times are on the clock of the rows' time stamps."""
    if not markers:
        return []
    onsets_s, outside_s = timeline.from_stamps(np.array([marker[0] for marker in markers]))
    if len(markers) > 1 and outside_s.min() > _OTHER_CLOCK_S:
        raise FileError(
            path,
            f"the markers of {what} lie {outside_s.min():.0f} s or more outside the recording, "
            "so they are from another clock. Pick others with --marker-column, or give --events.",
        )
    if outside_s.any():
        _log.warning(
            "%s: %d of the %d markers of %s fall where there is no EEG, and are left out.",
            *(path, np.count_nonzero(outside_s), len(markers), what),
        )
    return [(onsets_s.item(i), *markers[i][1:]) for i in np.flatnonzero(outside_s == 0).tolist()]
