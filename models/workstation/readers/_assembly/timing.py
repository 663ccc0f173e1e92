"""A file's rate and its lost samples, from whatever it has of time stamps and a counter."""

import logging
import math

import numpy as np

from models.box.arrays import Floats
from models.box.files.recording import require_shape
from models.box.files.text import FileError
from models.workstation.readers._assembly.counter import Count, read_counter
from models.workstation.readers._assembly.source import HOLDS_EPOCHS, Source
from models.workstation.readers._assembly.stamps import Clock, fit_line, read_clock, rough_period
from models.workstation.readers._assembly.timeline import Timeline, make_timeline
from sabci._channel_rule import Role

_log = logging.getLogger(__name__)

_USUAL_RATES_HZ = (
    *(100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 500, 512, 600),
    *(1000, 1024, 1200, 2000, 2048, 2400, 4000, 4096, 4800, 5000),
)
_MIDDLE_RATE_HZ = 700.0  # rates from 22 Hz to 22 kHz are nearer to this than a thousandth of them


def find_timeline(source: Source, given_hz: float | None) -> Timeline:
    path, stated_hz = source.path, source.rate_hz or given_hz
    if given_hz and stated_hz and not abs(given_hz / stated_hz - 1) < 1e-4:
        raise FileError(path, f"its rate is {stated_hz:g} Hz, not {given_hz:g}. Omit --rate.")
    if stated_hz:
        require_shape(path, source.length, 1, stated_hz)
    counters = (read_counter(source.whole(index)) for index in _having(source, Role.COUNTER))
    count = next(filter(None, counters), None)
    stamps_s = _stamps_s(source, stated_hz)
    if stamps_s is not None and _begins_again(stamps_s):
        raise FileError(path, HOLDS_EPOCHS)
    clock = None if stamps_s is None else read_clock(stamps_s, stated_hz and 1 / stated_hz)
    stamped_hz = _stamped_rates_hz(clock, count)
    rate_hz = stated_hz or _usual_rate(source, stamped_hz)
    tolerance = 0.02 if source.rate_hz else 0.01
    if stamped_hz and all(abs(hz / rate_hz - 1) > tolerance for hz in stamped_hz):
        _log.warning(
            "%s: its time stamps suggest %.4g Hz, not %g. %s",
            *(path, stamped_hz[0], rate_hz),
            "Check how it was recorded." if source.rate_hz else "Check --rate, or omit it.",
        )
    return make_timeline(path, rate_hz, source.length, clock, count, dict(source.pauses))


def _begins_again(stamps_s: Floats) -> bool:
    """Exported epochs all have the same times."""
    again = np.flatnonzero(stamps_s == stamps_s[0])
    if len(again) < 3 or not 2 < again[1] == len(stamps_s) / len(again):
        return False
    pieces = stamps_s.reshape(len(again), -1)
    return bool((pieces == pieces[0]).all())


def _having(source: Source, role: Role) -> list[int]:
    return [index for index, column in enumerate(source.columns) if column.role is role]


def _stamps_s(source: Source, stated_hz: float | None) -> Floats | None:
    """A column may be in seconds or any thousandth of them: the rate shows which."""
    if source.stamps_s is not None:
        return source.stamps_s
    by_name = {source.columns[i].name.casefold(): i for i in _having(source, Role.TIME)}
    for name, index in by_name.items():
        stamps = source.whole(index)
        if name.endswith("_s") and f"{name[:-1]}ms" in by_name:  # Emotiv splits them
            stamps = np.rint(stamps) + source.whole(by_name[f"{name[:-1]}ms"]) / 1000
        if period := rough_period(stamps):
            thousands = round(math.log(period * (stated_hz or _MIDDLE_RATE_HZ), 1000))
            return stamps / 1000.0 ** max(thousands, 0) if thousands >= 0 else None
    return None


def _stamped_rates_hz(clock: Clock | None, count: Count | None) -> list[float]:
    """Losses too small to show in the stamps make them seem slow; a counter corrects that."""
    if clock is None:
        return []
    rates_hz = [1 / clock.period_s]
    if count and count.gap_rows.size and clock.doubt_rows:
        steps = np.ones(len(clock.stamps_s))
        steps[count.gap_rows] += count.gap_lengths
        splits = np.union1d(clock.gap_rows, clock.jump_rows)
        rates_hz.insert(0, 1 / fit_line(steps.cumsum(), clock.stamps_s, splits, clock.period_s)[0])
    return rates_hz


def _usual_rate(source: Source, stamped_hz: list[float]) -> float:
    for found_hz in stamped_hz:
        nearest_hz = min(_USUAL_RATES_HZ, key=lambda hz: abs(found_hz / hz - 1))
        if abs(found_hz / nearest_hz - 1) < 0.01:
            return float(nearest_hz)
    hint = f" (its time stamps suggest {stamped_hz[0]:.4g} Hz)" if stamped_hz else ""
    cause = f"it does not show its sampling rate{hint}. Give that with --rate."
    raise FileError(source.path, cause)
