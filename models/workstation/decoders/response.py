"""Estimates an evoked response from a noisy average, with a prior learnt from that average."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from models.box.arrays import Floats

_SHRINKAGE = 0.1
_PEAK_S, _SPREAD_S = 0.38, 0.25  # where attention effects lie, before the data have a say
_SMOOTHNESS_S = 0.05
_ENVELOPE_SMOOTHNESS_S = 0.06
_ENVELOPE_INERTIA = 0.3
_FIRST_POWER = 0.03  # of the background's
_STEPS = 5


def stationary_covariance(residuals: Floats) -> Floats:
    """Block-Toeplitz covariance of (epochs, bins, components) noise, tapered and shrunk.

    Background EEG is stationary, so each block depends only on the lag between two bins
    (Sosulski and Tangermann 2022).
    """
    count, bins, size = residuals.shape
    flat = residuals.reshape(count, -1)
    full = (flat.T @ flat / count).reshape(bins, size, bins, size)
    taper = (1 - np.arange(bins) / bins) ** 2
    by_lag = np.array([np.diagonal(full, lag, 0, 2).mean(axis=-1) for lag in range(bins)])
    by_lag *= taper[:, None, None]  # (lags, components, components)
    by_signed_lag = np.concatenate([by_lag[:0:-1].mT, by_lag])  # from 1 - bins to bins - 1
    lags = np.subtract.outer(np.arange(bins), np.arange(bins)).T
    blocks = by_signed_lag[lags + bins - 1]  # (bins, bins, components, components)
    covariance = blocks.transpose(0, 2, 1, 3).reshape(bins * size, -1)
    power = np.trace(covariance) / len(covariance) or 1.0
    return np.asarray((1 - _SHRINKAGE) * covariance + _SHRINKAGE * power * np.eye(len(covariance)))


def invert(covariance: Floats) -> Floats:
    factor, _ = linalg.cho_factor(covariance, lower=True, check_finite=False)
    lower = np.tril(linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0])
    return np.asarray(lower + np.tril(lower, -1).T)


def delay(response: Floats, bins: Floats | float) -> Floats:
    """A (bins, components) wave, later by a number of bins that may vary along it.

    The wave keeps its end values beyond its ends: a step there would look like a sharp response.
    """
    index = np.arange(len(response))
    source = np.clip(index - bins, 0, index[-1])
    slope = (response[-1] - response[0]) / max(index[-1], 1)
    bends = response - response[0] - np.outer(index, slope)
    interpolation = np.sinc(np.subtract.outer(source, index))
    return np.asarray(response[0] + np.outer(source, slope) + interpolation @ bends)


@dataclass(frozen=True)
class ResponseModel:
    """A Gaussian process over (bins, components): smooth in time, with a free spatial covariance.

    Maximising the marginal likelihood finds the few scalp patterns and the stretch of time that
    hold the response, and shrinks all else to zero.
    """

    times_s: Floats
    noise: Floats  # covariance of one epoch
    precision: Floats

    def denoise(self, averages: Floats, noise_share: float) -> Floats:
        """Posterior means of (waves, bins, components) that share a prior.

        Each has `noise_share` of one epoch's noise covariance.
        """
        temporal, spatial = self.learn_prior(averages, noise_share)
        total = np.kron(temporal, spatial) + noise_share * self.noise  # (features, features)
        factor = linalg.cho_factor(total, lower=True, overwrite_a=True, check_finite=False)
        duals = linalg.cho_solve(factor, averages.reshape(len(averages), -1).T).T
        return np.asarray(temporal @ duals.reshape(averages.shape) @ spatial)

    def first_prior(self) -> tuple[Floats, Floats]:
        """The (bins, bins) and (components, components) covariances before any data."""
        return self._temporal(self._first_envelope()), self._first_spatial()

    def learn_prior(self, averages: Floats, noise_share: float) -> tuple[Floats, Floats]:
        """The same two, moved until the averages hold as much power as they lead one to expect."""
        count, bins, size = averages.shape
        envelope, spatial = self._first_envelope(), self._first_spatial()
        for _ in range(_STEPS):
            temporal = self._temporal(envelope)
            inverse = invert(np.kron(temporal, spatial) + noise_share * self.noise)
            blocks = inverse.reshape(bins, size, bins, size)
            # Each average, weighted by the inverse of its covariance: (waves, bins, components).
            duals = (averages.reshape(count, -1) @ inverse).reshape(averages.shape)

            found_in_time = (duals @ spatial @ duals.mT).mean(axis=0)  # (bins, bins)
            expected_in_time = np.einsum("tcud,cd->tu", blocks, spatial)
            envelope = envelope * self._envelope_step(
                (found_in_time * temporal).sum(axis=1), (expected_in_time * temporal).sum(axis=1)
            )
            found_in_space = (duals.mT @ temporal @ duals).mean(axis=0)  # (components, components)
            expected_in_space = np.einsum("tcud,tu->cd", blocks, temporal)
            spatial = _spatial_step(spatial @ found_in_space @ spatial, expected_in_space)
        return self._temporal(envelope), spatial

    def surprise(self, averages: Floats, noise_share: float) -> float:
        """How many standard deviations more these look like responses than noise does."""
        temporal = self._temporal(self._first_envelope())
        count, bins, _ = averages.shape
        duals = (averages.reshape(count, -1) @ self.precision).reshape(averages.shape)
        energy = float((duals * (temporal @ duals)).sum()) / noise_share
        # The prior times the precision, (features, features), gives the energy's moments in noise.
        product = (temporal @ self.precision.reshape(bins, -1)).reshape(self.precision.shape)
        mean = count * float(np.trace(product))
        variance = 2 * count * float((product * product.T).sum())
        return float((energy - mean) / np.sqrt(variance))

    def _first_envelope(self) -> Floats:
        return np.asarray(np.exp(-0.5 * ((self.times_s - _PEAK_S) / _SPREAD_S) ** 2))

    def _first_spatial(self) -> Floats:
        size = len(self.noise) // len(self.times_s)
        return np.asarray(_FIRST_POWER * np.diag(self.noise).mean() * np.eye(size))

    def _gaps_s(self) -> Floats:
        return np.abs(np.subtract.outer(self.times_s, self.times_s))

    def _temporal(self, envelope: Floats) -> Floats:
        distance = np.sqrt(3) * self._gaps_s() / _SMOOTHNESS_S  # Matern 3/2
        return np.asarray(np.outer(envelope, envelope) * (1 + distance) * np.exp(-distance))

    def _envelope_step(self, found: Floats, expected: Floats) -> Floats:
        """Raise the prior where more was found than expected; the spatial part keeps the scale."""
        if expected.sum() <= 0:
            return np.ones_like(expected)
        smoother = np.exp(-0.5 * (self._gaps_s() / _ENVELOPE_SMOOTHNESS_S) ** 2)
        smoother /= smoother.sum(axis=1, keepdims=True)
        inertia = _ENVELOPE_INERTIA * expected.mean()
        ratio = (np.maximum(smoother @ found, 0) + inertia) / (
            np.maximum(smoother @ expected, 0) + inertia
        )
        return np.asarray((ratio / ratio.mean()) ** 0.25)


def _spatial_step(found: Floats, expected: Floats) -> Floats:
    """The majorise-minimise update: the K that solves K expected K = found."""
    root = _square_root(expected)
    inverse_root = np.linalg.inv(root)
    return np.asarray(inverse_root @ _square_root(root @ found @ root) @ inverse_root)


def _square_root(matrix: Floats) -> Floats:
    values, axes = np.linalg.eigh(matrix)
    return np.asarray(axes * np.sqrt(np.maximum(values, 0)) @ axes.T)
