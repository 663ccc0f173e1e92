"""Keeps the way to help open when the last sound seems to stand out by itself.

The judge takes such a sound's own response off its scores. If it takes too much, a listener who
keeps counting that sound is never heard, and only confirms its view. So the sound is heard
uncorrected where it leads no further than the offer of help, which another sound must answer.
"""

import math

FIRST_PAUSE_S = 150.0


class BenefitOfDoubt:
    def __init__(self) -> None:
        self.renew()

    def is_given(self, now_s: float) -> bool:
        return now_s >= self._from_s

    def renew(self) -> None:
        self._from_s, self._pause_s = -math.inf, FIRST_PAUSE_S

    def withdraw(self, now_s: float) -> None:
        """Help was offered in vain. Each pause is longer, so that a sleeper is left alone."""
        self._from_s, self._pause_s = now_s + self._pause_s, 2 * self._pause_s
