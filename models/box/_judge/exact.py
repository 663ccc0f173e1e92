"""Evidence that holds on any EEG, since it rests only on the random order of the sounds.

With nobody attending, a sound was as likely to get any other epoch of its round. So its
likelihood ratio over the round's mean has expectation 1, the product over rounds is a martingale,
and Ville's inequality bounds how often it ever gets large. A round is worth at most its length.
"""

import math
from collections.abc import Mapping, Sequence

import msgspec

from models.box._judge.heard import Heard, ratio

# No bet can break the bound. The main one is a little over the response lately shown, which also
# pushes its neighbours' scores down. A small one on half of it keeps a tired listener in play.
_BETS = ((1.12, 0.92), (0.55, 0.08))  # (share, weight)
_USUAL_SIZE, _USUAL_WEIGHT, _MEMORY_WEIGHT = 1.35, 15.0, 60.0
_SIZES = (0.8, 3.0)


class Shown(msgspec.Struct, frozen=True):
    """Least-squares sums for the size of attended responses, as a multiple of the expected one."""

    product: float = 0.0
    weight: float = 0.0

    @property
    def size(self) -> float:
        size = (self.product + _USUAL_WEIGHT * _USUAL_SIZE) / (self.weight + _USUAL_WEIGHT)
        return min(max(size, _SIZES[0]), _SIZES[1])

    def after(self, deviations: Sequence[float], expected: float) -> "Shown":
        weight = self.weight + len(deviations) * expected**2
        kept = _MEMORY_WEIGHT / max(weight, _MEMORY_WEIGHT)
        return Shown(kept * (self.product + sum(deviations) * expected), kept * weight)


class ExactEvidence:
    """`strict` stays exact even if the `offsets` or the sounds' own templates are wrong."""

    def __init__(
        self,
        responses: Mapping[str, float],
        offsets: Mapping[str, float],
        size: float,
        *,
        strict: bool,
    ) -> None:
        self.evidence = dict.fromkeys(responses, 0.0)
        self._responses, self._offsets, self._strict = responses, offsets, strict
        self._logs = {sound: [math.log(weight) for _, weight in _BETS] for sound in responses}
        self._size = size
        self._round: list[Heard] = []
        self._last: str | None = None

    def add(self, heard: Heard) -> None:
        self._round.append(heard)
        if len(self._round) == len(self._responses):
            for place, own in enumerate(self._round):
                if own.deviation is not None:
                    self._weigh(place, own.sound)
            self._round, self._last = [], heard.sound

    def _weigh(self, place: int, sound: str) -> None:
        chances = _chances(sound, [one.sound for one in self._round], self._last)
        rivals = {
            at: (self._deviation(one, one.deviation, sound), one.kept)
            for at, one in enumerate(self._round)
            if one.deviation is not None
        }
        total, logs = sum(chances[at] for at in rivals), self._logs[sound]
        for bet, (share, _) in enumerate(_BETS):
            response = share * self._size * self._responses[sound]
            ratios = {at: ratio(value, response, kept) for at, (value, kept) in rivals.items()}
            mean = sum(chances[at] * value for at, value in ratios.items()) / total
            logs[bet] += math.log(ratios[place] / mean)
        top = max(logs)
        self.evidence[sound] = top + math.log(sum(math.exp(value - top) for value in logs))

    def _deviation(self, heard: Heard, deviation: float, sound: str) -> float:
        if heard.sound == sound or not self._strict:
            return deviation - self._offsets[heard.sound]
        return max(deviation, (heard.as_other or {}).get(sound, deviation))


def _chances(sound: str, order: Sequence[str], last: str | None) -> list[float]:
    """How likely `sound` was to get each place, given that no round begins as the last ended."""
    count = len(order)
    if count <= 2 or last in (None, order[0]) or len(set(order)) < count:
        return [1.0] * count
    first = 0.0 if sound == last else 1 / (count - 1)
    return [first, *[(1 - first) / (count - 1)] * (count - 1)]
