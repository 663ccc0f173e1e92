"""The signal check: a grade for each electrode, and what a caregiver can do about it."""

from collections import deque
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sabci._text import joined, tr, tr_count

Grade = Literal["good", "flat", "railed", "mains", "noisy"]

_SECONDS_JUDGED = 5
_FEWEST_SECONDS = 2
_LEAST_VALID_SHARE = 0.75

_EEG_HZ = (2, 30)
_MUSCLE_HZ = (15, 40)  # blinks have no power here
_MAINS_HZ = (50, 60)
_MAINS_WIDTH_HZ = 2

# Root-mean-square microvolts. docs/builder/amplifiers.md sets them against real recordings.
_FLAT_UV = 0.5
_NOISY_EEG_UV = 120.0
_NOISY_MUSCLE_UV = 20.0
_MAINS_UV = 50.0
_SWAMPING_MAINS_UV = 1000.0
_NEAR_LIMIT = 0.95
_RAILED_SHARE = 0.05

_MOST_NAMED = 4
_FAULT_WORDS = {
    "flat": tr("no signal"),
    "railed": tr("no contact"),
    "noisy": tr("a noisy signal"),
    "mains": tr("mains hum"),
}
_REMEDIES = {
    "flat": tr("Check the lead and its plug."),
    "railed": tr("Press the cap down and add gel."),
    "noisy": tr("Part the hair, add gel, and keep the leads still."),
    "mains": tr("Add gel, and move away from chargers and power cables."),
}

_Floats = NDArray[np.float64]


class Levels(NamedTuple):
    """One value per electrode in each field."""

    eeg_uv: _Floats
    muscle_uv: _Floats
    mains_50_uv: _Floats
    mains_60_uv: _Floats
    railed_share: _Floats


class Grades(dict[str, Grade]):
    """The grade of each electrode, in channel order."""

    # Moderate hum is worth mending, but the filters remove it. These have more than that.
    swamped: frozenset[str] = frozenset()


