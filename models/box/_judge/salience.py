"""Finds a sound that draws a response by itself, as one from a moved loudspeaker might.

Each sound has a hidden Markov chain over how far it stands out from the others. A listener who
keeps trying for one answer must not have it taken for such a sound, so one more state stands for
that, and a trial says most about the sounds that were not on offer in it.
"""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from models.box._judge.heard import Heard
from models.box._listener.patience import EXPECTED_SHARE
from models.box.arrays import Floats
from models.box.metadata import Calibration

# The states, as shares of the calibration's response. The last is the favourite answer.
_SHARES = np.array([0.0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 0.0])
_AT_FIRST = np.array([0.78, 0.1, 0.05, 0.03, 0.008, 0.002, 0.0005, 0.03])
_AFTER_A_CHANGE = np.array([0.4, 0.15, 0.12, 0.1, 0.1, 0.1, 0.03, 0.0])
_CHANGE = 0.004  # these three are chances a trial
_BECOMES_FAVOURITE, _CEASES_TO_BE = 0.03, 0.1
_LEAST_ATTENDED_SHARE = 0.7  # any share from here up is as likely as can be, if it was attended
_ATTENDED_IF_FAVOURITE, _ATTENDED_IF_OFFERED, _ATTENDED_OTHERWISE = 0.9, 0.15, 0.02
# False selections grow about exponentially with a share left uncorrected, so doubt counts upward.
_CAUTION = 8.0
_NEGLIGIBLE_SHARE = 0.04
_SUSPECT_SHARE = 0.6  # half a response, as it stands out from neighbours that it pushes down
_MOST_CLEARED = 6.0  # in log-odds, either way, so that a change soon shows
_CLEARED_AFTER_SILENCE = 4.0  # a trial is given up just when such a sound happens to score low
_PLAINLY_WHOLE = 2.5  # log-odds of a whole response against half of one
_NAMED_SHARE, _NAMED_ABOVE, _UNNAMED_BELOW = 0.3, 0.9, 0.3


