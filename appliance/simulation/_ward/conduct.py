"""What becomes of a listener's intention: lapses, sleep, counting on, and slips."""

import numpy as np

from appliance.simulation._ward.cohort import LAPSE_S, NAP_S, TIRED_AFTER_S, Patient

_SLEEP_REGULARITY = 8  # the shape of a gamma distribution: spells vary by about a third


class _Spells:
    """Off and on in turn, for random times. They do not depend on how often they are asked."""

    def __init__(self, seed: list[int], now_s: float, means_s: tuple[float, float], shape: int):
        self.on = False
        self.since_s = now_s
        self._rng, self._means_s, self._shape = np.random.default_rng(seed), means_s, shape
        self._until_s = now_s + self._length_s()

    def advance(self, now_s: float) -> None:
        while now_s >= self._until_s:
            self.on, self.since_s = not self.on, self._until_s
            self._until_s += self._length_s()

    def _length_s(self) -> float:
        return self._rng.gamma(self._shape, self._means_s[self.on] / self._shape)


class Conduct:
    """One day of a listener, who is fresh at `now_s`."""

    def __init__(self, patient: Patient, seed: list[int], now_s: float) -> None:
        self.vigour = 1.0
        self.slipped = False  # at the question under way
        self._patient = patient
        self._rng = np.random.default_rng([*seed, 0])
        attentive_s = LAPSE_S * (1 / patient.lapse_share - 1)
        self._lapse = _Spells([*seed, 1], now_s, (attentive_s, LAPSE_S), 1)
        self._sleep = _Spells([*seed, 2], now_s, (60 * patient.awake_min, NAP_S), _SLEEP_REGULARITY)
        self._mistaken: dict[str | None, str] = {}
        self._counting: str | None = None
        self._counts_until_s = now_s

    @property
    def asleep(self) -> bool:
        return self._sleep.on

    def hear_question(self, meant: str | None, offered: list[str]) -> None:
        others = [sound for sound in offered if sound != meant]
        slips = self._rng.random() < self._patient.slip_share
        self.slipped = slips and meant is not None and bool(others) and not self.asleep
        self._mistaken = {meant: others[self._rng.integers(len(others))]} if self.slipped else {}

    def hear_decision(self, now_s: float, *, answered: bool) -> None:
        self.slipped, self._mistaken = False, {}
        if answered:
            self._counts_until_s = now_s + self._rng.exponential(self._patient.counts_on_s)

    def attend(self, now_s: float, meant: str | None) -> str | None:
        """The sound that has their attention, when they mean to give it to `meant`."""
        self._lapse.advance(now_s)
        self._sleep.advance(now_s)
        awake_s = now_s - self._sleep.since_s
        self.vigour = 1 - self._patient.fatigue * min(awake_s / TIRED_AFTER_S, 1)
        if now_s >= self._counts_until_s:
            self._counting = self._mistaken.get(meant, meant)
        return None if self.asleep or self._lapse.on else self._counting
