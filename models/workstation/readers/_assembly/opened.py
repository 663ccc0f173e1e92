"""A recording of which all is known, while its samples are still on disk."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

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
from models.workstation.readers._assembly.source import Source
from models.workstation.readers._assembly.targets import mark_targets, require_spread
from models.workstation.readers._assembly.timeline import Timeline
from models.workstation.readers._assembly.timing import find_timeline
from models.workstation.readers.options import ReadOptions
from sabci._channel_rule import Role, split_unit

_log = logging.getLogger(__name__)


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
        spans = self._spans_without_data()
        if self.source.may_hold_nan:
            seen = np.zeros(len(self.scales_uv), dtype=bool)
            for first, values in self.source.chunks(list(self.scales_uv)):
                finite = np.isfinite(values)
                if finite.all():
                    seen[:] = True
                else:
                    seen |= finite.any(axis=0)
                    spans += self._placed(_spans(~finite.all(axis=1), first))
            if not seen.all():
                raise _no_numbers(self.path, self.channels[seen.argmin()])
        lost = reached = 0
        for first, count in sorted(spans):
            end = min(first + count, self.timeline.length)
            lost, reached = lost + max(end - max(first, reached), 0), max(reached, end)
        return lost

    def make_room(self) -> NDArray[np.float32]:
        """Memory for the samples, untouched so far, or an error that says that it is short."""
        return room_for_samples(self.path, self.timeline.length, len(self.scales_uv))

    def load(self) -> Recording:
        samples_uv, timeline = self.make_room(), self.timeline
        live = {index: scale for index, scale in self.scales_uv.items() if scale}
        scales_uv: Floats = np.array(list(live.values()))
        for first, values in self.source.chunks(list(live)):
            rows = np.arange(first, first + len(values))
            places = timeline.places(rows) if timeline.gap_rows.size else slice(first, rows[-1] + 1)
            with np.errstate(over="ignore", invalid="ignore"):
                samples_uv[places, : len(live)] = (
                    values if (scales_uv == 1).all() else values * scales_uv
                )
        for first, count in timeline.gaps():
            samples_uv[first : first + count] = samples_uv[first - 1]
        samples_uv[:, len(live) :] = 0
        spans = self._spans_without_data()
        return replace(
            make_recording(
                self.path, self.channels, timeline.rate_hz, samples_uv, self.events, spans
            ),
            preset=self.provenance.preset if self.provenance else None,
            model_sha256=self.provenance.model_sha256 if self.provenance else None,
            other_channels=self.other_channels,
            negated=self.provenance.negated if self.provenance else None,
            bad_channels=self.bad_channels,
        )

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