class SignalCheck:
    """Grades each electrode by the median of its last five seconds, which a blink cannot move."""

    def __init__(self, channels: Sequence[str], rate_hz: float, limit_uv: float) -> None:
        self._channels = tuple(channels)
        self._meter = _Meter(rate_hz, limit_uv)
        self._second_uv = np.empty((self._meter.samples, len(channels)))
        self._filled = 0
        self._invalid = 0
        self._unmeasured: deque[_Floats | None] = deque(maxlen=_SECONDS_JUDGED)
        self._measured: deque[_Floats | None] = deque(maxlen=_SECONDS_JUDGED)
        self._levels: Levels | None = None
        self._grades: Grades | None = None

    def push(
        self, samples_uv: NDArray[np.floating[Any]], valid: NDArray[np.bool_] | None = None
    ) -> None:
        """Only copies. The grades do not depend on how the samples were chunked."""
        size, start = self._meter.samples, 0
        while start < len(samples_uv):
            count = min(size - self._filled, len(samples_uv) - start)
            self._second_uv[self._filled : self._filled + count] = samples_uv[start : start + count]
            if valid is not None:
                self._invalid += count - int(np.count_nonzero(valid[start : start + count]))
            self._filled += count
            start += count
            if self._filled == size:
                whole = size - self._invalid >= _LEAST_VALID_SHARE * size
                self._unmeasured.append(self._second_uv.copy() if whole else None)
                self._filled = self._invalid = 0

    def grades(self) -> Grades | None:
        """None until two seconds have come, and while gaps leave less than that to judge."""
        self._update()
        return self._grades

    def levels(self) -> Levels | None:
        """The figures behind `grades`."""
        self._update()
        return self._levels

    def _update(self) -> None:
        if not self._unmeasured:
            return
        for second_uv in self._unmeasured:
            self._measured.append(None if second_uv is None else self._meter.measure(second_uv))
        self._unmeasured.clear()
        seconds = [levels for levels in self._measured if levels is not None]
        if len(seconds) < _FEWEST_SECONDS:
            self._levels = self._grades = None
            return
        self._levels = Levels(*np.sort(seconds, axis=0)[(len(seconds) - 1) // 2])
        self._grades = _grade(self._channels, self._levels, newest=Levels(*seconds[-1]))


class _Meter:
    """Band levels of one second, through a Hann window, with offset and drift taken out."""

    def __init__(self, rate_hz: float, limit_uv: float) -> None:
        self.samples = max(round(rate_hz), 8)
        self._rail_uv = _NEAR_LIMIT * limit_uv
        self._window = np.hanning(self.samples)[:, None]
        trends = np.vander(np.linspace(-1, 1, self.samples), 3)
        self._trends = np.linalg.qr(trends * self._window)[0]
        bands_hz = [_EEG_HZ, _MUSCLE_HZ]
        bands_hz += [(hz - _MAINS_WIDTH_HZ, hz + _MAINS_WIDTH_HZ) for hz in _MAINS_HZ]
        bins_hz = np.fft.rfftfreq(self.samples, 1 / rate_hz).round()
        members = np.array([(low <= bins_hz) & (bins_hz <= high) for low, high in bands_hz])
        self._band_weights = members * 2 / (self.samples * np.sum(self._window**2))

    def measure(self, second_uv: _Floats) -> _Floats:
        """The fields of `Levels`, as rows. A channel that holds NaN or infinity reads as flat."""
        second_uv = np.where(np.isfinite(second_uv).all(axis=0), second_uv, 0.0)
        windowed = second_uv * self._window
        windowed -= self._trends @ (self._trends.T @ windowed)
        power = np.abs(np.fft.rfft(windowed, axis=0)) ** 2
        railed_share = (np.abs(second_uv) >= self._rail_uv).mean(axis=0)
        return np.vstack([np.sqrt(self._band_weights @ power), railed_share])


def _grade(channels: Sequence[str], usual: Levels, newest: Levels) -> Grades:
    # No artefact is a whole second of silence, so that counts without waiting for the median.
    railed = (usual.railed_share > _RAILED_SHARE) | (newest.railed_share == 1)
    flat = np.minimum(usual.eeg_uv, newest.eeg_uv) < _FLAT_UV
    noisy = (usual.eeg_uv > _NOISY_EEG_UV) | (usual.muscle_uv > _NOISY_MUSCLE_UV)
    mains_uv = np.maximum(usual.mains_50_uv, usual.mains_60_uv)
    hums_now = np.maximum(newest.mains_50_uv, newest.mains_60_uv) > _FLAT_UV
    mains = (mains_uv > _MAINS_UV) & (mains_uv > usual.eeg_uv) & hums_now
    by_precedence = np.select(
        [railed, mains, flat, noisy], ["railed", "mains", "flat", "noisy"], "good"
    )
    grades = Grades(zip(channels, by_precedence.tolist(), strict=True))
    swamped = mains & (flat | noisy | (mains_uv > _SWAMPING_MAINS_UV))
    grades.swamped = frozenset(compress(channels, swamped))
    return grades


def usable(grades: Mapping[str, str]) -> bool:
    """Whether a session may go on: at least three quarters of the electrodes carry EEG."""
    swamped = grades.swamped if isinstance(grades, Grades) else frozenset()
    working = [name for name, grade in grades.items() if grade in ("good", "mains")]
    return bool(grades) and 4 * len(set(working) - swamped) >= 3 * len(grades)


def advice(grades: Mapping[str, str]) -> str:
    """What a caregiver should do, to be spoken or shown; empty when all is well."""
    faulty = [name for name, grade in grades.items() if grade != "good"]
    if not faulty:
        return ""
    faults = [grades[name] for name in faulty]
    commonest = max(_FAULT_WORDS, key=faults.count)
    if len(faulty) > 1 and 4 * len(faulty) > 3 * len(grades):
        # Only the electrodes that all channels share can spoil nearly all of them.
        fault = _FAULT_WORDS[commonest] if len(set(faults)) == 1 else tr("a poor signal")
        extent = tr("most electrodes have {fault}", fault=fault)
        if len(faulty) == len(grades):
            extent = tr("all electrodes have {fault}", fault=fault)
        check = tr(
            "Check the reference and ground electrodes, and that the cap is on: {extent}.",
            extent=extent,
        )
        return joined([check, _REMEDIES[commonest]])
    sentences = []
    for grade, fault in _FAULT_WORDS.items():
        if names := [name for name in faulty if grades[name] == grade]:
            check = tr_count(
                "Check the electrode at {names}: {fault}.",
                "Check the electrodes at {names}: {fault}.",
                len(names),
                names=_list(names),
                fault=fault,
            )
            sentences += [check, _REMEDIES[grade]]
    return joined(sentences)


def _list(names: list[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        named, others = ", ".join(names[:_MOST_NAMED]), len(names) - _MOST_NAMED
        return tr("{names} and {others} more", names=named, others=others)
    if len(names) == 1:
        return names[0]
    return tr("{names} and {last}", names=", ".join(names[:-1]), last=names[-1])
