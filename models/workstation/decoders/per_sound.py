"""How each sound's response departs from the common one, where the data show that it does.

A sound is attended for whole trials, and attention varies by trial. So an effect must stand out
both from the noise and from the differences between trials of one and the same sound.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from scipy.special import logsumexp, softmax

from models.box.arrays import Floats, Indices
from models.workstation.decoders.response import ResponseModel, delay

_DELAYS_S = np.linspace(-0.2, 0.2, 41)
_DELAY_SPREADS_S = (0.015, 0.03, 0.06, 0.1)
_DELAY_EVIDENCE = 1.0  # log Bayes factor against one latency for all, which is about -5 if true
_ALIGNMENTS = 3
_LATE_RAMP_S = (0.22, 0.38)  # the P300 can move while the N200 stays
_SURPRISE = 3.0  # standard deviations
_TRIAL_MARGIN = 2.0  # times what the differences between trials give by themselves


@dataclass(frozen=True)
class SoundAverages:
    """Each sound's attended epochs, less the non-target mean: (sounds, bins, components)."""

    means: Floats
    wobbles: Floats  # alternate trials subtracted: as noisy as `means`, with no response left
    counts: Floats

    @classmethod
    def of(cls, epochs_and_trials: Sequence[tuple[Floats, Indices]]) -> "SoundAverages":
        means, wobbles = [], []
        for epochs, trials in epochs_and_trials:
            odd = np.unique(trials, return_inverse=True)[1] % 2 == 1
            means.append(epochs.mean(axis=0))
            wobbles.append((epochs[odd].mean(axis=0) - epochs[~odd].mean(axis=0)) * odd.std())
        counts = np.array([len(epochs) for epochs, _ in epochs_and_trials], dtype=float)
        return cls(np.array(means), np.array(wobbles), counts)


def responses_by_sound(
    model: ResponseModel,
    common: Floats,
    averages: SoundAverages,
    azimuths_deg: Sequence[float | None],
) -> tuple[Floats, tuple[str, ...]]:
    """(sounds, bins, components) responses, and the names of the effects that they hold."""
    responses, effects = _align(model, common, averages)
    weights = np.sqrt(averages.counts / averages.counts.mean())
    residuals = averages.means - responses
    noise_share = 1 / averages.counts.mean()
    for name, contrasts in _contrasts(weights, azimuths_deg).items():
        waves = np.tensordot(contrasts * weights, residuals, 1)
        by_trial = model.surprise(
            np.tensordot(contrasts * weights, averages.wobbles, 1), noise_share
        )
        if model.surprise(waves, noise_share) > _SURPRISE + _TRIAL_MARGIN * max(by_trial, 0):
            found = model.denoise(waves, noise_share)
            responses = responses + np.tensordot((contrasts / weights).T, found, 1)
            effects += (name,)
    return responses, effects


def score_offsets(scores: Floats, sounds: Indices, trials: Indices) -> Floats:
    """How much higher each sound scores than the others when it is not attended, shrunk.

    A louder or nearer sound evokes more by itself, which must not count as attention. `scores`
    are those of non-targets, and `sounds` number them from 0.
    """
    counts = np.bincount(sounds)
    offsets = np.bincount(sounds, scores) / counts
    residuals = scores - offsets[sounds]
    cells = np.unique(np.column_stack([sounds, trials]), axis=0, return_inverse=True)[1].ravel()
    cell_freedom, freedom = cells.max() + 1 - len(counts), len(counts) - 1
    if min(cell_freedom, freedom) < 1 or not residuals.any():
        return np.zeros(len(counts))
    # An analysis of variance, in which a cell is one sound in one trial.
    between_cells = (np.bincount(cells, residuals) ** 2 / np.bincount(cells)).sum() / cell_freedom
    statistic = counts @ offsets**2 / max(between_cells, residuals.var())
    chance_spread = np.sqrt(2 * freedom * (1 + freedom / cell_freedom))
    if statistic < freedom + _SURPRISE * chance_spread:
        return np.zeros(len(counts))
    return np.asarray(offsets * (1 - freedom / statistic))


def _align(
    model: ResponseModel, common: Floats, averages: SoundAverages
) -> tuple[Floats, tuple[str, ...]]:
    """The common response, with all of it or its late part at each sound's own latency."""
    means, counts = averages.means, averages.counts
    late = np.interp(model.times_s, _LATE_RAMP_S, (0, 1))
    whole = np.ones_like(late)
    by_sound, moving = max(
        ((_find_delays(model, common, part, means, counts)[1], part) for part in (whole, late)),
        key=itemgetter(0),
    )
    by_trial = _find_delays(model, common, moving, common + averages.wobbles, counts)[1]
    if by_sound < _DELAY_EVIDENCE + _TRIAL_MARGIN * max(by_trial, 0):
        return np.array([common] * len(means)), ()
    wave = common
    for _ in range(_ALIGNMENTS):
        delays = _find_delays(model, wave, moving, means, counts)[0]
        delays -= np.average(delays, weights=counts)
        aligned = [_undelay(mean, bins * moving) for mean, bins in zip(means, delays, strict=True)]
        wave = model.denoise(np.average(aligned, 0, counts)[None], 1 / counts.sum())[0]
    return np.array([delay(wave, bins * moving) for bins in delays]), ("latency",)


def _undelay(wave: Floats, bins: Floats) -> Floats:
    index = np.arange(len(wave))
    return delay(wave, -np.interp(index, np.maximum.accumulate(index - bins), bins))


def _find_delays(
    model: ResponseModel, wave: Floats, moving: Floats, means: Floats, counts: Floats
) -> tuple[Floats, float]:
    """Posterior mean delays in bins, and the log Bayes factor for there being any."""
    delays = _DELAYS_S / (model.times_s[1] - model.times_s[0])
    shifted = np.array([delay(wave, bins * moving).ravel() for bins in delays])
    filters = shifted @ model.precision  # (delays, features)
    match = means.reshape(len(means), -1) @ filters.T - (shifted * filters).sum(axis=1) / 2
    gain_over_no_delay = counts[:, None] * (match - match[:, len(delays) // 2, None])
    log_priors = -0.5 * np.outer(1 / np.array(_DELAY_SPREADS_S), _DELAYS_S) ** 2
    log_priors -= logsumexp(log_priors, axis=1, keepdims=True)  # (spreads, delays)
    joint = gain_over_no_delay + log_priors[:, None]  # (spreads, sounds, delays)
    evidence = logsumexp(joint, axis=2).sum(axis=1)  # (spreads,)
    return softmax(joint[evidence.argmax()], axis=1) @ delays, float(evidence.max())


def _contrasts(weights: Floats, azimuths_deg: Sequence[float | None]) -> dict[str, Floats]:
    """Orthonormal (contrasts, sounds) that, with the common mean, span all the sounds."""
    angles = np.radians([np.nan if azimuth is None else azimuth for azimuth in azimuths_deg])
    basis = weights[None] / np.linalg.norm(weights)
    contrasts = {}
    for name, direction in (("side", np.sin(angles)), ("front-rear", np.cos(angles))):
        contrast = np.nan_to_num(direction) * weights
        contrast -= contrast @ basis.T @ basis
        if np.linalg.norm(contrast) > 0.1:
            contrasts[name] = contrast[None] / np.linalg.norm(contrast)
            basis = np.vstack([basis, contrasts[name]])
    if len(basis) < len(weights):
        contrasts["shape"] = np.linalg.svd(basis)[2][len(basis) :]
    return contrasts
