"""Adds the uncued trials to the cued ones, unless they would do harm."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sklearn.utils.validation import has_fit_parameter

from models.box.arrays import Floats, Mask
from models.workstation._cutting import Cutter, Source
from models.workstation.decoders._uncued import contrast, screen
from models.workstation.training._uncued_trials import gather_uncued, uncued_rows
from models.workstation.training.dataset import Dataset
from models.workstation.training.fitting import Recipe, _features, _layout
from models.workstation.training.validation import HeldOut, cross_validate

_WORSE_Z = 1.64

log = logging.getLogger(__name__)


def with_uncued(
    sources: Sequence[Source],
    cutter: Cutter,
    cued: Dataset,
    judged: Mask,
    recipe: Recipe,
    held_out: HeldOut,
) -> tuple[Recipe, HeldOut]:
    """The recipe and the held-out scores to go on with. Only cued epochs are ever held out.

    Each fold labels the uncued trials afresh, without the cued epochs that it is tested on.
    """
    if not any(uncued_rows(source.recording.events).any() for source in sources):
        return recipe, held_out
    assert recipe.spatial is not None
    layout = _layout(recipe.plan, recipe.spatial)
    if not has_fit_parameter(recipe.decoder.make(layout), "uncued"):
        why = "only the default decoder learns from them"
    elif (uncued := gather_uncued(sources, cutter, recipe.spatial)) is None:
        why = "they have no usable epochs of a few named sounds"
    else:
        epochs = _features(cued, recipe.spatial).reshape(len(cued), -1, layout.components)
        times_s = layout.first_s + layout.bin_s * (np.arange(epochs.shape[1]) + 0.5)
        trials = screen(contrast(epochs, cued.targets, cued.weight)[1], uncued, times_s)
        why = "they show no response, or one to a single sound only"
        if trials is not None:
            pooled = replace(recipe, uncued=trials)
            scored = cross_validate(cued, pooled, judged)
            assert scored is not None  # the folds are the same
            if gain_z(scored.outputs, held_out.outputs, scored.data.targets) > -_WORSE_Z:
                return pooled, scored
            why = "with them, the cued trials are told apart less well"
    log.warning("Leaving out the uncued trials: %s.", why)
    return recipe, held_out


def gain_z(scores: Floats, rivals: Floats, targets: Mask) -> float:
    """By how many standard errors one AUC exceeds another on the same epochs (DeLong 1988)."""
    by_target = _placements(scores, targets) - _placements(rivals, targets)
    by_other = _placements(scores, ~targets) - _placements(rivals, ~targets)
    error = np.sqrt(by_target.var() / len(by_target) + by_other.var() / len(by_other))
    return float(by_target.mean() / (error or 1.0))


def _placements(scores: Floats, members: Mask) -> Floats:
    """For each member, the share of the others that it outscores."""
    others = np.sort(scores[~members])
    return np.asarray(np.searchsorted(others, scores[members]) / len(others))
