"""From held-out scores to calibrated evidence, and to what a listener can expect."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from models.box._patience import EXPECTED_SHARE
from models.box.arrays import Floats
from models.box.evidence import Trial
from models.box.files.recording import NOT_KNOWN
from models.box.fit_check import area_under_curve
from models.box.metadata import Assessment, Calibration, Verdict
from models.box.scorer import bound, log_odds, others_log_odds
from models.box.settings import StoppingRule
from models.workstation.training.dataset import Dataset
from models.workstation.training.validation import HeldOut, permutation_p

SIGNIFICANCE = 0.01
_GOOD_RIGHT_SHARE = 0.8
_USUAL_CHOICES = 6
_MOST_SIMULATED_CHOICES = 36
_SIMULATED_TRIALS = 200
_OVERLAP_S = 0.9
_LEAST_SEPARATION = 0.01  # standard deviations: scores keep their order, and weigh nothing


@dataclass(frozen=True)
class _Forecast:
    right_share: float
    wrong_share: float
    selection_s: float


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
    )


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


def assess(held_out: HeldOut, calibration: Calibration, epoch_end_s: float) -> Assessment:
    auc = area_under_curve(held_out.outputs, held_out.data.targets)
    p_value = permutation_p(held_out)
    choices = _count_choices(held_out.data)
    verdict: Verdict = "none"
    forecast = _Forecast(0.0, 0.0, 0.0)
    if p_value <= SIGNIFICANCE and auc > 0.5:
        both = (
            log_odds(held_out.outputs, calibration),
            others_log_odds(held_out.outputs, calibration),
        )
        llrs = bound(np.column_stack(both))
        forecast = _simulate(llrs, held_out.data, choices, epoch_end_s)
        verdict = "good" if forecast.right_share >= _GOOD_RIGHT_SHARE else "weak"
    return Assessment(
        verdict=verdict,
        summary=_summarise(verdict, forecast),
        auc=round(auc, 4),
        p_value=p_value,
        choices=choices,
        right_share=forecast.right_share,
        wrong_share=forecast.wrong_share,
        selection_s=round(forecast.selection_s, 1),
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


def _simulate(llrs: Floats, data: Dataset, choices: int, epoch_end_s: float) -> _Forecast:
    """Run the box's default stopping rule on trials drawn from the held-out epochs."""
    rng, rule = np.random.default_rng(0), StoppingRule()
    names = [str(number) for number in range(choices)]
    decided: Counter[bool | None] = Counter()
    epochs = 0
    for number in range(_SIMULATED_TRIALS):
        attended = number % choices
        draws = rng.choice(llrs[~data.targets], (rule.round_limit, choices))
        draws[:, attended] = rng.choice(llrs[data.targets], rule.round_limit)
        trial = Trial(names, rule)
        for index, evidence in enumerate(draws.reshape(-1, 2).tolist()):
            if trial.add(names[index % choices], *evidence):
                break
        choice = trial.finish().choice
        decided[None if choice is None else choice == names[attended]] += 1
        epochs += index
    # Sounds that share an onset, as on a screen, share the time until the next.
    onsets_s = np.unique(data.onset_s)
    epoch_s = float(np.median(np.diff(onsets_s))) * len(onsets_s) / len(data)
    return _Forecast(
        decided[True] / _SIMULATED_TRIALS,
        decided[False] / _SIMULATED_TRIALS,
        epochs / _SIMULATED_TRIALS * epoch_s + epoch_end_s,
    )


def _summarise(verdict: Verdict, forecast: _Forecast) -> str:
    if verdict == "none":
        return (
            "No reliable response was found. That is common at first. "
            "Check the electrodes, let the listener rest, and calibrate again."
        )
    # A few minutes of calibration cannot promise that every try will work.
    right = min(round(20 * forecast.right_share) * 5, 95)
    seconds = f"about {forecast.selection_s:.0f} seconds"
    if verdict == "good":
        return (
            f"The response is good. Expect the right answer in about {right} of 100 tries, "
            f"after {seconds} each. Most other tries give no answer."
        )
    share = f"about {right}" if right else "fewer than 5"
    return (
        f"The response is weak. Expect the right answer in {share} of 100 tries, after "
        f"{seconds} each. Most other tries give no answer. More calibration may help."
    )
