"""One epoch as the judge sees it, and the likelihood ratio that it gives a sound."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from models.box.scorer import _FALSE_ALARM_SHARE, _LAPSE_SHARE, _LARGEST_SCORE


class Heard(NamedTuple):
    """Deviations count the calibration's standard deviations above its idle mean."""

    sound: str
    deviation: float | None  # None if the epoch is unusable
    kept: float = 1.0  # the share of a response that the live electrodes pick up
    as_other: Mapping[str, float] | None = None  # by each sound's own template, where they differ


def ratio(deviation: float, response: float, kept: float) -> float:
    """For a response of that many standard deviations; bounded as the scorer's `bound` is."""
    growth = math.expm1(min(response * (deviation - kept * response / 2), _LARGEST_SCORE))
    return (1 + (1 - _LAPSE_SHARE) * growth) / (1 + _FALSE_ALARM_SHARE * growth)
