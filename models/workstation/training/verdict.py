"""From held-out scores to calibrated evidence, and to what a listener can expect."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.box._listener.patience import EXPECTED_SHARE, FEWEST_ROUNDS, longest_rounds
from models.box._listener.summary import summarise
from models.box.arrays import Floats
from models.box.files.recording import NOT_KNOWN
from models.box.fit_check import area_under_curve
from models.box.metadata import Assessment, Calibration, Verdict
from models.box.scorer import bound, log_odds, others_log_odds
from models.box.settings import StoppingRule
from models.workstation.training.dataset import Dataset
from models.workstation.training.validation import HeldOut, permutation_p
from sabci._text import plain

SIGNIFICANCE = 0.01
_GOOD_RIGHT_SHARE = 0.8  # within the shortest limit that a trial has
_GIVE_UP_ODDS = 25.0
_USUAL_CHOICES = 6
_MOST_SIMULATED_CHOICES = 36
_SIMULATED_TRIALS = 200
_OVERLAP_S = 0.9
_LEAST_SEPARATION = 0.01  # standard deviations: scores keep their order, and weigh nothing


@dataclass(frozen=True)
class _Forecast:
    selection_s: float = 0.0
    right_share: float = 0.0
    wrong_share: float = 0.0
    right_soon_share: float = 0.0


def calibrate(held_out: HeldOut, two_sided: bool) -> Calibration:
    """The log-likelihood ratio of an attended sound against one heard by an idle listener.

    A ratio made for a weaker response than the true one is still valid evidence, and loses little;
    one made for a stronger response soon loses everything. So it expects less than was seen.
    """
    outputs, targets = _tame(held_out.outputs), held_out.data.targets
    attended, ignored = outputs[targets], outputs[~targets]
    idle_mean = (attended.mean() + ignored.mean()) / 2 if two_sided else _idle_mean(held_out)
    variance = float(max(ignored.var(), (ignored.var() + attended.var()) / 2)) or 1.0
    separation = EXPECTED_SHARE * (attended.mean() - idle_mean)
    separation = max(separation, _LEAST_SEPARATION * variance**0.5)
    return Calibration(
        slope=float(separation / variance),
        idle_mean=float(idle_mean),
        separation=float(separation),
        kept_without=(),
        two_sided=two_sided,
        ignored=_ignored_by_sound(ignored, held_out.data.sounds[~targets]),
    )


def _ignored_by_sound(outputs: Floats, sounds: NDArray[np.str_]) -> dict[str, tuple[float, int]]:
    names = np.unique(sounds[sounds != ""]).tolist()
    if not 1 < len(names) <= _MOST_SIMULATED_CHOICES:
        return {}
    return {
        name: (float(outputs[own].mean() - outputs[~own].mean()), int(own.sum()))
        for name, own in ((name, sounds == name) for name in names)
    }


def _idle_mean(held_out: HeldOut) -> float:
    """Non-targets are no sample of idle EEG: responses to the targets nearby push them down.

    For a matched filter, the share of a response that leaks into a neighbour's score equals the
    correlation of the two scores' noise, which is measured here. The result is never below the
    mean for EEG unrelated to the sounds, which mirrored epochs give, so that a slip in timing
    selects nothing either.
    """
    outputs, targets = _tame(held_out.outputs), held_out.data.targets
    onset_s, ignored = held_out.data.onset_s, outputs[~targets].mean()
    noise = outputs - np.where(targets, outputs[targets].mean(), ignored)
    sums = np.append(0, noise.cumsum())
    following = sums[np.searchsorted(onset_s, onset_s + _OVERLAP_S)] - sums[1:]
    leak = np.clip(-2 * (noise @ following) / (noise @ noise or 1.0), 0, 1)
    unrelated = (outputs.mean() + _tame(held_out.mirrored).mean()) / 2
    return float(max(ignored + leak * (outputs.mean() - ignored), min(unrelated, outputs.mean())))


def assess(
    held_out: HeldOut,
    calibration: Calibration,
    epoch_end_s: float,
    significance: float = SIGNIFICANCE,
) -> Assessment:
    auc = area_under_curve(held_out.outputs, held_out.data.targets)
    p_value = permutation_p(held_out)
    choices = _count_choices(held_out.data)
    verdict: Verdict = "none"
    forecast = _Forecast()
    if p_value <= significance and auc > 0.5:
        both = (
            log_odds(held_out.outputs, calibration),
            others_log_odds(held_out.outputs, calibration),
        )
        llrs = bound(np.column_stack(both))
        forecast = _simulate(llrs, held_out.data, choices, epoch_end_s, longest_rounds(calibration))
        verdict = "good" if forecast.right_soon_share >= _GOOD_RIGHT_SHARE else "weak"
    selection_s = round(forecast.selection_s, 1)
    return Assessment(
        verdict=verdict,
        summary=plain(summarise(verdict, forecast.right_share, selection_s)),
        auc=round(auc, 4),
        p_value=p_value,
        choices=choices,
        right_share=forecast.right_share,
        wrong_share=forecast.wrong_share,
        selection_s=selection_s,
    )


def _tame(outputs: Floats) -> Floats:
    """Pull in the wild scores that artifacts give a decoder without robust features."""
    low, high = np.quantile(outputs, [0.05, 0.95])
    return np.asarray(outputs.clip(2 * low - high, 2 * high - low))


def _count_choices(data: Dataset) -> int:
    pairs = set(zip(data.trial.tolist(), data.sounds.tolist(), strict=True))
    counts = Counter(trial for trial, sound in pairs if sound and trial != NOT_KNOWN)
    most = max(counts.values(), default=0)
    return min(most, _MOST_SIMULATED_CHOICES) if most > 1 else _USUAL_CHOICES


def _simulate(
    llrs: Floats, data: Dataset, choices: int, epoch_end_s: float, rounds: int
) -> _Forecast:
    """The default stopping rule on trials drawn from the held-out (epochs, own and others') llrs.

    The first choice is the attended one. All the trials run at once, a round at a time.
    """
    rng, rule = np.random.default_rng(0), StoppingRule()
    attended, ignored = llrs[data.targets], llrs[~data.targets]
    evidence = np.zeros((_SIMULATED_TRIALS, choices))  # of the trials still open
    prior_odds = (1 - rule.idle_prior) / rule.idle_prior / choices
    right = wrong = right_soon = rounds_heard = 0
    for number in range(rounds):
        draws = rng.choice(ignored, evidence.shape)  # (trials, choices, 2)
        draws[:, 0] = rng.choice(attended, len(evidence))
        own, others = draws[..., 0], draws[..., 1]
        evidence += own + others.sum(axis=1, keepdims=True) - others
        odds = prior_odds * np.exp(evidence)
        chosen = odds / (1 + odds.sum(axis=1, keepdims=True)) >= 1 - rule.tolerated_error
        given_up = np.exp(evidence.clip(max=0)).mean(axis=1) * _GIVE_UP_ODDS < 1
        right, wrong = right + int(chosen[:, 0].sum()), wrong + int(chosen[:, 1:].sum())
        right_soon = right if number < FEWEST_ROUNDS else right_soon
        rounds_heard += len(evidence)
        evidence = evidence[~(chosen.any(axis=1) | given_up)]
    # Sounds that share an onset, as on a screen, share the time until the next.
    onsets_s = np.unique(data.onset_s)
    epoch_s = float(np.median(np.diff(onsets_s))) * len(onsets_s) / len(data)
    epochs = (rounds_heard / _SIMULATED_TRIALS - 0.5) * choices  # a trial ends within its round
    shares = (count / _SIMULATED_TRIALS for count in (right, wrong, right_soon))
    return _Forecast(epochs * epoch_s + epoch_end_s, *shares)
