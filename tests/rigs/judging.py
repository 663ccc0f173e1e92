"""Trials for a judge, made of scores and with no EEG."""

from itertools import chain

import numpy as np

from appliance.presets.order import shuffled_rounds
from models.box._judge import Terms
from models.box.metadata import Calibration
from models.box.scorer import EpochScore, bound
from models.box.settings import StoppingRule

SOUNDS = "abcdef"
WEAK, STRONG = 1.0, 3.0  # responses, in standard deviations
VOID = EpochScore(0, 0.0, 0.0, False)


def calibration(response, **more):
    expected = 0.8 * response
    return Calibration(slope=expected, idle_mean=0, separation=expected, kept_without=(), **more)


def epoch(response, deviation, **more):
    score = 0.8 * response * (deviation - 0.4 * response)
    return EpochScore(0, score, float(bound(np.array(score))), True, **more)


def terms(offered=SOUNDS, **more):
    return Terms(**{"priors": dict.fromkeys(offered, 1.0), "rule": StoppingRule()} | more)


def run(judge, response, rng, shares=None, noise=1.0, **options):
    """One trial, in which each sound draws its share of the response."""
    judge.open(terms(**options))
    for sound in chain.from_iterable(shuffled_rounds(SOUNDS, rng)):
        deviation = noise * rng.normal() + response * (shares or {}).get(sound, 0)
        if decision := judge.add(sound, epoch(response, deviation)):
            judge.close(decision.choice)
            return decision.choice
    raise AssertionError
