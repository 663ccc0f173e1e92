"""The noise in each epoch: what is left without the responses to any attended sound.

At 200 ms a sound, an epoch holds parts of several responses. The EEG is modelled as one response
at every attended onset, plus noise, and solved by least squares (as Smith and Kutas 2015 do).
"""

import numpy as np

from models.box.arrays import Floats, Mask

_RIDGE = 0.02  # of the attended epochs' count: a strict rhythm leaves some waves undetermined


def background(epochs: Floats, targets: Mask, onset_bins: Floats) -> Floats:
    """(epochs, bins, components), with the onsets in order and counted in bins."""
    bins = epochs.shape[1]
    # shifts[lag] moves a (bins, components) wave later by lag - bins.
    shifts = np.array([np.eye(bins, k=-lag) for lag in range(-bins, bins + 1)])
    present = _attended_by_lag(targets, onset_bins, bins)  # (epochs, lags)
    centred = present - present.mean(axis=0)

    paired = np.tensordot(centred.T @ centred, shifts, 1)  # (lags, bins, bins)
    normal = np.einsum("ltu,ltv->uv", shifts, paired) + _RIDGE * targets.sum() * np.eye(bins)
    by_lag = np.tensordot(centred, epochs, (0, 0))  # (lags, bins, components)
    response = np.linalg.solve(normal, np.einsum("ltu,ltc->uc", shifts, by_lag))

    left = np.tensordot(-centred, shifts @ response, 1)
    left += epochs  # in place, since a long recording's epochs are large
    left -= left.mean(axis=0)
    return left


def _attended_by_lag(targets: Mask, onset_bins: Floats, bins: int) -> Floats:
    """(epochs, lags) counts of attended onsets. One between two lags is shared between them."""
    attended = onset_bins[targets]
    first = np.searchsorted(attended, onset_bins - bins, "right")
    end = np.searchsorted(attended, onset_bins + bins, "left")
    present = np.zeros((len(targets), 2 * bins + 2))
    for step in range(int((end - first).max())):
        rows = np.flatnonzero(first + step < end)
        lag, part = np.divmod(attended[first[rows] + step] - onset_bins[rows] + bins, 1)
        present[rows, lag.astype(np.intp)] += 1 - part
        present[rows, lag.astype(np.intp) + 1] += part
    return present[:, :-1]
