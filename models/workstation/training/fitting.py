"""What is learnt from data. All that rests on labels is learnt afresh in each fold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import has_fit_parameter

from models.box.arrays import Floats
from models.box.features.vectors import Binned, Vectoriser, Vectors
from models.box.files.recording import NOT_KNOWN
from models.box.metadata import EpochPlan, Matrix, Spatial
from models.workstation.decoders._uncued import UncuedTrials
from models.workstation.decoders.catalogue import Decoder, Estimator, FeatureShape
from models.workstation.training.dataset import Dataset

SMALLEST_PROBABILITY = 1e-4  # float32 holds 1 - p well down to here
_TAIL_FREEDOM = 4
_COVARIANCE_STEPS = 12
_COVARIANCE_SAMPLES = 12_000
_RIDGE = 1e-4  # keeps bridged or average-referenced channels invertible
_MOST_COMPONENTS = 20  # the decoder's cost grows with their cube
_PROBES = 2400  # epochs times channels
_STRETCH_S = 15.0


@dataclass(frozen=True)
class Recipe:
    decoder: Decoder
    plan: EpochPlan
    azimuth_deg: Mapping[str, float]
    spatial: Spatial | None = None  # else it is learnt in each fit
    uncued: UncuedTrials | None = None  # as `spatial` gives them


@dataclass(frozen=True)
class Fitted:
    spatial: Spatial
    estimator: Estimator

    @property
    def sounds(self) -> tuple[str, ...]:
        """Those with a response of their own."""
        return tuple(getattr(self.estimator, "sounds_", ()))

    def features(self, data: Dataset) -> Floats:
        return _features(data, self.spatial)

    def outputs(self, features: Floats, sounds: NDArray[np.str_]) -> Floats:
        """The estimator's scores, which the ONNX graph must reproduce."""
        if self.sounds:
            return np.asarray(self.estimator.decision_function(features, sounds.tolist()))
        if hasattr(self.estimator, "decision_function"):
            return np.asarray(self.estimator.decision_function(features), dtype=np.float64)
        probabilities = np.maximum(self.estimator.predict_proba(features), SMALLEST_PROBABILITY)
        return np.asarray(np.log(probabilities[:, 1] / probabilities[:, 0]), dtype=np.float64)

    def kept_without(self, data: Dataset) -> tuple[float, ...]:
        """For each channel, the share of the response that is left when it goes flat."""
        assert isinstance(data.epochs, Binned)
        channels = np.eye(data.epochs.flat.shape[1], dtype=bool)
        rows = np.flatnonzero(data.targets)[: _PROBES // len(channels)]
        probe, probed = data[rows], data.epochs[rows]

        def response(dead: NDArray[np.bool_]) -> float:
            epochs = replace(probed, flat=probed.flat | dead)
            features = self.features(replace(probe, epochs=epochs))
            rise = self.outputs(features, probe.sounds) - self.outputs(-features, probe.sounds)
            return float(rise.mean())

        whole = response(np.zeros(len(channels), dtype=bool))
        return tuple(
            float(np.clip(response(dead) / whole, 0.1, 1)) if whole > 0 else 1.0
            for dead in channels
        )


def fit(data: Dataset, recipe: Recipe) -> Fitted:
    spatial = recipe.spatial or _fit_spatial(data, recipe)
    features = _features(data, spatial)
    estimator = recipe.decoder.make(_layout(recipe.plan, spatial))
    # Epochs outside any trial are grouped by stretches of time instead.
    trials = np.where(data.trial == NOT_KNOWN, -1 - data.onset_s // _STRETCH_S, data.trial)
    hints: dict[str, object] = {"sounds": data.sounds.tolist(), "azimuth_deg": recipe.azimuth_deg}
    hints |= {"trials": trials, "weights": data.weight, "uncued": recipe.uncued}
    hints["onset_s"] = data.onset_s
    taken = {name: hint for name, hint in hints.items() if has_fit_parameter(estimator, name)}
    estimator.fit(features, data.targets.astype(int), **taken)
    return Fitted(spatial, estimator)


def _fit_spatial(data: Dataset, recipe: Recipe) -> Spatial:
    """It sees no labels."""
    assert isinstance(data.epochs, Binned)
    context_bins = sum(edge < 0 for edge in recipe.plan.bin_edges)
    covariance_uv2 = _robust_covariance(data.epochs.bins_uv[:, context_bins:])
    return Spatial(
        covariance_uv2=_matrix(covariance_uv2),
        whitening=_matrix(_whitening(covariance_uv2)) if recipe.decoder.robust else None,
        context_bins=context_bins,
    )


def _layout(plan: EpochPlan, spatial: Spatial) -> FeatureShape:
    edges_s = np.array(plan.bin_edges[spatial.context_bins :]) / plan.rate_hz
    components = len((spatial.whitening or spatial.covariance_uv2)[0])
    return FeatureShape(components, np.diff(edges_s).mean(), edges_s[0])


def _features(data: Dataset, spatial: Spatial) -> Floats:
    epochs = data.epochs
    return (epochs if isinstance(epochs, Vectors) else Vectoriser(spatial)(epochs)).features


def _robust_covariance(bins_uv: Floats) -> Floats:
    """The scatter of a multivariate Student-t fit, which blinks barely move."""
    samples = bins_uv.reshape(-1, bins_uv.shape[2])
    samples = samples[:: len(samples) // _COVARIANCE_SAMPLES + 1]
    floor = 1e-6 * np.median(np.abs(samples)) ** 2 + 1e-12
    covariance = np.diag(np.median(np.abs(samples), axis=0) ** 2 + floor)
    for _ in range(_COVARIANCE_STEPS):
        distances = np.einsum("nc,nc->n", samples @ np.linalg.inv(covariance), samples)
        weights = 1 / (_TAIL_FREEDOM + distances)
        covariance = (samples.T * weights) @ samples / weights.sum()
        covariance += np.diag(_RIDGE * np.diag(covariance) + floor)
    return covariance


def _whitening(covariance: Floats) -> Floats:
    """(channels, components): the strongest principal axes of the scaled channels."""
    scales = np.sqrt(np.diag(covariance))
    powers, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
    kept = np.flatnonzero(powers > 3 * _RIDGE)[-_MOST_COMPONENTS:]
    return np.asarray(axes[:, kept] / np.sqrt(powers[kept]) / scales[:, None])


def _matrix(array: Floats) -> Matrix:
    return tuple(map(tuple, array.tolist()))
