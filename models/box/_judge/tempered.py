"""A strong model's own evidence, turned down as far as the unattended sounds score high.

One epoch of a strong response says more than a round's order can, so the exact test would double
such a listener's time. Here each sound is instead measured against the other sounds of this trial
and the unattended ones just before. That is not exact; the constants were chosen by measurement,
with `benchmarks.idle_trials`.
"""

import math
from collections.abc import Collection, Mapping

import msgspec

from models.box._judge.heard import Heard, ratio

_MEMORY_EPOCHS = 200
_CALM_POWER = 0.63  # ignored sounds stay under this; idle EEG like the calibration's has 1
_LOWEST_MEAN_RATIO = 0.7
_HIGHEST_RATIO = 120.0
_BET = 1.1  # times the expected response
_DOUBT_EPOCHS, _DOUBT_POWER = 6, 1.5  # stand in for a past that has not been seen yet
_PAST_EPOCHS_IF_CALMER = 2  # all that the past counts for, once the EEG has turned wilder


class Background(msgspec.Struct, frozen=True):
    """Sums over epochs. `power` is twice the square of a deviation above the idle mean."""

    epochs: float = 0.0
    ratio: float = 0.0
    power: float = 0.0

    def plus(self, other: "Background", times: float = 1.0) -> "Background":
        return Background(
            self.epochs + times * other.epochs,
            self.ratio + times * other.ratio,
            self.power + times * other.power,
        )


class TemperedEvidence:
    def __init__(
        self, responses: Mapping[str, float], offsets: Mapping[str, float], past: Background
    ) -> None:
        self._responses, self._offsets = responses, offsets
        self._past = self._all = past
        self._doubt_epochs = _DOUBT_EPOCHS if past.epochs < _MEMORY_EPOCHS / 2 else 0
        self._own = dict.fromkeys(responses, Background())
        self._logs = dict.fromkeys(responses, 0.0)

    def add(self, heard: Heard) -> None:
        if heard.deviation is not None:
            deviation = heard.deviation - self._offsets[heard.sound]
            value = ratio(deviation, _BET * self._responses[heard.sound], heard.kept)
            epoch = Background(1, value, 2 * max(deviation, 0) ** 2)
            self._own[heard.sound] = self._own[heard.sound].plus(epoch)
            self._all = self._all.plus(epoch)
            self._logs[heard.sound] += math.log(min(value, _HIGHEST_RATIO))

    def evidence(self, sound: str) -> float:
        own = self._own[sound]
        others = self._all.plus(own, -1)
        mean_ratio = max((others.ratio + 1) / (others.epochs + 1), _LOWEST_MEAN_RATIO)
        evidence = self._logs[sound] - own.epochs * math.log(mean_ratio)
        if evidence <= 0:
            return evidence
        doubt = self._doubt_epochs
        power = (others.power + doubt * _DOUBT_POWER) / (others.epochs + doubt)
        now, past = others.plus(self._past, -1), _PAST_EPOCHS_IF_CALMER
        power_now = (now.power + past * power) / (now.epochs + past)
        return evidence * _CALM_POWER / max(power, power_now, _CALM_POWER)

    def background(self, attended: Collection[str]) -> Background:
        """The past for the next trial."""
        rest = self._all
        for sound in attended:
            rest = rest.plus(self._own[sound], -1)
        return Background().plus(rest, _MEMORY_EPOCHS / max(rest.epochs, _MEMORY_EPOCHS))
