"""The signal check over a whole stretch of EEG, summed up for each electrode."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.box.quality import Grade, Levels, SignalCheck, advice, usable


class SignalSurvey:
    """Grades once a second, as a session would. A summary needs `graded_seconds` above 0."""

    def __init__(self, channels: Sequence[str], rate_hz: float, limit_uv: float = math.inf) -> None:
        self._check = SignalCheck(channels, rate_hz, limit_uv)
        self._rate_hz = rate_hz
        self._tallies: dict[str, Counter[Grade]] = {name: Counter() for name in channels}
        self._levels: list[Levels] = []
        self._usable_seconds = 0
        self._samples = 0
        self._lost = 0

    @property
    def seconds(self) -> float:
        return self._samples / self._rate_hz

    @property
    def lost_share(self) -> float:
        return self._lost / max(self._samples, 1)

    @property
    def graded_seconds(self) -> int:
        return len(self._levels)

    def push(
        self, samples_uv: NDArray[np.floating[Any]], valid: NDArray[np.bool_], lost: int = 0
    ) -> None:
        second = max(round(self._rate_hz), 1)
        self._lost += lost
        while len(samples_uv):
            count = min(second - self._samples % second, len(samples_uv))
            self._check.push(samples_uv[:count], valid[:count])
            samples_uv, valid = samples_uv[count:], valid[count:]
            self._samples += count
            if self._samples % second == 0:
                self._tally()

    def summary(self) -> dict[str, Any]:
        """Each electrode has its commonest grade and its median levels."""
        levels = Levels(*np.median(self._levels, axis=0).round(1))
        electrodes = {
            name: {
                "grade": tally.most_common(1)[0][0],
                "good_share": round(tally["good"] / self.graded_seconds, 3),
                "eeg_uv": float(levels.eeg_uv[index]),
                "muscle_uv": float(levels.muscle_uv[index]),
                "mains_50_uv": float(levels.mains_50_uv[index]),
                "mains_60_uv": float(levels.mains_60_uv[index]),
            }
            for index, (name, tally) in enumerate(self._tallies.items())
        }
        return {
            "seconds": round(self.seconds, 2),
            "lost_samples": self._lost,
            "lost_share": round(self.lost_share, 4),
            "usable": 2 * self._usable_seconds > self.graded_seconds,
            "usable_share": round(self._usable_seconds / self.graded_seconds, 3),
            "advice": advice({name: str(facts["grade"]) for name, facts in electrodes.items()}),
            "electrodes": electrodes,
        }

    def table(self) -> str:
        summary = self.summary()
        width = max(map(len, ["electrode", *self._tallies]))
        lines = [
            f"{'electrode':{width}}  grade   good  2-30 Hz  15-40 Hz   50 Hz   60 Hz  (uV rms)"
        ]
        lines += [
            "{name:{width}}  {grade:6} {good_share:5.0%} {eeg_uv:8.1f} {muscle_uv:9.1f} "
            "{mains_50_uv:7.1f} {mains_60_uv:7.1f}".format(name=name, width=width, **facts)
            for name, facts in summary["electrodes"].items()
        ]
        verdict = "Good enough" if summary["usable"] else "Not good enough"
        lines += [
            "",
            f"{verdict} for a session: usable for {summary['usable_share']:.0%} of "
            f"{self.seconds:.0f} s, with {self._lost} samples lost ({self.lost_share:.1%}).",
            summary["advice"],
        ]
        return "\n".join(lines).rstrip()

    def _tally(self) -> None:
        grades, levels = self._check.grades(), self._check.levels()
        if grades is not None and levels is not None:
            self._levels.append(levels)
            self._usable_seconds += usable(grades)
            for name, grade in grades.items():
                self._tallies[name][grade] += 1
