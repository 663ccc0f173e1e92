"""Tells from a short cued run whether a model still fits the listener and the cap."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from models.box.arrays import Floats, Mask
from models.box.model import Model

Finding = Literal["fits", "unsure", "misfit"]

_FEWEST_EPOCHS = 8  # of each class
_SURE_Z = 2.58  # strict, because the check looks again after every trial
_LIKELY_Z = 1.64
_FITTING_SHARE = 0.6  # of the calibration's AUC above chance


def area_under_curve(scores: Floats, targets: Mask) -> float:
    """The chance that a target outscores a non-target; a tie counts half."""
    others = np.sort(scores[~targets])
    below, not_above = (np.searchsorted(others, scores[targets], side) for side in _SIDES)
    return float((below + not_above).mean() / (2 * len(others)))


_SIDES: tuple[Literal["left"], Literal["right"]] = ("left", "right")


def still_fits(model: Model, llrs: Sequence[float], targets: Sequence[int]) -> Finding:
    """Compare today's AUC with chance and with the calibration's. Void epochs have `llr` 0."""
    gain, error = _gain_and_error(llrs, targets)
    if gain >= _FITTING_SHARE * (model.metadata.assessment.auc - 0.5):
        return "fits" if gain > _SURE_Z * error else "unsure"
    return "misfit" if _falls_short(model, llrs, targets) else "unsure"


def _falls_short(model: Model, llrs: Sequence[float], targets: Sequence[int]) -> bool:
    """Whether today's AUC is likely below the calibration's, by however little."""
    gain, error = _gain_and_error(llrs, targets)
    return gain + _LIKELY_Z * error < model.metadata.assessment.auc - 0.5


def _responds(llrs: Sequence[float], targets: Sequence[int]) -> bool:
    gain, error = _gain_and_error(llrs, targets)
    return gain > _SURE_Z * error


def _gain_and_error(llrs: Sequence[float], targets: Sequence[int]) -> tuple[float, float]:
    """The AUC above chance, and its standard error under chance: infinite for too few epochs."""
    scores = np.asarray(llrs, dtype=np.float64)
    usable = np.isfinite(scores) & (scores != 0)
    attended = np.asarray(targets)[usable] == 1
    counts = int(attended.sum()), int((~attended).sum())
    if min(counts) < _FEWEST_EPOCHS:
        return 0.0, math.inf
    error = math.sqrt((sum(counts) + 1) / (12 * math.prod(counts)))
    return area_under_curve(scores[usable], attended) - 0.5, error
