"""From epochs to feature vectors: bins, dead electrodes, drift and artifacts."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from models.box.arrays import Floats, Indices, Mask
from models.box.features.epochs import Epoch
from models.box.metadata import EpochPlan, Spatial

_DEAD_POWER_RATIO = 100.0  # ten times quieter or louder than the other electrodes
_SILENT_POWER_RATIO = 1e-3  # of the calibration's power: whatever that is, it is not EEG
_QUIETEST_BACKGROUND = 0.6  # of the calibration's power; bounds how far drift may amplify
_CHANCE_LOG_POWER = 2.5  # how far the log of one block's power strays without any drift
_OWN_COVARIANCE_SHARE = 0.15


@dataclass(frozen=True)
class Binned:
    """A batch of epochs, along the first axis."""

    bins_uv: Floats  # (epochs, bins, channels)
    flat: Mask  # (epochs, channels)
    background_uv2: Floats  # (epochs, channels, channels)
    background_blocks: Floats  # (epochs,)

    def __getitem__(self, rows: Mask | Indices) -> "Binned":
        return Binned(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class Vectors:
    features: Floats  # (epochs, bins * components), one bin after another
    dead: Mask  # (epochs, channels)

    def __getitem__(self, rows: Mask | Indices) -> "Vectors":
        return Vectors(self.features[rows], self.dead[rows])

    @property
    def usable(self) -> Mask:
        return np.asarray(2 * self.dead.sum(axis=1) <= self.dead.shape[1])


class Binner:
    """Averages the samples between the plan's bin edges."""

    def __init__(self, plan: EpochPlan) -> None:
        edges = np.array(plan.bin_edges) - plan.window[0]
        self._starts, self._stop = edges[:-1], edges[-1]
        self._widths = np.diff(edges)[:, None]

    def __call__(self, epochs: Sequence[Epoch]) -> Binned:
        sums_uv = [np.add.reduceat(epoch.window_uv[: self._stop], self._starts) for epoch in epochs]
        return Binned(
            np.array(sums_uv) / self._widths,
            np.array([epoch.flat for epoch in epochs]),
            np.array([epoch.background.covariance_uv2 for epoch in epochs]),
            np.array([epoch.background.blocks for epoch in epochs], dtype=float),
        )


class Vectoriser:
    def __init__(self, spatial: Spatial) -> None:
        self._covariance_uv2 = np.array(spatial.covariance_uv2)
        self._power_uv2 = np.diag(self._covariance_uv2)
        self._whitening = None if spatial.whitening is None else np.array(spatial.whitening)
        self._context_bins = spatial.context_bins
        self._latest: tuple[bytes | None, Floats] = None, np.empty(0)

    def __call__(self, epochs: Binned) -> Vectors:
        dead = self._find_dead(epochs)
        bins, background = epochs.bins_uv, epochs.background_uv2
        if dead.any():
            bins, background = bins.copy(), background.copy()
            for pattern in np.unique(dead[dead.any(axis=1)], axis=0):
                rows, repair = (dead == pattern).all(axis=1), self._repair(pattern)
                bins[rows] = bins[rows] @ repair
                background[rows] = repair.T @ background[rows] @ repair
        if self._whitening is not None:
            today = self._whiten_today(self._whitening, background, epochs.background_blocks)
            bins = _damp_artifacts(bins @ today)
        return Vectors(bins[:, self._context_bins :].reshape(len(bins), -1), dead)

    def _whiten_today(self, whitening: Floats, background: Floats, blocks: Floats) -> Floats:
        """(epochs, channels, components). Live, five epochs in a row share one background."""
        key = background.tobytes() + blocks.tobytes() if len(blocks) == 1 else None
        if key is not None and key == self._latest[0]:
            return self._latest[1]
        today = whitening @ _undo_drift(whitening.T @ background @ whitening, blocks)
        if key is not None:
            self._latest = key, today
        return today

    def _find_dead(self, epochs: Binned) -> Mask:
        bins_uv = epochs.bins_uv
        power = np.einsum("ntc,ntc->nc", bins_uv, bins_uv) / (bins_uv.shape[1] * self._power_uv2)
        # Of two medians, the one nearer the calibration's power: half the channels may be bad.
        ranked, size = np.sort(power, axis=1), power.shape[1]
        typical = np.minimum(np.maximum(ranked[:, (size - 1) // 2], 1), ranked[:, size // 2])[
            :, None
        ]
        odd = (power > typical * _DEAD_POWER_RATIO) | (power < typical / _DEAD_POWER_RATIO)
        return np.asarray(epochs.flat | odd | (typical < _SILENT_POWER_RATIO))

    def _repair(self, dead: Mask) -> Floats:
        """The matrix that replaces dead channels by what the live ones predict of them."""
        live = ~dead
        repair = np.zeros_like(self._covariance_uv2)
        repair[live] = np.linalg.solve(
            self._covariance_uv2[live][:, live], self._covariance_uv2[live]
        )
        return repair


def _undo_drift(background: Floats, blocks: Floats) -> Floats:
    """The symmetric matrices that bring today's whitened background back to unit covariance.

    A change that chance could explain is left alone, so tracking adds no noise of its own.
    """
    powers, axes = np.linalg.eigh(background)
    chance = np.exp(_CHANCE_LOG_POWER / np.sqrt(np.maximum(blocks, 1)))[:, None]
    powers = np.minimum(np.maximum(powers / chance, 1), powers * chance)
    powers = np.where(blocks[:, None] > 0, np.maximum(powers, _QUIETEST_BACKGROUND), 1)
    return np.asarray(axes / np.sqrt(powers)[:, None] @ axes.mT)


def _damp_artifacts(bins: Floats) -> Floats:
    """Turn down each direction in which this one epoch is loud, and keep the others.

    This is the gradient of a matrix Student-t log-likelihood, which makes a linear decoder the
    locally best detector in noise whose covariance changes from epoch to epoch.
    """
    _, count, size = bins.shape
    own = bins.mT @ bins * (_OWN_COVARIANCE_SHARE / count)
    return np.asarray(bins @ np.linalg.inv(own + (1 - _OWN_COVARIANCE_SHARE) * np.eye(size)))
