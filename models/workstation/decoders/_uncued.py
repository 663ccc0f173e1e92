"""Learns the response from trials in which nobody knows which sound was attended, if any.

It is expectation-maximisation with soft labels, after Kindermans et al. 2014. Each trial is
labelled by the response as all the others show it, so that its own noise cannot confirm itself.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import linalg, sparse
from scipy.special import logsumexp, softmax

from models.box.arrays import Floats, Indices, Mask
from models.workstation.decoders.response import ResponseModel, invert, stationary_covariance

_AXES = 100  # of the prior's strongest; the rest hold next to no response
_PRIOR_STEPS = 3
_LABEL_STEPS = 5
# The share of a recording's trials in which the listener attends, and its prior.
_ATTENDED_SHARES = np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97])
_SHARE_LOG_PRIOR = np.log(np.array([1, 1, 1, 1, 1, 2, 2]) / 9)
_LARGEST_LOG_RATIO = 50.0
_SHUFFLES = 99
_MOST_AS_GOOD = 1  # of the shuffles, so that trials without a response pass 2 times in 100
_MOST_TESTED_TRIALS = 150


@dataclass(frozen=True)
class Average:
    """An estimate of the response, as noisy as the mean of `count` epochs."""

    wave: Floats  # (bins, components)
    count: float


@dataclass(frozen=True)
class Beliefs:
    """What is known of each trial besides its EEG."""

    priors: Floats  # (trials, sounds); a row sums to 1, given that some sound was attended
    confirmed: Mask  # the listener surely attended
    recording: Indices
    weight: Floats

    def __getitem__(self, trials: Mask | Indices) -> "Beliefs":
        return Beliefs(*(getattr(self, field.name)[trials] for field in fields(self)))


@dataclass(frozen=True)
class UncuedEpochs:
    """In time order. `trial` and `sound` index the rows and columns of `beliefs.priors`."""

    epochs: Floats  # (epochs, bins, components)
    trial: Indices
    sound: Indices
    beliefs: Beliefs

    def __getitem__(self, rows: Mask) -> "UncuedEpochs":
        trials, trial = np.unique(self.trial[rows], return_inverse=True)
        return UncuedEpochs(self.epochs[rows], trial, self.sound[rows], self.beliefs[trials])


@dataclass(frozen=True)
class UncuedTrials:
    """All that `learn` needs of the epochs. Each was taken less the mean of its round."""

    sums: Floats  # (trials, sounds, features)
    counts: Floats  # (trials, sounds): an attended sound's sum holds the response so many times
    scatter: Floats  # (features, features): the covariance of a sum, for a count of 1
    noise: Floats  # (features, features): the stationary covariance of an epoch
    epoch_count: float
    beliefs: Beliefs


def contrast(epochs: Floats, targets: Mask, weights: Floats | None) -> tuple[Floats, Average]:
    """The mean of the ignored (epochs, bins, components), and how the attended differ from it."""
    by_class = np.array([~targets, targets]) * (1.0 if weights is None else weights)
    counts = by_class.sum(axis=1)
    rest, attended = np.tensordot(by_class / counts[:, None], epochs, 1)
    return rest, Average(attended - rest, float(1 / (1 / counts).sum()))


def learn(cued: Average, uncued: UncuedTrials, model: ResponseModel) -> Average:
    """The response in the cued and the uncued trials together."""
    pooled, labels = cued, np.zeros_like(uncued.counts)
    for step in range(_PRIOR_STEPS):
        axes, powers = _principal_axes(model, pooled, uncued.scatter, broad=not step)
        labeller = _Labeller(cued, uncued, axes, powers)
        labels = labeller.settle(uncued.sums @ axes, labels)[0]
        shares = _shares(labels, uncued)  # (trials, sounds)
        count = cued.count + float((shares * uncued.counts).sum())
        total = np.tensordot(shares, uncued.sums, 2).reshape(cued.wave.shape)
        pooled = Average((cued.count * cued.wave + total) / count, count)
    return pooled


def screen(cued: Average, uncued: UncuedEpochs, times_s: Floats) -> UncuedTrials | None:
    """The guard. None unless the trials hold a response, and to more than one sound.

    Otherwise sleep would dilute the response, and a sound that is striking by itself would be
    taken for an attended one.
    """
    trial_count = len(uncued.beliefs.priors)
    tested = uncued[uncued.trial % -(-trial_count // _MOST_TESTED_TRIALS) == 0]
    by_sound = _attention_by_sound(cued, tested, times_s)
    if by_sound is not None and 2 * by_sound.max() > by_sound.sum():
        by_sound = _attention_by_sound(cued, tested[tested.sound != by_sound.argmax()], times_s)
    return None if by_sound is None else _summarise(uncued)


def _attention_by_sound(cued: Average, uncued: UncuedEpochs, times_s: Floats) -> Floats | None:
    """How many trials each sound was attended in, or None if shuffled sounds fit as well.

    The order within a round was drawn at random, so the test holds on any EEG.
    """
    trials = _summarise(uncued) if len(uncued.trial) else None
    if trials is None or not trials.counts.any():
        return None
    model = ResponseModel(times_s, trials.noise, invert(trials.noise))
    axes, powers = _principal_axes(model, cued, trials.scatter, broad=True)
    labeller, unlabelled = _Labeller(cued, trials, axes, powers), np.zeros_like(trials.counts)
    labels, evidence = labeller.settle(trials.sums @ axes, unlabelled)

    rounds = _number_rounds(uncued)
    projected = _less_round_means(uncued.epochs, rounds) @ axes  # (epochs, axes)
    by_round, rng, as_good = np.argsort(rounds, kind="stable"), np.random.default_rng(0), 0
    shuffled = np.empty_like(projected)
    for _ in range(_SHUFFLES):
        shuffled[by_round] = projected[np.lexsort((rng.random(len(rounds)), rounds))]
        as_good += labeller.settle(_sum_by_sound(shuffled, uncued), unlabelled)[1] >= evidence
        if as_good > _MOST_AS_GOOD:
            return None
    return np.asarray(labels.sum(axis=0))


class _Labeller:
    """Works on axes along which the noise is white and the prior has variances `powers`."""

    def __init__(self, cued: Average, uncued: UncuedTrials, axes: Floats, powers: Floats) -> None:
        self._cued_sum, self._cued_count = cued.count * cued.wave.ravel() @ axes, cued.count
        self._uncued, self._powers = uncued, powers

    def settle(self, sums: Floats, labels: Floats) -> tuple[Floats, float]:
        """(trials, sounds) chances of "attended" from (trials, sounds, axes), and the evidence."""
        evidence, squares = 0.0, sums**2
        for _ in range(_LABEL_STEPS):
            log_ratios = self._log_ratios(sums, squares, _shares(labels, self._uncued))
            labels, evidence = _weigh(log_ratios, self._uncued.beliefs)
        return labels, evidence

    def _log_ratios(self, sums: Floats, squares: Floats, shares: Floats) -> Floats:
        """(trials, sounds): attended against ignored, with the response's doubt integrated out."""
        counts = self._uncued.counts
        own_sum = (shares[:, None] @ sums)[:, 0]  # (trials, axes), as is all that follows
        own_count = (shares * counts).sum(axis=1, keepdims=True)
        others_count = self._cued_count + own_count.sum() - own_count
        doubt = self._powers / (1 + self._powers * others_count)
        response = doubt * (self._cued_sum + own_sum.sum(axis=0) - own_sum)
        widening = 1 + counts.max(axis=1, keepdims=True) * doubt

        match = sums @ (response / widening)[..., None]  # (trials, sounds, 1), as is the next
        energy = squares @ (doubt / widening)[..., None]
        expected = counts * (response**2 / widening).sum(axis=1, keepdims=True)
        freedom = np.log(widening).sum(axis=1, keepdims=True)
        log_ratios = match[..., 0] + (energy[..., 0] - expected - freedom) / 2
        return np.where(counts > 0, log_ratios, 0.0)


