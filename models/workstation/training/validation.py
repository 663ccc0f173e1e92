"""Cross-validation in time order, and the test of its result against chance."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from models.box.arrays import Floats, Indices, Mask
from models.box.files.recording import NOT_KNOWN
from models.workstation.training.dataset import Dataset
from models.workstation.training.fitting import Recipe, fit

FOLDS = 6
_FEWEST_FOLDS = 3
_FEWEST_TO_FIT = 3  # epochs of each class
_PERMUTATIONS = 4999


@dataclass(frozen=True)
class HeldOut:
    """For each epoch of `data`, what a decoder that never saw its fold made of it."""

    data: Dataset
    fold: Indices
    outputs: Floats
    mirrored: Floats  # for the epoch with its sign flipped


def assign_folds(data: Dataset) -> Indices:
    """Stretches of time with about as many of the rarer class each, cut between trials.

    Where there are too few trials for that, the cuts fall anywhere.
    """
    rows = np.arange(len(data))
    last_row = dict(zip(data.trial.tolist(), rows.tolist(), strict=True))
    ends = np.where(data.trial == NOT_KNOWN, rows, [last_row[t] for t in data.trial.tolist()])
    between_trials = 1 + np.flatnonzero(np.maximum.accumulate(ends) == rows)
    cuts = _even_cuts(data.targets, between_trials)
    if len(cuts) < _FEWEST_FOLDS:
        cuts = _even_cuts(data.targets, rows + 1)
    return np.searchsorted(cuts, rows, side="right")


def _even_cuts(targets: Mask, allowed: Indices) -> Indices:
    rarer = targets if targets.mean() <= 0.5 else ~targets
    shares = np.cumsum(rarer)[allowed - 1] / rarer.sum()
    wanted = np.arange(1, FOLDS) / FOLDS
    nearest = np.abs(np.subtract.outer(wanted, shares)).argmin(axis=1)
    return np.unique([*allowed[nearest], len(targets)])


def cross_validate(data: Dataset, recipe: Recipe, judged: Mask | None = None) -> HeldOut | None:
    """None where the classes lie so far apart in time that no fold can be fitted.

    Epochs that are not `judged` are only trained on.
    """
    if judged is None or judged.all():
        fold = assign_folds(data)
    elif 0 < data.targets[judged].sum() < judged.sum():
        fold = np.full(len(data), -1)
        fold[judged] = assign_folds(data[judged])
    else:
        return None
    span_s = (recipe.plan.window[1] - recipe.plan.window[0]) / recipe.plan.rate_hz
    outputs, mirrored = np.full((2, len(data)), np.nan)
    for number in np.unique(fold[fold >= 0]):
        test = data[fold == number]
        # An epoch that shares samples with the test fold must not be trained on.
        apart = (data.onset_s < test.onset_s[0] - span_s) | (
            data.onset_s > test.onset_s[-1] + span_s
        )
        if min(data.targets[apart].sum(), (~data.targets[apart]).sum()) >= _FEWEST_TO_FIT:
            fitted = fit(data[apart], recipe)
            features = fitted.features(test)
            outputs[fold == number] = fitted.outputs(features, test.sounds)
            mirrored[fold == number] = fitted.outputs(-features, test.sounds)
    scored = np.isfinite(outputs) & np.isfinite(mirrored)
    if min(data.targets[scored].sum(), (~data.targets[scored]).sum()) < _FEWEST_TO_FIT:
        return None
    return HeldOut(
        data if scored.all() else data[scored], fold[scored], outputs[scored], mirrored[scored]
    )


def permutation_p(held_out: HeldOut) -> float:
    """How often labels rotated within each fold match the scores' ranks as well as the true ones.

    Rotation keeps the rhythm of the labels and the drift of the scores. Every pair of epochs
    meets twice in a cross-validation, once each way round, which can double the variance of the
    true statistic; so the rotated ones are widened by the square root of two.
    """
    rng = np.random.default_rng(0)
    observed, rotated = 0.0, np.zeros(_PERMUTATIONS)
    for number in np.unique(held_out.fold):
        rows = held_out.fold == number
        ranks = stats.rankdata(held_out.outputs[rows]) / rows.sum()
        spectrum = np.fft.fft(ranks - ranks.mean()) * np.fft.fft(held_out.data.targets[rows]).conj()
        by_rotation = np.fft.ifft(spectrum).real  # the targets' summed rank, at each rotation
        observed += by_rotation[0]
        rotated += rng.choice(by_rotation, _PERMUTATIONS)
    return float((1 + (np.sqrt(2) * rotated >= observed - 1e-9).sum()) / (1 + _PERMUTATIONS))
