"""How long to wait for this listener, from the strength of their response."""

import math
from statistics import NormalDist

from models.box.metadata import Calibration

EXPECTED_SHARE = 0.8  # of the calibration's response: what the evidence expects
FEWEST_ROUNDS = 40
MOST_ROUNDS = 400
_USUAL_LOG_ODDS = math.log(6 * 99)  # one of six, at the default error
_MARGIN = 3.0  # times the mean length of a trial
_TRIALS_BEFORE_REST = (3, 6)
_UNHEARD_SHARE = 0.01  # how often the box may go to rest on a listener who keeps trying
_GIVEN_UP_SHARE = 0.04


def usual_rounds(calibration: Calibration) -> float:
    """The mean number of rounds in which an attended sound's evidence settles a trial."""
    return _USUAL_LOG_ODDS / _gain_and_variance(calibration)[0]


def longest_rounds(calibration: Calibration) -> int:
    """The limit of a trial where `max_rounds` is not set."""
    return math.ceil(min(max(_MARGIN * usual_rounds(calibration), FEWEST_ROUNDS), MOST_ROUNDS))


def trials_before_rest(calibration: Calibration) -> int:
    """How many trials in a row may end without an answer, where `rest_after_trials` is not set."""
    # It allows for a bad day, on which the evidence grows half as fast.
    missed = 1 - _share_settled(calibration, longest_rounds(calibration), gain_share=0.5)
    fewest, most = _TRIALS_BEFORE_REST
    needed = math.log(_UNHEARD_SHARE) / math.log(min(missed + _GIVEN_UP_SHARE, 0.99))
    return min(max(math.ceil(needed), fewest), most)


def _gain_and_variance(calibration: Calibration) -> tuple[float, float]:
    """Of the log-likelihood ratio of one attended epoch."""
    variance = max(calibration.slope * calibration.separation, 1e-9)
    return variance * (1 / EXPECTED_SHARE - 0.5), variance


def _share_settled(calibration: Calibration, rounds: int, gain_share: float) -> float:
    """The chance that a drifting random walk has reached the threshold (Wald's distribution)."""
    gain, variance = _gain_and_variance(calibration)
    drift, spread = gain_share * gain * rounds, math.sqrt(variance * rounds)
    below = NormalDist().cdf
    mirror = math.exp(2 * gain_share * gain * _USUAL_LOG_ODDS / variance)
    return below((drift - _USUAL_LOG_ODDS) / spread) + mirror * below(
        -(drift + _USUAL_LOG_ODDS) / spread
    )
