"""Are selections right as often as they claim? Real epochs of thirteen more people.

They come already cut, so they enter the feature path after the filters. Each block of four
characters calibrates in turn; the row and the column of every other one are one-of-six trials.
"""

from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from benchmarks.decoder.table import header, row
from models.box.evidence import Trial
from models.box.features.vectors import Binned
from models.box.fit_check import area_under_curve
from models.box.metadata import EpochPlan
from models.box.scorer import bound, log_odds
from models.box.settings import StoppingRule
from models.workstation.decoders.catalogue import DECODERS
from models.workstation.training.dataset import Dataset
from models.workstation.training.fitting import Recipe, fit
from models.workstation.training.validation import cross_validate
from models.workstation.training.verdict import calibrate
from tests.rigs.real_eeg import SHARED, recording_names

BLOCK_CHARACTERS = 4
SPACING_S = 0.125  # assumed, since the files hold no onsets; it only says which epochs overlap
PLAN = EpochPlan(rate_hz=21, filter_sections=(), window=(0, 14), bin_edges=tuple(range(15)))
TOLERATED_ERRORS = (0.1, 0.05, 0.01, 0.001)


def load(path):
    with np.load(path) as file:
        bins, codes, targets = file["epochs"].mT.astype(float), file["code"], file["target"] == 1
        characters = np.cumsum(np.diff(file["character"], prepend=file["character"][0]) != 0)
    count, _, size = bins.shape
    rows = np.arange(count)
    epochs = Binned(
        bins, np.zeros((count, size), bool), np.zeros((count, size, size)), np.zeros(count)
    )
    onset_s = SPACING_S * rows + 5 * characters
    return Dataset(epochs, targets, codes.astype(str), onset_s, characters, rows)


def evidence(data, block, decoder):
    """The test epochs, and their evidence."""
    known, recipe = data.trial // BLOCK_CHARACTERS == block, Recipe(DECODERS[decoder], PLAN, {})
    fitted, test = fit(data[known], recipe), data[~known]
    calibration = calibrate(cross_validate(data[known], recipe), two_sided=False)
    return test, bound(log_odds(fitted.outputs(fitted.features(test), test.sounds), calibration))


class Selection(NamedTuple):
    right: bool
    slip: bool  # all 15 rounds speak for this choice and against the cue
    confidence: float
    rounds: float


def decide(test, llrs, rule):
    """The selection of each trial, or None."""
    groups = 2 * test.trial + (test.sounds.astype(int) > 6)
    for group in np.unique(groups):
        rows = groups == group
        sounds, trial = test.sounds[rows], Trial(sorted(set(test.sounds[rows])), rule)
        steps = (trial.add(*epoch) for epoch in zip(sounds, llrs[rows], strict=True))
        used = next((count for count, done in enumerate(steps, start=1) if done), len(sounds))
        choice, confidence = astuple(trial.finish())
        chosen, cued = sounds == choice, test.targets[rows]
        slip = min(llrs[rows][chosen].sum(), -llrs[rows][cued].sum()) > np.log(100)
        yield choice and Selection(cued[chosen].all(), slip, confidence, used / 6)


def report(label, scored):
    for error in TOLERATED_ERRORS:
        rule = StoppingRule(tolerated_error=error)
        trials = [trial for split in scored for trial in decide(*split, rule)]
        made = np.array([trial for trial in trials if trial], dtype=float)
        right, slip, confidence, rounds = made.mean(axis=0)
        wrong = f"{round((1 - right) * len(made))} ({round(slip * len(made))})"
        shares = f"{confidence:.4f}", f"{right:.4f}"
        row(label, str(error), f"{len(made)} of {len(trials)}", wrong, *shares, f"{rounds:.1f}")


def main():
    recording_names()  # ends here without real EEG
    people = [load(path) for path in sorted(SHARED.glob("eeg-epochs/*.npz"))]
    splits = [
        (data, block) for data in people for block in np.unique(data.trial // BLOCK_CHARACTERS)
    ]
    scored = [evidence(*split, "default") for split in splits]
    columns = "`tolerated_error`", "Selections", "Wrong (slips)", "Confidence", "Right", "Rounds"
    header(f"Selections by {len(people)} more people. Real EEG, visual.", "Calibration", *columns)
    report(
        "first block", [one for one, (_, block) in zip(scored, splits, strict=True) if not block]
    )
    report("each block", scored)
    ours, lda = (
        np.array([area_under_curve(llrs, test.targets) for test, llrs in group])
        for group in (scored, [evidence(*split, "lda") for split in splits])
    )
    print(
        f"\nMean AUC {ours.mean():.3f}, against {lda.mean():.3f} for `lda`; "
        f"ahead in {(ours > lda).sum()} of {len(splits)} splits."
    )


if __name__ == "__main__":
    main()
