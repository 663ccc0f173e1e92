"""The parts from which the first release's readers were built, on today's rules."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.box.files.recording import Recording, listed
from models.box.files.table import Table, parse_number
from models.box.files.text import FileError
from models.workstation.readers import ReadOptions, _opening
from models.workstation.readers._assembly import picking, targets, units
from models.workstation.readers._assembly.opened import assemble
from models.workstation.readers._assembly.source import Column, Source
from models.workstation.readers._assembly.targets import Marker, as_code
from models.workstation.readers._formats import delimited_layout
from sabci._channel_rule import Role, role_of

_log = logging.getLogger(__name__)


def read(path: Path, options: ReadOptions) -> Recording:
    """The file by itself, without an events table or targets."""
    bare = replace(options, events=None, targets=(), nontargets=())
    return assemble(_opening.open_source(path, bare), bare, sidecars=False).load()


def judge_name(name: str) -> bool | None:
    role = role_of(name)
    return None if role is Role.UNKNOWN else role.may_be_eeg


def is_marker_name(name: str) -> bool:
    return role_of(name) is Role.MARKER


def pick_eeg(
    path: Path, names: Sequence[str], is_eeg: Sequence[bool], wanted: Sequence[str]
) -> list[int]:
    roles = (Role.INPUT if verdict else Role.OTHER for verdict in is_eeg)
    columns = picking.with_channel_table(path, list(map(Column, names, roles)), trusted=True)
    return picking.pick_by_name(path, columns, wanted)


def to_microvolts(
    path: Path,
    values: NDArray[np.floating],
    rate_hz: float,
    declared: Sequence[str | None],
    chosen: str | None,
) -> NDArray[np.floating]:
    source = Source(
        path=path, columns=[], rate_hz=rate_hz, length=len(values), read=lambda at, _: values[at]
    )
    scales = units.scales_uv(path, source.probe(range(len(declared))), declared, chosen)
    with np.errstate(over="ignore", invalid="ignore"):
        return values if (scales == 1).all() else values * scales


def require_spread(recording: Recording) -> None:
    targets.require_spread(recording.path, recording.events, recording.rate_hz)


def left_out(names: Sequence[str], picked: Sequence[int]) -> tuple[str, ...]:
    return tuple(name for index, name in enumerate(names) if index not in picked)


def counter_breaks(path: Path, counter: NDArray[np.floating]) -> list[tuple[int, int]]:
    """Gaps of one sample wherever a sample counter shows that some were lost."""
    with np.errstate(invalid="ignore"):
        steps = np.diff(counter)
    if not steps.size or not np.isfinite(steps).all() or (usual := np.median(steps)) <= 0:
        return []
    wraps = (counter[:-1] + usual > counter.max()) & (counter[1:] - usual < max(counter.min(), 1))
    return report_breaks(path, np.flatnonzero((steps != usual) & ~wraps) + 1)


def report_breaks(path: Path, indices: NDArray[np.intp]) -> list[tuple[int, int]]:
    if indices.size:
        _log.warning(
            "%s: samples are missing before sample %s. Epochs across a gap are not used.",
            *(path, listed(map(str, indices + 1))),
        )
    return [(index, 1) for index in indices.tolist()]


def column_markers(column: NDArray[Any], rate_hz: float) -> list[Marker]:
    """One marker for each run of a code, given as a number or as text; 0 and "" mean none."""
    if column.dtype.kind == "f":
        column = np.where(np.isfinite(column), column, 0)
    edges = [0, *(np.flatnonzero(column[1:] != column[:-1]) + 1).tolist(), len(column)]
    return [
        (first / rate_hz, (end - first) / rate_hz, as_code(column[first]))
        for first, end in pairwise(edges)
        # A level that holds from the start is the line's resting state.
        if column[first] and (first or end <= rate_hz)
    ]


@dataclass(frozen=True)
class Layout:
    """Columns by index, and what the writing program is known to use."""

    is_eeg: list[bool]
    unclear: frozenset[str]
    markers: tuple[int, ...]
    time: int | None
    counter: int | None
    validity: int | None
    rate_hz: float | None = None
    unit: str | None = None

    @property
    def aids(self) -> list[int]:
        return [index for index in (self.time, self.counter, self.validity) if index is not None]

    def sample_rows(self, table: Table, picked: list[int]) -> Iterator[tuple[int, list[str]]]:
        """The rows that hold a sample, each as wide as the header."""
        width = len(table.header)
        # Programs leave off empty markers at the end of a row, but nothing else.
        least = 1 + max(i for i in range(width) if i in picked or i not in self.markers)
        waiting: deque[dict[int, str]] = deque()
        rows = table.rows()
        for line, cells in rows:
            short = len(cells) < least
            cells += [""] * (width - len(cells))
            marked = {index: cells[index] for index in self.markers if cells[index]}
            if not any(cells[i] for i in picked) and None in map(parse_number, marked.values()):
                waiting.append(marked)  # Mind Monitor gives a marker a row of its own
            elif short and next(rows, None):
                cause = f"this row has fewer than the {width} cells of the header. Mend it."
                raise FileError(table.path, cause, line)
            elif short:
                _log.warning("%s ends in half a row, which is left out.", table.path)
            else:
                for index, code in (waiting.popleft() if waiting else {}).items():
                    cells[index] = code
                yield line, cells


def find_layout(path: Path, text: str) -> tuple[Table, Layout]:
    table, layout = delimited_layout.find_layout(path, text)
    roles = [column.role for column in layout.columns]
    aids = (Role.TIME, Role.COUNTER, Role.VALID)
    time, counter, validity = (roles.index(role) if role in roles else None for role in aids)
    return table, Layout(
        [role.may_be_eeg for role in roles],
        frozenset(table.header[index] for index in layout.unclear),
        tuple(index for index, role in enumerate(roles) if role is Role.MARKER),
        time,
        counter,
        validity,
        layout.rate_hz,
        next((each.unit for each in layout.columns if not each.role.may_be_eeg), None),
    )
