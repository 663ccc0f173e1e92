"""Samples and onsets in, one score per sound out. The daemon, `score` and `replay` all run this."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.box.arrays import Floats, Mask
from models.box.features.epochs import Cut, EpochCutter
from models.box.features.vectors import Binner, Vectoriser
from models.box.metadata import Calibration
from models.box.model import Model

# No one epoch may settle a trial, nor a lapse of attention rule a choice out.
_LAPSE_SHARE = 0.02
_FALSE_ALARM_SHARE = 0.002
_LARGEST_SCORE = 50.0


@dataclass(frozen=True)
class EpochScore:
    """`score` is the log-odds of "attended"; `llr` is the same, bounded. Both are 0 if unusable.

    `others_llr` is what the epoch says for the other choice; only a two-sided model has any.
    """

    tag: int
    score: float
    llr: float
    usable: bool
    others_llr: float = 0.0
    kept: float = 1.0  # the share of the response that the live electrodes pick up
    as_other: tuple[tuple[str, float], ...] = ()  # the score by each sound's own template, if any
    calibration: Calibration | None = field(default=None, repr=False, compare=False)


def log_odds(outputs: Floats, calibration: Calibration, kept: Floats | float = 1.0) -> Floats:
    """`kept` is the share of the response that the live electrodes still pick up."""
    midpoint = calibration.idle_mean + kept * calibration.separation / 2
    return np.asarray(calibration.slope * (outputs - midpoint))


def others_log_odds(
    outputs: Floats, calibration: Calibration, kept: Floats | float = 1.0
) -> Floats:
    if not calibration.two_sided:
        return np.zeros_like(outputs)
    return log_odds(2 * calibration.idle_mean - outputs, calibration, kept)


def bound(scores: Floats) -> Floats:
    """The likelihood ratio where each class now and then looks like the other."""
    growth = np.expm1(np.minimum(scores, _LARGEST_SCORE))  # so that 0 stays exactly 0
    return np.log1p((1 - _LAPSE_SHARE) * growth) - np.log1p(_FALSE_ALARM_SHARE * growth)


class Scorer:
    """`channels` names the columns of the samples to come."""

    def __init__(self, model: Model, channels: Sequence[str]) -> None:
        metadata = model.metadata
        self._model = model
        self._columns = np.array(model.columns(channels))
        self._cutter = EpochCutter(metadata.plan, len(metadata.channels))
        self._binner = Binner(metadata.plan)
        self._vectoriser = Vectoriser(metadata.spatial)
        self._output_of = {sound: column for column, sound in enumerate(metadata.sounds, start=1)}
        self._kept_without = np.array(metadata.calibration.kept_without)

    def push(self, samples_uv: NDArray[np.floating[Any]], valid: Mask | None = None) -> None:
        """Take the next (samples, channels). An epoch with a sample not `valid` is unusable."""
        self._cutter.push(samples_uv.take(self._columns, axis=1), valid)

    def mark(self, tag: int, onset_index: int, stimulus: str | None = None) -> None:
        """Ask for an epoch, ahead of its samples or up to 4 s late. Index 0 is the first pushed."""
        self._cutter.mark(tag, onset_index, stimulus)

    def reset_marks(self) -> None:
        """Forget every epoch not yet collected."""
        self._cutter.reset_marks()

    def collect(self) -> list[EpochScore]:
        """The epochs completed since the last call, in the order of their marks."""
        cuts = self._cutter.collect()
        scored = self._score(cuts)
        return [
            scored.get(row) or EpochScore(cut.tag, 0.0, 0.0, False) for row, cut in enumerate(cuts)
        ]

    def _score(self, cuts: list[Cut]) -> dict[int, EpochScore]:
        whole = {row: cut.epoch for row, cut in enumerate(cuts) if cut.epoch is not None}
        if not whole:
            return {}
        vectors = self._vectoriser(self._binner(list(whole.values())))
        columns = [self._output_of.get(cuts[row].stimulus or "", 0) for row in whole]
        every_output = self._model.graph.run(vectors.features)
        outputs = every_output[np.arange(len(whole)), columns]
        kept = np.where(vectors.dead, self._kept_without, 1.0).prod(axis=1)
        usable = vectors.usable & np.isfinite(outputs)
        outputs, calibration = np.where(usable, outputs, 0.0), self._model.metadata.calibration
        scores = log_odds(outputs, calibration, kept)
        llrs, others = bound(np.array([scores, others_log_odds(outputs, calibration, kept)]))
        as_other = log_odds(every_output, calibration, kept[:, None]) if self._output_of else scores
        return {
            row: EpochScore(
                cuts[row].tag,
                scores.item(at),
                llrs.item(at),
                True,
                others.item(at),
                kept.item(at),
                tuple((sound, as_other.item(at, to)) for sound, to in self._output_of.items()),
                calibration,
            )
            for at, row in enumerate(whole)
            if usable[at]
        }
