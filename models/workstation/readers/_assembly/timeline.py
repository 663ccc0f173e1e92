"""Where each row of a file lies in time. A gap keeps its length, so later events stay in place."""

import logging
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from models.box.arrays import Floats
from models.box.files.recording import listed
from models.workstation.readers._assembly.counter import Count
from models.workstation.readers._assembly.stamps import Clock, Rows, fit_line

_log = logging.getLogger(__name__)

_LINK_DELAY_S = 0.25  # a link's delay may change by this much while its counter runs on
_SMOOTHED_S = 30.0


@dataclass(frozen=True)
class Timeline:
    """A row's place is its index in the recording, once the lost samples are counted in."""

    rate_hz: float
    rows: int
    gap_rows: Rows  # each is the first after a loss
    gap_lengths: Rows
    break_rows: Rows  # each follows a break of unknown length
    clock: Clock | None

    @property
    def length(self) -> int:
        return self.rows + int(self._lost_before[-1])

    def places(self, rows: Rows) -> Rows:
        return rows + self._lost_before[np.searchsorted(self.gap_rows, rows, side="right")]

    def rows_at(self, places: Rows) -> Rows:
        """The row at each place; within a gap, the last one before it."""
        passed = np.searchsorted(self.places(self.gap_rows), places, side="right")
        next_gap = np.append(self.gap_rows, self.rows)[passed]
        rows: Rows = np.minimum(places - self._lost_before[passed], next_gap - 1)
        return rows

    def gaps(self) -> list[tuple[int, int]]:
        """(first place, count) of each run of lost samples."""
        firsts = self.places(self.gap_rows) - self.gap_lengths
        return list(zip(firsts.tolist(), self.gap_lengths.tolist(), strict=True))

    def from_row_time(self, onset_s: Floats) -> Floats:
        """True onsets, from those that count only the rows in the file."""
        rows = np.rint(onset_s * self.rate_hz).astype(np.int64)
        return onset_s + (self.places(rows) - rows) / self.rate_hz

    def from_stamps(self, stamps_s: Floats) -> tuple[Floats, Floats]:
        """Onsets for times on the rows' own clock, and how far outside the recording each lies.

        An amplifier's true rate is never the stated one, so this goes by the nearest row.
        """
        if self.clock is None:
            return np.zeros(len(stamps_s)), np.full(len(stamps_s), np.inf)
        places, period_s = self.places(np.arange(self.rows)), self.clock.period_s
        every = np.arange(0, self.rows, max(round(_SMOOTHED_S * self.rate_hz), 2))
        splits = np.concatenate([every, self.gap_rows, self.break_rows, self.clock.jump_rows])
        period_s, smooth_s = fit_line(places.astype(float), self.clock.stamps_s, splits, period_s)
        order = np.argsort(smooth_s, kind="stable")
        stamps_s = np.clip(np.nan_to_num(stamps_s, nan=-1e20), -1e20, 1e20)
        ranks = np.interp(stamps_s, smooth_s[order], np.arange(self.rows))
        nearest = order[np.rint(ranks).astype(int)]
        late = (stamps_s - smooth_s[nearest]) / period_s
        beside = np.clip(nearest + np.sign(late).astype(int), 0, self.rows - 1)
        room = np.maximum(np.abs(places[beside] - places[nearest]), 1)
        outside_s = np.maximum(np.abs(late) - room, 0) * period_s
        found = np.clip(places[nearest] + np.rint(late), 0, self.length - 1)
        return found / self.rate_hz, outside_s

    @cached_property
    def _lost_before(self) -> Rows:
        return np.concatenate([[0], np.cumsum(self.gap_lengths)]).astype(np.int64)


def make_timeline(
    path: Path,
    rate_hz: float,
    rows: int,
    clock: Clock | None,
    count: Count | None,
    pauses: dict[int, int],
) -> Timeline:
    """A counter is exact, but blind to the loss of whole cycles. Time stamps are the reverse."""
    lost = (
        dict(zip(count.gap_rows.tolist(), count.gap_lengths.tolist(), strict=True)) if count else {}
    )
    breaks = set(count.restart_rows.tolist() if count else ())
    if clock:
        breaks |= set(clock.jump_rows.tolist()) if count is None else set()
        for row, length in zip(clock.gap_rows.tolist(), clock.gap_lengths.tolist(), strict=True):
            _reconcile(lost, row, length, clock, count)
    lost = {row: length for row, length in sorted((lost | pauses).items()) if length > 0}
    breaks = (breaks | pauses.keys()) - lost.keys()
    if lost:
        seconds = sum(lost.values()) / rate_hz
        _log.warning(
            "%s: %.3g s of samples (%.2g %%) are missing before sample %s. "
            "Each gap keeps its length, and epochs across it are not used.",
            *(path, seconds, 100 * seconds / (seconds + rows / rate_hz)),
            listed(str(row + 1) for row in lost),
        )
    if breaks:
        _log.warning(
            "%s: its clock or counter begins anew at sample %s, so samples may be missing there. "
            "Check any times that an events table gives after that.",
            *(path, listed(str(row + 1) for row in sorted(breaks))),
        )
    gap_rows, gap_lengths, break_rows = (
        np.array(list(values), np.int64) for values in (lost, lost.values(), sorted(breaks))
    )
    return Timeline(rate_hz, rows, gap_rows, gap_lengths, break_rows, clock)


def _reconcile(
    lost: dict[int, int], row: int, length: int, clock: Clock, count: Count | None
) -> None:
    """Add to `lost` what the stamps show at `row`, beyond what the counter has shown."""
    if count is None:
        lost[row] = length
        return
    doubt = clock.doubt_rows
    span = np.searchsorted(count.gap_rows, [row - 2 * doubt - 1, row + 2 * doubt + 2])
    near = count.gap_rows[span[0] : span[1]].tolist() if doubt else [row]
    unseen = length - sum(lost.get(at, 0) for at in near)
    cycles = round(unseen / count.cycle) * count.cycle if count.cycle else 0
    if cycles > 0 and abs(unseen - cycles) <= max(doubt, 2):
        unseen = cycles
    elif doubt and abs(unseen) <= max(doubt, _LINK_DELAY_S / clock.period_s):
        return
    at = max(near or [row], key=lambda each: lost.get(each, 0))
    lost[at] = lost.get(at, 0) + unseen
