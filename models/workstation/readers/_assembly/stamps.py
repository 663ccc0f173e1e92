"""Finds lost samples in time stamps, which may be exact, rounded, or taken on arrival.

A stamp's lag is how late it is against a steady clock. Jitter and bursts raise the lag for a
moment; a loss raises it for good. So a loss is a step in the least lag that is still to come.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.box.arrays import Floats

Rows = NDArray[np.int64]

_CATCH_UP_S = 10.0  # the longest stall after which a link still delivers its backlog
_LONGEST_GAP_S = 6 * 3600.0  # any longer, and the clock was set
_COARSEST_S = 2.0  # such as the date in a float32, which moves every two minutes
_FEWEST_STAMPS = 8
_PASSES = 4


@dataclass(frozen=True)
class Clock:
    stamps_s: Floats
    period_s: float
    gap_rows: Rows  # each is the first after a loss
    gap_lengths: Rows
    jump_rows: Rows  # where the clock was set, so that it cannot tell what was lost
    doubt_rows: float  # how far the jitter leaves a gap's place and length open


def read_clock(stamps_s: Floats, stated_period_s: float | None) -> Clock | None:
    """None if the stamps do not advance, or too seldom to tell anything."""
    period_s = rough_period(stamps_s, stated_period_s)
    with np.errstate(invalid="ignore", over="ignore"):
        ticks = np.count_nonzero(np.diff(stamps_s))
    if period_s is None or len(stamps_s) * period_s > _COARSEST_S * ticks:
        return None
    if stated_period_s and abs(period_s / stated_period_s - 1) < 0.03:
        period_s = stated_period_s  # many small losses would pass for a slow clock
    stamps_s = _mended(stamps_s, period_s)
    counted = np.arange(len(stamps_s), dtype=np.float64)
    for _ in range(_PASSES):
        rows, shifts_s, doubt_s = _shifts(stamps_s - counted * period_s, period_s)
        before_s, period_s = period_s, fit_line(counted, stamps_s, rows, period_s)[0]
        if abs(period_s / before_s - 1) < 1e-6:
            break
    jumped = (shifts_s < 0) | (shifts_s > _LONGEST_GAP_S)
    lengths = np.rint(np.where(jumped, 0, shifts_s) / period_s).astype(np.int64)
    lost = lengths > 0
    return Clock(stamps_s, period_s, rows[lost], lengths[lost], rows[jumped], doubt_s / period_s)


def rough_period(stamps: Floats, stated: float | None = None) -> float | None:
    """The time from one sample to the next, in the stamps' own unit, whatever was lost."""
    stamps = stamps[np.abs(stamps) < 1e20]
    if len(stamps) < _FEWEST_STAMPS:
        return None
    steps = np.diff(stamps)
    lag = min(len(stamps) // 8 + 1, 1024)
    spans = np.sort(stamps[lag:] - stamps[:-lag])
    usual = float(np.quantile(steps, 0.25, method="lower"))
    if usual > 1e-9:
        multiples = steps / usual
        on_grid = np.mean((np.abs(multiples - np.rint(multiples)) < 0.3) & (multiples > 0.5)) > 0.99
        # Whole milliseconds at 600 Hz step by 1 or 2 as well, but far more evenly than losses do.
        even = spans[int(0.9 * len(spans))] - spans[int(0.1 * len(spans))] < 1.01 * usual
        rounded = even and np.mean(multiples > 1.5) > 0.02
        if (on_grid and not rounded) or (stated and abs(usual / stated - 1) < 1e-3):
            return float(steps[np.abs(multiples - 1) < 0.5].mean())
    middle = spans[int(0.3 * len(spans)) : int(0.7 * len(spans)) + 1].mean() / lag
    period = float(middle or steps.mean())
    return period if period > 1e-9 else None


def fit_line(x: Floats, y: Floats, splits: Rows, slope: float) -> tuple[float, Floats]:
    """Least squares with one slope, near `slope`, and an offset for each piece between `splits`."""
    starts = np.union1d([0], splits)
    sizes = np.diff(starts, append=len(x))
    x_centred, y_centred = (
        values - np.repeat(np.add.reduceat(values, starts) / sizes, sizes)
        for values in (x, y - np.repeat(y[starts], sizes))
    )
    spread, together = float(x_centred @ x_centred), float(x_centred @ y_centred)
    if 0.5 * slope * spread < together < 2 * slope * spread:
        slope = together / spread
    return slope, y - y_centred + slope * x_centred


def _mended(stamps_s: Floats, period_s: float) -> Floats:
    """With a stamp for every row, and none that is far off by itself."""
    from scipy.ndimage import median_filter  # slow to import, and most files have no stamps

    counted = np.arange(len(stamps_s))
    known = np.flatnonzero(np.abs(stamps_s) < 1e20)
    last_known = np.maximum(np.searchsorted(known, counted, side="right") - 1, 0)
    lag_s = (stamps_s[known] - known * period_s)[last_known]
    usual_s = median_filter(lag_s, 5, mode="mirror")
    mended_s: Floats = np.where(np.abs(lag_s - usual_s) > _CATCH_UP_S, usual_s, lag_s)
    return mended_s + counted * period_s


def _shifts(lag_s: Floats, period_s: float) -> tuple[Rows, Floats, float]:
    """The rows at which the lag changes for good, by how much, and how far jitter blurs that."""
    from scipy.ndimage import minimum_filter1d

    width = int(np.clip(_CATCH_UP_S / period_s, 2, len(lag_s)))
    ahead_s = minimum_filter1d(lag_s, width, mode="nearest", origin=-(width // 2))
    behind_s = minimum_filter1d(lag_s, width, mode="nearest", origin=(width - 1) // 2)
    floor_s = np.maximum(ahead_s, behind_s)  # also right just before the clock is set back
    jitter_s = float(np.quantile(lag_s - floor_s, 0.9))
    least_s = doubt_s = max(0.6 * period_s, 2 * jitter_s)
    steps_s = np.diff(floor_s)
    # Of a burst that is stamped as one, only the last sample's lag says anything.
    burst_ends = np.flatnonzero(np.diff(lag_s) > -0.5 * period_s)
    if _FEWEST_STAMPS < len(burst_ends) < len(lag_s) / 4:
        unevenness_s = float(np.quantile((lag_s - floor_s)[burst_ends], 0.9))
        finer_s = max(3 * unevenness_s, 4 * period_s)
        if np.count_nonzero(steps_s > finer_s) < len(burst_ends) / 8:  # else the period is off
            least_s = min(least_s, finer_s)
    rows = np.flatnonzero(np.abs(steps_s) > least_s) + 1
    if jitter_s < 0.3 * period_s:
        rows, shifts_s = _lasting(rows, steps_s[rows - 1], width, least_s)
        return rows, shifts_s, 0.0
    # Near either end, a delay cannot be told from a loss.
    rows = rows[np.minimum(rows, len(lag_s) - rows) * period_s > min(doubt_s, 2.0)]
    edges = [0, *rows.tolist(), len(lag_s)]
    shifts_s = np.array(
        [
            np.quantile(lag_s[row : min(row + width, end)], 0.1)
            - np.quantile(lag_s[max(row - width, start) : row], 0.1)
            for start, row, end in zip(edges, edges[1:], edges[2:], strict=False)
        ]
    )
    return *_lasting(rows, shifts_s, width, least_s), doubt_s


def _lasting(rows: Rows, shifts_s: Floats, width: int, least_s: float) -> tuple[Rows, Floats]:
    """Without stamps that were early for a moment: their return is no loss."""
    for index in np.flatnonzero(shifts_s[:-1] < 0).tolist():
        if shifts_s[index] < 0 < shifts_s[index + 1] and rows[index + 1] - rows[index] < width:
            shifts_s[index : index + 2] = 0, shifts_s[index] + shifts_s[index + 1]
    kept = np.abs(shifts_s) > least_s / 2
    return rows[kept], shifts_s[kept]
