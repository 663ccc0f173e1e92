"""When a calibration has enough, by a rule that does not flatter it.

It counts information and not success: it stops once the response's size is known to about a
tenth, so a lucky start can raise the estimate by only a few parts in a hundred.
"""

from statistics import NormalDist

import numpy as np

from models.box._listener.lesson import FULL_CALIBRATION_ROUNDS, MOST_LOOKS
from models.workstation.training import Trained
from models.workstation.training.verdict import SIGNIFICANCE

_ENOUGH_Z = 10.0
# Looks before the last must be all but sure, so that looking often finds no response more often
# than looking once does (Haybittle and Peto).
_EARLY_SIGNIFICANCE = 0.0004
_HOPELESS_AFTER_TARGETS = 240


def significance(last_look: bool) -> float:
    spent = (MOST_LOOKS - 1) * _EARLY_SIGNIFICANCE
    return SIGNIFICANCE - spent if last_look else _EARLY_SIGNIFICANCE


def progress(trained: Trained, targets: int, first_model: bool) -> float:
    """From 0 to 1. `targets` counts those that were held out."""
    epochs = int(np.isfinite(trained.held_out_scores).sum())
    separation = np.sqrt(2) * NormalDist().inv_cdf(min(max(trained.auc, 0.5), 0.9999))
    share = separation**2 * targets * max(1 - targets / epochs, 0.5) / _ENOUGH_Z**2
    if first_model:  # a weak one is better than none, and use will improve it
        share = max(share, targets / FULL_CALIBRATION_ROUNDS)
    return float(min(share, 0.95 if trained.verdict == "none" else 1.0))


def hopeless(trained: Trained, targets: int) -> bool:
    return targets >= _HOPELESS_AFTER_TARGETS and trained.auc <= 0.5
