"""A recording of which all is known, while its samples are still on disk."""

import logging
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import NDArray

from models.box.arrays import Floats, Mask
from models.box.files._memory import room_for_samples
from models.box.files.recording import (
    Events,
    Recording,
    _no_numbers,
    _require_distinct,
    listed,
    make_recording,
    require_shape,
)
from models.box.files.sidecars import Provenance, _read_provenance, find_events_table, sidecar_path
from models.box.files.text import FileError, quoted
from models.workstation.readers._assembly import picking, units
from models.workstation.readers._assembly.events import EventChoice
from models.workstation.readers._assembly.on_disk import SamplesOnDisk
from models.workstation.readers._assembly.source import Source
from models.workstation.readers._assembly.targets import mark_targets, require_spread
from models.workstation.readers._assembly.timeline import Timeline
from models.workstation.readers._assembly.timing import find_timeline
from models.workstation.readers.options import ReadOptions
from sabci._channel_rule import Role, split_unit

_log = logging.getLogger(__name__)

_WORTH_LEAVING_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Opened:
    source: Source
    scales_uv: dict[int, float]  # by column of the source, for those that are read
    timeline: Timeline
    events: Events
    table: Path | None  # that the events come from
    provenance: Provenance | None

    @property
    def path(self) -> Path:
        return self.source.path

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(split_unit(self.source.columns[index].name)[0] for index in self.scales_uv)

    @property
    def other_channels(self) -> tuple[str, ...]:
        return tuple(name for i, name in enumerate(self.source.names) if i not in self.scales_uv)

    @property
    def bad_channels(self) -> tuple[str, ...]:
        columns = enumerate(self.source.columns)
        return tuple(each.name for i, each in columns if each.bad and i not in self.scales_uv)

    def without(self, channels: Collection[str]) -> "Opened":
        pairs = zip(self.scales_uv.items(), self.channels, strict=True)
        return replace(self, scales_uv=dict(item for item, name in pairs if name not in channels))

    def with_flat(self, other_channels: Collection[str]) -> "Opened":
        """Channels that were left out, read as an electrode that has come off."""
        flat = {i: 0.0 for i, name in enumerate(self.source.names) if name in other_channels}
        return replace(self, scales_uv=self.scales_uv | flat)

    def count_lost(self) -> int:
        """How many samples `load` would make up."""
        lost = reached = 0
        for first, count in sorted([*self._spans_without_data(), *self._spans_without_numbers()]):
            end = min(first + count, self.timeline.length)
            lost, reached = lost + max(end - max(first, reached), 0), max(reached, end)
        return lost

    def make_room(self) -> NDArray[np.float32]:
        """Memory for the samples, untouched so far, or an error that says that it is short."""
        return room_for_samples(self.path, self.timeline.length, len(self.scales_uv))

    def load(self) -> Recording:
        samples_uv = self.make_room()
        for first, part_uv in self._stretches():
            samples_uv[first : first + len(part_uv)] = part_uv
        rate_hz, spans = self.timeline.rate_hz, self._spans_without_data()
        checked = make_recording(self.path, self.channels, rate_hz, samples_uv, self.events, spans)
        return self._recording(checked.samples_uv, checked.valid)

    def load_for_slicing(self) -> Recording:
        """For a caller that reads the samples in slices and keeps none: most stay on disk."""
        shape = self.timeline.length, len(self.scales_uv)
        if 4 * shape[0] * shape[1] < _WORTH_LEAVING_BYTES or self._spans_without_numbers():
            return self.load()
        valid = np.ones(shape[0], dtype=bool)
        for first, count in self._spans_without_data():
            valid[max(first, 0) : max(first + count, 0)] = False
        samples_uv = cast(NDArray[np.float32], SamplesOnDisk(shape, self._stretch))
        return self._recording(samples_uv, valid)

    def _recording(self, samples_uv: NDArray[np.float32], valid: Mask) -> Recording:
        return Recording(
            self.path,
            self.channels,
            self.timeline.rate_hz,
            samples_uv,
            valid,
            self.events,
            preset=self.provenance.preset if self.provenance else None,
            model_sha256=self.provenance.model_sha256 if self.provenance else None,
            other_channels=self.other_channels,
            negated=self.provenance.negated if self.provenance else None,
            bad_channels=self.bad_channels,
        )

    def _stretch(self, first: int, end: int) -> NDArray[np.float32]:
        """The samples from one place to another. The last before a gap is held through it."""
        rows = self.timeline.rows_at(np.arange(first, end))
        live = {index: scale for index, scale in self.scales_uv.items() if scale}
        values = self.source.read(slice(rows.item(0), rows.item(-1) + 1), list(live))
        scales_uv: Floats = np.array(list(live.values()))
        part_uv = np.zeros((len(values), len(self.scales_uv)), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            part_uv[:, : len(live)] = values if (scales_uv == 1).all() else values * scales_uv
        return part_uv if len(rows) == len(values) else part_uv[rows - rows[0]]

    def _stretches(self) -> Iterator[tuple[int, NDArray[np.float32]]]:
        length, size = self.timeline.length, self.source.chunk_rows
        for first in range(0, length, size):
            yield first, self._stretch(first, min(first + size, length))

    def _spans_without_numbers(self) -> list[tuple[int, int]]:
        if not self.source.may_hold_nan:
            return []
        spans, seen = [], np.zeros(len(self.scales_uv), dtype=bool)
        for first, part_uv in self._stretches():
            finite = np.isfinite(part_uv)
            if finite.all():
                seen[:] = True
            else:
                seen |= finite.any(axis=0)
                spans += _spans(~np.asarray(finite.all(axis=1)), first)
        if not seen.all():
            raise _no_numbers(self.path, self.channels[seen.argmin()])
        return spans

    def _spans_without_data(self) -> list[tuple[int, int]]:
        spoilt = [*self.source.spoilt, *((row, 1) for row in self.timeline.break_rows.tolist())]
        for index, column in enumerate(self.source.columns):
            if column.role in (Role.VALID, Role.MADE_UP) and index not in self.scales_uv:
                flags = np.rint(self.source.whole(index))
                flagged = flags == 0 if column.role is Role.VALID else flags > 0
                spoilt += [] if flagged.all() else _spans(flagged, 0)  # else the flag is not in use
        return [*self.timeline.gaps(), *self._placed(spoilt), *self.source.spoilt_places]

    def _placed(self, spans: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
        ends = [(first, first + count - 1) for first, count in spans if count > 0]
        places = self.timeline.places(np.array(ends, np.int64).reshape(-1, 2))
        return [(first, last + 1 - first) for first, last in places.tolist()]


def assemble(source: Source, options: ReadOptions, *, sidecars: bool = True) -> Opened:
    """`sidecars` says whether the BIDS files beside the source's path belong to it."""
    path = source.path
    require_shape(path, source.length, 1, source.rate_hz or 1.0)
    provenance = _read_provenance(sidecar_path(path, "eeg.json")) if sidecars else None
    if sidecars:
        columns = picking.with_channel_table(path, source.columns, trusted=provenance is not None)
        source = replace(source, columns=columns)
    choice = EventChoice(source, options, find_events_table(path) if sidecars else None)
    picked = _without_lines(source, options, choice.lines)
    require_shape(path, source.length, len(picked), source.rate_hz or 1.0)
    if not options.channels and provenance is None:
        source = picking.with_signal_roles(source, picked)
        picked = [index for index in picked if source.columns[index].role.may_be_eeg]
    if bad := [each.name for i, each in enumerate(source.columns) if each.bad and i not in picked]:
        _log.warning("%s: leaving out %s, marked bad.", path, listed(map(quoted, bad)))
    timeline = find_timeline(source, options.rate_hz)
    require_shape(path, timeline.length, len(picked), timeline.rate_hz)
    source = replace(source, rate_hz=timeline.rate_hz)
    declared = [source.columns[index].unit for index in picked]
    scales_uv = units.scales_uv(path, source.probe(picked), declared, options.unit).tolist()
    events = choice.read(timeline, appended=provenance is not None and options.events is None)
    require_spread(path, events, timeline.rate_hz)
    events = mark_targets(path, events, options)
    opened = Opened(
        source,
        dict(zip(picked, scales_uv, strict=True)),
        timeline,
        events,
        choice.table,
        provenance,
    )
    _require_distinct(path, opened.channels)
    return opened


def _without_lines(source: Source, options: ReadOptions, lines: Sequence[int]) -> list[int]:
    """The source of the events is never EEG, whoever says so: it would give the answers away."""
    picked = picking.pick_by_name(source.path, source.columns, options.channels)
    kept = [index for index in picked if index not in lines]
    names = listed(quoted(source.names[index]) for index in picked if index in lines)
    if not kept:
        cause = f"{names} holds the events, so it cannot be the EEG. Name that with --channels."
        raise FileError(source.path, cause)
    if options.channels and kept != picked:
        _log.warning("%s: %s holds the events, so it is not read as EEG.", source.path, names)
    return kept


def _spans(mask: Mask, first_row: int) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(first_row + start, end - start) for start, end in edges.tolist()]
