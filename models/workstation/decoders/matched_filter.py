"""The default decoder: a likelihood ratio for a learnt response in stationary noise."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from models.box.arrays import Floats, Indices, Mask
from models.workstation.decoders._overlap import background
from models.workstation.decoders._uncued import UncuedTrials, contrast, learn
from models.workstation.decoders.base import GraphWriter, TwoClassDecoder
from models.workstation.decoders.per_sound import SoundAverages, responses_by_sound, score_offsets
from models.workstation.decoders.response import (
    ResponseModel,
    delay,
    invert,
    stationary_covariance,
)

# Three-point Gauss-Hermite quadrature over a response's latency, in standard deviations.
_JITTER_STEPS = np.sqrt(3) * np.array([-1.0, 0.0, 1.0])
_JITTER_LOG_WEIGHTS = np.log([1 / 6, 2 / 3, 1 / 6])
_FEWEST_EPOCHS = 5  # of each sound in each class
_MOST_SOUNDS = 64


class MatchedFilter(TwoClassDecoder):
    """Rows of X hold one bin after another, each with `components` whitened values.

    Given the `sounds` of the epochs, it learns a response per sound where they differ in more
    than their `trials` do. Then `sounds_` lists them, and `effects_` says how they differ. This
    needs every sound to have been the target in two trials or more.
    """

    def __init__(
        self,
        components: int = 1,
        bin_s: float = 0.025,
        first_s: float = 0.0,
        jitter_s: float = 0.012,
    ) -> None:
        self.components = components
        self.bin_s = bin_s
        self.first_s = first_s
        self.jitter_s = jitter_s

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sounds: Sequence[str] | None = None,
        azimuth_deg: Mapping[str, float] | None = None,
        trials: ArrayLike | None = None,
        weights: Floats | None = None,
        uncued: UncuedTrials | None = None,
        onset_s: Floats | None = None,
    ) -> Self:
        """Given `onset_s`, the responses that overlap an epoch are not taken for noise.

        `weights` and `uncued` trials bear on the common response alone.
        """
        features, targets = self._check_training(X, y, (np.float64, np.float32))
        epochs = features.reshape(len(features), -1, self.components)
        # The plain contrast stays the response: the fitted one loses where the wave is slow.
        rest, average = contrast(epochs, targets, weights)
        if onset_s is not None and (np.diff(onset_s) > 0).all():
            noise = stationary_covariance(background(epochs, targets, onset_s / self.bin_s))
        else:
            noise = stationary_covariance(epochs - rest - targets[:, None, None] * average.wave)
        if uncued is not None:
            share = uncued.epoch_count / (uncued.epoch_count + len(targets))
            noise = (1 - share) * noise + share * uncued.noise
        model = ResponseModel(self._times_s(len(rest)), noise, invert(noise))
        if uncued is not None:
            average = learn(average, uncued, model)
        common = model.denoise(average.wave[None], 1 / average.count)

        self.sounds_: tuple[str, ...] = ()
        self.effects_: tuple[str, ...] = ()
        self.coef_, self.intercept_ = self._filters(model, common, rest)
        names, heard = np.unique([""] if sounds is None else sounds, return_inverse=True)
        groups = np.arange(len(targets)) if trials is None else np.asarray(trials, dtype=np.intp)
        if len(rest) < 2 or not _each_was_cued(heard, targets, groups):
            return self

        attended = [targets & (heard == sound) for sound in range(len(names))]
        responses, self.effects_ = responses_by_sound(
            model,
            common[0],
            SoundAverages.of([(epochs[rows] - rest, groups[rows]) for rows in attended]),
            [(azimuth_deg or {}).get(name) for name in names.tolist()],
        )
        coef, intercept = self._filters(model, np.concatenate([common, responses]), rest)
        scores = _mix_latencies(features, coef[1:], intercept[1:])[~targets]  # (epochs, sounds)
        own = (scores - scores.mean(axis=0))[np.arange(len(scores)), heard[~targets]]
        offsets = score_offsets(own, heard[~targets], groups[~targets])
        intercept[1:] -= offsets[:, None]
        self.effects_ += ("offset",) * bool(offsets.any())
        if self.effects_:
            self.sounds_, self.coef_, self.intercept_ = tuple(names.tolist()), coef, intercept
        return self

    def decision_function(self, X: ArrayLike, sounds: Sequence[str] | None = None) -> Floats:
        """The log-likelihood ratio of each epoch. An unknown sound gets the common response."""
        scores = _mix_latencies(self._check_features(X), self.coef_, self.intercept_)
        column_of = {sound: column for column, sound in enumerate(self.sounds_, start=1)}
        columns = 0 if sounds is None else [column_of.get(sound, 0) for sound in sounds]
        return np.asarray(scores[np.arange(len(scores)), columns])

    def write_graph(self, node: GraphWriter, features: str) -> str:
        products = node("MatMul", features, self.coef_.reshape(self.intercept_.size, -1).T)
        grouped = node("Reshape", products, np.array([-1, *self.intercept_.shape]))
        return node("ReduceLogSumExp", node("Add", grouped, self.intercept_), axes=[2], keepdims=0)

    def _times_s(self, bins: int) -> Floats:
        return self.first_s + self.bin_s * (np.arange(bins) + 0.5)

    def _filters(
        self, model: ResponseModel, responses: Floats, rest: Floats
    ) -> tuple[Floats, Floats]:
        """Weights (responses, latencies, features) and intercepts (responses, latencies)."""
        delays = _JITTER_STEPS * self.jitter_s / self.bin_s
        waves = np.array([[delay(wave, bins).ravel() for bins in delays] for wave in responses])
        coef = waves @ model.precision
        midpoints = rest.ravel() + waves / 2  # between an ignored and an attended epoch
        return coef, _JITTER_LOG_WEIGHTS - (coef * midpoints).sum(axis=2)


def _each_was_cued(heard: Indices, targets: Mask, trials: Indices) -> bool:
    """Otherwise what sets a sound apart may only be its place beside the sounds that were."""
    return 0 < heard.max() < _MOST_SOUNDS and all(
        min((rows & targets).sum(), (rows & ~targets).sum()) >= _FEWEST_EPOCHS
        and np.ptp(trials[rows & targets]) > 0
        for rows in heard == np.unique(heard)[:, None]
    )


def _mix_latencies(features: Floats, coef: Floats, intercept: Floats) -> Floats:
    """(epochs, responses) log-likelihood ratios."""
    return np.asarray(logsumexp(np.tensordot(features, coef, (1, 2)) + intercept, axis=2))