def _weigh(log_ratios: Floats, beliefs: Beliefs) -> tuple[Floats, float]:
    """Soft labels, with each recording's share of attended trials learnt from its trials."""
    odds = beliefs.priors * np.exp(log_ratios.clip(-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO))
    shares = np.where(beliefs.confirmed[:, None], _ATTENDED_SHARES[-1], _ATTENDED_SHARES)
    likelihood = shares * odds.sum(axis=1, keepdims=True) + 1 - shares  # (trials, shares)
    by_recording = np.tile(_SHARE_LOG_PRIOR, (beliefs.recording.max() + 1, 1))
    np.add.at(by_recording, beliefs.recording, np.log(likelihood))
    belief = softmax(by_recording, axis=1)[beliefs.recording]  # (trials, shares)
    labels = odds * (belief * shares / likelihood).sum(axis=1, keepdims=True)
    return labels, float(logsumexp(by_recording, axis=1).sum())


def _shares(labels: Floats, uncued: UncuedTrials) -> Floats:
    """How much each (trial, sound) counts. No one sound may outweigh all the others."""
    shares = labels * uncued.beliefs.weight[:, None]
    by_sound = (shares * uncued.counts).sum(axis=0)
    return np.asarray(shares * np.minimum((by_sound.sum() - by_sound) / (by_sound + 1e-9), 1))