class Salience:
    def __init__(self, calibration: Calibration, sounds: Sequence[str]) -> None:
        self.named: str | None = None
        variance = max(calibration.slope * calibration.separation, 1e-9)
        self.response = math.sqrt(variance) / EXPECTED_SHARE  # in standard deviations
        self.beliefs = {sound: _AT_FIRST / _AT_FIRST.sum() for sound in sounds}
        self.deviations: dict[str, list[float]] = {}
        self.cleared = dict.fromkeys(sounds, 0.0)  # log-odds of no salience, since Start
        self._doubted: str | None = None  # the last trial's choice, if salience may explain it
        self._was_answered = self._follows_an_answer = True
        for sound, (excess, epochs) in calibration.ignored.items():
            if sound in self.beliefs and len(sounds) > 1 and math.isfinite(excess):
                share = excess * EXPECTED_SHARE / (calibration.separation or 1.0)
                precision = max(epochs, 0) * self.response**2 * (1 - 1 / len(sounds))
                self._update(sound, -precision * (share - _SHARES) ** 2 / 2)

    def shares(self) -> dict[str, float]:
        """What to take off each sound's scores."""
        tilt = np.exp(_CAUTION * _SHARES)
        shares = {sound: math.log(one @ tilt) / _CAUTION for sound, one in self.beliefs.items()}
        usual = sorted(shares.values())[(len(shares) - 1) // 2]
        return {
            s: one - usual if one > usual + _NEGLIGIBLE_SHARE else 0.0 for s, one in shares.items()
        }

    def open(self) -> None:
        self.deviations, self._follows_an_answer = {}, self._was_answered

    def add(self, heard: Heard) -> None:
        if heard.deviation is not None:
            self.deviations.setdefault(heard.sound, []).append(heard.deviation)

    def close(self, offered: Collection[str], choice: str | None, cue: str | None) -> None:
        heard = {sound: np.array(values) for sound, values in self.deviations.items()}
        freedom = sum(len(values) - 1 for values in heard.values())
        squares = sum(len(values) * values.var() for values in heard.values())
        variance = max(squares / max(freedom, 1), 1.0)
        for sound, values in heard.items():
            if sound == cue:
                continue
            others = [heard[other] for other in heard if other not in (sound, choice, cue)]
            mean, spread = values.mean(), 1 / len(values)
            if len(others) > 1:  # a single one may be the attended; then the idle mean serves
                rest = np.concatenate(others)
                mean, spread = mean - rest.mean(), spread + 1 / len(rest)
            free = sound in offered and cue is None and choice in (None, sound)
            chances = np.full(len(_SHARES), _ATTENDED_IF_OFFERED if free else _ATTENDED_OTHERWISE)
            chances[-1] = _ATTENDED_IF_FAVOURITE if sound in offered else _ATTENDED_OTHERWISE
            precision = self.response**2 / (variance * spread)
            self._update(sound, _log_likelihoods(mean / self.response, precision, chances))
            self._let_time_pass(sound)
            if sound != choice:
                gain = precision * _SUSPECT_SHARE * (_SUSPECT_SHARE / 2 - mean / self.response)
                self.cleared[sound] = min(
                    max(self.cleared[sound] + gain, -_MOST_CLEARED), _MOST_CLEARED
                )
        if self._doubted and choice is None:  # nobody confirmed it, so nobody may have chosen it
            self.cleared[self._doubted] = -_MOST_CLEARED
        self._doubted = choice if choice and self.may_explain(choice) else None
        self._was_answered = bool(choice or cue)
        self._name()

    def may_explain(self, choice: str) -> bool:
        """Whether the sound that the latest trial chose may have done so by itself."""
        whole = sum(one - 0.75 * self.response for one in self.deviations.get(choice, ()))
        needed = 0.0 if self._follows_an_answer else _CLEARED_AFTER_SILENCE
        return self.cleared[choice] <= needed and whole * self.response / 2 < _PLAINLY_WHOLE

    def recall(self, beliefs: Mapping[str, Sequence[float]], named: str | None) -> None:
        for sound, values in beliefs.items():
            belief = np.array(values)
            fits = belief.shape == _SHARES.shape and (belief >= 0).all()
            if sound in self.beliefs and fits and abs(belief.sum() - 1) < 1e-6:
                self.beliefs[sound] = belief
        self.named = named if named in self.beliefs else None

    def _update(self, sound: str, log_likelihoods: Floats) -> None:
        logs = np.log(self.beliefs[sound] + 1e-300) + log_likelihoods
        belief = np.exp(logs - logs.max())
        self.beliefs[sound] = belief / belief.sum()

    def _let_time_pass(self, sound: str) -> None:
        belief = (1 - _CHANGE) * self.beliefs[sound] + _CHANGE * _AFTER_A_CHANGE
        moved = _BECOMES_FAVOURITE * belief[0] - _CEASES_TO_BE * belief[-1]
        belief[0] -= moved
        belief[-1] += moved
        self.beliefs[sound] = belief

    def _name(self) -> None:
        chances = {s: belief[_SHARES >= _NAMED_SHARE].sum() for s, belief in self.beliefs.items()}
        sure = [sound for sound, chance in chances.items() if chance > _NAMED_ABOVE]
        if self.named is not None and chances[self.named] > _UNNAMED_BELOW:
            sure.append(self.named)
        self.named = max(sure, key=lambda sound: self.beliefs[sound] @ _SHARES, default=None)


def _log_likelihoods(share: float, precision: float, attended_chances: Floats) -> Floats:
    """Of each state, given the share of a response that a sound showed in one trial."""
    ignored = -precision * (share - _SHARES) ** 2 / 2
    attended = -precision * min(share - _LEAST_ATTENDED_SHARE, 0.0) ** 2 / 2
    return np.asarray(
        np.logaddexp(np.log1p(-attended_chances) + ignored, np.log(attended_chances) + attended)
    )
