"""The events on a trigger line or in a marker column. They are found in its runs of one level."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.box.arrays import Floats, Mask
from models.box.files.table import parse_number, plain_code
from models.workstation.readers._assembly.stamps import Rows

_SETTLING_S = 0.002
_PULSE_S = 0.1
MOST_EVENTS_HZ = 25.0  # faster than any stimuli come
_MOST_RUNS = 2**22
_FEWEST_TO_JUDGE = 50
_FIRST_WORD_LEVEL = -(2.0**60)


class Words:
    """Lets a column of text pass as a line, by giving each word a level that no code has."""

    def __init__(self) -> None:
        self.by_level: dict[float, str] = {}
        self._levels: dict[str, float] = {}

    def levels(self, cells: Sequence[str]) -> Floats:
        meaning = {cell: self._level(cell) for cell in dict.fromkeys(cells)}
        return np.array([meaning[cell] for cell in cells], np.float64)

    def _level(self, cell: str) -> float:
        if (number := parse_number(cell)) is not None:
            return number
        level = self._levels.setdefault(cell, _FIRST_WORD_LEVEL - 2**20 * len(self._levels))
        self.by_level[level] = cell
        return level


@dataclass(frozen=True)
class Runs:
    starts: Rows
    levels: Floats
    end: int

    @classmethod
    def of(cls, parts: Iterable[NDArray[Any]]) -> "Runs | None":
        """From a line's values, a part at a time. None if it never holds still."""
        starts, levels, end, count = [], [], 0, 0
        for part in parts:
            values = np.nan_to_num(part.astype(np.float64), nan=0, posinf=0, neginf=0)
            changes = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
            starts.append(end + changes)
            levels.append(values[changes])
            end, count = end + len(values), count + len(changes)
            if count > _MOST_RUNS:
                return None
        return cls(np.concatenate(starts), np.concatenate(levels), end).recoded(lambda same: same)

    @property
    def sizes(self) -> Rows:
        return np.diff(self.starts, append=self.end)

    def recoded(self, change: Callable[[Floats], NDArray[Any]]) -> "Runs":
        levels = change(self.levels).astype(np.float64)
        changed = np.r_[True, levels[1:] != levels[:-1]]
        return Runs(self.starts[changed], levels[changed], self.end)


def whole_codes(levels: Floats) -> Floats:
    """For a line that was calibrated like a signal, perhaps even from microvolts to volts."""
    return np.rint(levels * (1e6 if np.abs(levels).max() < 1e-3 else 1))


def line_events(
    runs: Runs, rate_hz: float, words: Mapping[float, str]
) -> list[tuple[int, int, str]] | None:
    """(first row, rows, code) of each event. None if the line is analogue."""
    is_text = bool(words) and any(level in words for level in np.unique(runs.levels).tolist())
    busy = len(runs.starts) > max(_FEWEST_TO_JUDGE, 0.35 * runs.end)
    if not is_text:
        runs = _settled(runs, rate_hz)
    rest = _resting_level(runs, rate_hz)
    events = np.flatnonzero(_is_event(runs, rest, rate_hz))
    if not is_text and (busy or _is_noise(runs, events, rest, rate_hz)):
        return None
    rows = (runs.starts[events].tolist(), runs.sizes[events].tolist(), runs.levels[events].tolist())
    return [
        (first, size, words.get(level) or plain_code(f"{level + 0.0:.15g}"))
        for first, size, level in zip(*rows, strict=True)
    ]


def _settled(runs: Runs, rate_hz: float) -> Runs:
    """Bits do not all switch at once. What is seen meanwhile belongs to the level that follows."""
    sizes, levels = runs.sizes, runs.levels
    brief_rows = max(1, min(_SETTLING_S * rate_hz, np.quantile(sizes, 0.5) / 2))
    steady = np.flatnonzero(sizes > brief_rows)
    brief = np.flatnonzero(sizes <= brief_rows)
    brief = brief[(steady[0] < brief) & (brief < steady[-1])] if steady.size else brief[:0]
    following = np.searchsorted(steady, brief)
    before, after = steady[following - 1], steady[following]
    old, seen, new = (np.clip(levels[at], -(2**53), 2**53) for at in (before, brief, after))
    old_bits, seen_bits, new_bits = (each.astype(np.int64) for each in (old, seen, new))
    between = (seen_bits ^ old_bits) & ~(old_bits ^ new_bits) == 0
    between |= (np.minimum(old, new) < seen) & (seen < np.maximum(old, new))
    quick = runs.starts[after] - runs.starts[before + 1] <= 3 * brief_rows
    settling = between & quick & (old != new)
    levels = levels.copy()
    levels[brief[settling]] = new[settling]
    return runs.recoded(lambda _: levels)


def _resting_level(runs: Runs, rate_hz: float) -> float:
    """The level that the line returns to between events; 0 if it only goes from code to code."""
    levels, which, counts = np.unique(runs.levels, return_inverse=True, return_counts=True)
    recurring = np.flatnonzero(counts >= 0.4 * len(which))
    if not recurring.size or runs.levels[0] == 0 in levels[recurring]:
        return 0.0
    longest = recurring[np.bincount(which, runs.sizes)[recurring].argmax()]
    pulses = runs.sizes[which != longest]
    if which[0] == longest or np.median(pulses) <= _PULSE_S * rate_hz:
        return float(levels[longest])
    return 0.0


def _is_event(runs: Runs, rest: float, rate_hz: float) -> Mask:
    sizes, levels = runs.sizes, runs.levels
    # 0 is a code only as a pulse on a line that rests elsewhere.
    event: Mask = (levels != rest) & ((levels != 0) | (sizes <= _PULSE_S * rate_hz))
    event[0] &= bool(sizes[0] <= rate_hz and levels[0])  # it did not begin here
    # A pulse may also ride on a level that is held, as when a button stays down.
    pulse = (sizes[1:-1] <= _PULSE_S * rate_hz) & (2 * sizes[1:-1] < sizes[2:]) & event[1:-1]
    event[2:] &= ~(pulse & (levels[2:] == levels[:-2]) & (2 * sizes[1:-1] < sizes[:-2]))
    return event


def _is_noise(runs: Runs, events: NDArray[np.intp], rest: float, rate_hz: float) -> bool:
    if len(events) < _FEWEST_TO_JUDGE:
        return False
    if len(events) / runs.end * rate_hz > MOST_EVENTS_HZ:
        return True
    # A quiet input flickers by one step, or creeps through its range a step at a time.
    steps = np.diff(runs.levels)
    small = np.mean(np.abs(steps) < 1.5 * np.abs(steps).min()) > 0.9
    crowded = np.mean(np.diff(runs.starts[events]) < rate_hz / MOST_EVENTS_HZ) > 0.1
    below = np.mean(runs.levels[events] < rest)
    return bool(small and (crowded or 0.2 < below < 0.8) and 0.2 < np.mean(steps > 0) < 0.8)