def _principal_axes(
    model: ResponseModel, average: Average, scatter: Floats, broad: bool
) -> tuple[Floats, Floats]:
    """(features, axes) that whiten the sums, and the prior's variance along each.

    A few cued trials may have missed where the response lies, so the first prior is `broad`.
    """
    prior = np.kron(*model.learn_prior(average.wave[None], 1 / average.count))
    if broad:
        prior = (prior + np.kron(*model.first_prior())) / 2
    strongest = max(len(prior) - _AXES, 0), len(prior) - 1
    powers, axes = linalg.eigh(prior, model.noise, subset_by_index=strongest, check_finite=False)
    variances = np.maximum(((scatter @ axes) * axes).sum(axis=0), 1e-3)
    return axes / np.sqrt(variances), np.maximum(powers, 0) / variances


def _summarise(uncued: UncuedEpochs) -> UncuedTrials:
    rounds = _number_rounds(uncued)
    centred = _less_round_means(uncued.epochs, rounds)
    counts = _sum_by_sound(1 - 1 / np.bincount(rounds)[rounds, None], uncued)[..., 0]
    priors = uncued.beliefs.priors * (counts > 0)
    priors /= np.maximum(priors.sum(axis=1, keepdims=True), 1e-9)
    return UncuedTrials(
        sums=_sum_by_sound(centred, uncued),
        counts=counts,
        scatter=centred.T @ centred / max(counts.sum(), 1),
        noise=stationary_covariance(uncued.epochs - uncued.epochs.mean(axis=0)),
        epoch_count=float(uncued.beliefs.weight[uncued.trial].sum()),
        beliefs=replace(uncued.beliefs, priors=priors),
    )


def _number_rounds(uncued: UncuedEpochs) -> Indices:
    """A round lasts until one of its sounds comes again, so lost epochs do not shift the next."""
    rounds, count = [], 0
    open_rounds: dict[int, tuple[int, set[int]]] = {}
    for trial, sound in zip(uncued.trial.tolist(), uncued.sound.tolist(), strict=True):
        if trial not in open_rounds or sound in open_rounds[trial][1]:
            open_rounds[trial], count = (count, set()), count + 1
        open_rounds[trial][1].add(sound)
        rounds.append(open_rounds[trial][0])
    return np.array(rounds)


def _less_round_means(epochs: Floats, rounds: Indices) -> Floats:
    """(epochs, features), without the slow drift and the response that all sounds share."""
    features = epochs.reshape(len(epochs), -1)
    means = _sum_by(rounds, features, rounds.max() + 1) / np.bincount(rounds)[:, None]
    return np.asarray(features - means[rounds])


def _sum_by_sound(values: Floats, uncued: UncuedEpochs) -> Floats:
    """From (epochs, n) to (trials, sounds, n)."""
    trials, sounds = uncued.beliefs.priors.shape
    sums = _sum_by(uncued.trial * sounds + uncued.sound, values, trials * sounds)
    return sums.reshape(trials, sounds, -1)


def _sum_by(groups: Indices, values: Floats, group_count: int) -> Floats:
    members = np.ones(len(groups)), (groups, np.arange(len(groups)))
    return np.asarray(sparse.csr_array(members, (group_count, len(groups))) @ values)
