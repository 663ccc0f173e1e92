"""Finds lost samples in an amplifier's counter, which may wrap, count in twos, or count packets."""

from dataclasses import dataclass

import numpy as np

from models.box.arrays import Floats
from models.workstation.readers._assembly.stamps import Rows

_MOST_LOST = 2**24  # at one place; any more, and the counter began anew


@dataclass(frozen=True)
class Count:
    gap_rows: Rows  # each is the first after a loss
    gap_lengths: Rows
    restart_rows: Rows
    cycle: int | None  # samples until it wraps; it cannot show the loss of a whole cycle


def read_counter(counter: Floats) -> Count | None:
    """None if the column does not count."""
    known = np.flatnonzero(np.abs(counter) < 2**53)
    counter = np.rint(counter[known])
    starts = np.flatnonzero(np.diff(counter, prepend=np.inf))
    values, sizes = counter[starts], np.diff(starts, append=len(counter))
    if len(sizes) > 1 and sizes[-1] > 2 * np.median(sizes):  # EDF pads its last record
        starts, values, sizes = starts[:-1], values[:-1], sizes[:-1]
    steps = np.diff(values)
    if len(steps) < 4 or np.mean(steps > 0) < 0.8:
        return None
    step = float(np.quantile(steps[steps > 0], 0.1, method="lower"))
    if np.mean(steps[steps > 0] % step == 0) < 0.99:
        return None
    modulus = _modulus(values, step)
    # One damaged value between two sound ones is no loss.
    across = values[2:] - values[:-2]
    damaged = np.flatnonzero((across == 2 * step) & (steps[1:] != step)) + 1
    values[damaged] = values[damaged - 1] + step
    steps = np.diff(values)

    # A Ganglion numbers packets of two samples, but the first of each cycle has only one.
    per_value = int(np.median(sizes))
    is_first = values == values.min()
    saved = max(per_value - int(sizes[is_first].max()), 0) if modulus else 0
    skipped = ((steps - step) % modulus if modulus else steps - step) // step
    lost = skipped * per_value - saved * ((steps < 0) & ~is_first[1:])
    short = np.maximum(per_value - saved * is_first - sizes, 0)
    short[[0, -1]] = 0
    lost += np.where(skipped > 0, short[1:], 0)
    lost[1:] += np.where(skipped[:-1] > 0, 0, short[1:-1])
    rows = known[starts[1:]]
    restarted = (skipped < 0) | (lost > _MOST_LOST)
    lost -= np.diff(known[starts]) - sizes[:-1]  # rows whose cell was unreadable are still there
    gap = (lost > 0) & ~restarted
    cycle = round(modulus / step * per_value) - saved if modulus else None
    return Count(rows[gap], lost[gap].astype(np.int64), rows[restarted], cycle)


def _modulus(values: Floats, step: float) -> float | None:
    """How far the counter runs before it wraps; None if it only ever began anew."""
    falls = np.flatnonzero(np.diff(values) < 0)
    if not falls.size:
        return None
    tops, counts = np.unique(values[falls], return_counts=True)
    top, low = tops[counts >= counts.max() / 2].max(), values[falls + 1].min()
    span = float(top - low + step)
    if (values[falls] == top).sum() >= 2 and span > step:
        return span
    span = float(values.max() - values.min() + step)
    power = 2.0 ** np.ceil(np.log2(span))
    if span <= 256:
        return power if span > 0.9 * power else span
    return span if span == power else None
