"""Evidence that holds on any EEG, since it rests only on the random order of the sounds.

With nobody attending, a sound was as likely to get any other epoch of its round. So its
likelihood ratio over the round's mean has expectation 1, the product over rounds is a martingale,
and Ville's inequality bounds how often it ever gets large. A round is worth at most its length.
"""

import math
from collections.abc import Mapping, Sequence

from models.box._judge.heard import Heard, ratio

# Times the expected response. No bet can break the bound, so one is on a good day, and the other
# keeps a tired listener from being given up. How they are weighed follows the latest answers.
_BETS = (1.35, 0.7)
GOOD_DAY_AT_FIRST = 0.85
GOOD_DAY_RANGE = (0.4, 0.96)
_FOLLOWING = 0.3


class ExactEvidence:
    """`strict` stays exact even if the `offsets` or the sounds' own templates are wrong."""

    def __init__(
        self,
        responses: Mapping[str, float],
        offsets: Mapping[str, float],
        good_day: float,
        *,
        strict: bool,
    ) -> None:
        self.evidence = dict.fromkeys(responses, 0.0)
        self._responses, self._offsets, self._strict = responses, offsets, strict
        self._logs = {sound: [math.log(good_day), math.log(1 - good_day)] for sound in responses}
        self._good_day = good_day
        self._round: list[Heard] = []
        self._last: str | None = None

    def add(self, heard: Heard) -> None:
        self._round.append(heard)
        if len(self._round) == len(self._responses):
            for place, own in enumerate(self._round):
                if own.deviation is not None:
                    self._weigh(place, own.sound)
            self._round, self._last = [], heard.sound

    def good_day(self, choice: str | None) -> float:
        """The weight of the larger bet for the next trial."""
        if choice is None:
            return self._good_day + _FOLLOWING * min(GOOD_DAY_AT_FIRST - self._good_day, 0)
        shown = math.exp(self._logs[choice][0] - self.evidence[choice])
        lowest, highest = GOOD_DAY_RANGE
        return min(max(self._good_day + _FOLLOWING * (shown - self._good_day), lowest), highest)

    def _weigh(self, place: int, sound: str) -> None:
        chances = _chances(sound, [one.sound for one in self._round], self._last)
        rivals = {
            at: (self._deviation(one, one.deviation, sound), one.kept)
            for at, one in enumerate(self._round)
            if one.deviation is not None
        }
        total, logs = sum(chances[at] for at in rivals), self._logs[sound]
        for bet, size in enumerate(_BETS):
            response = size * self._responses[sound]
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
