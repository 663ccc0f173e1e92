"""Accuracy and bit rate of whole selections, against the number of rounds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import stats

from models.box.files.recording import NOT_KNOWN, Events
from models.workstation.analysis.bit_rate import bits_per_minute
from models.workstation.analysis.epochs import Floats
from models.workstation.analysis.errors import UnsupportedError
from models.workstation.analysis.statistics.chance import SIGNIFICANCE

MAX_ROUNDS = 15
MIN_SELECTIONS = 4


@dataclass(frozen=True)
class RoundsPoint:
    rounds: int
    selections: int
    accuracy: float
    interval: tuple[float, float]  # 95 %, Wilson
    seconds: float  # for one selection, with the pause between trials
    bits_per_minute: float  # 0 unless the accuracy beats chance
    bits_per_minute_unpaused: float  # sounds only, as the studies count


@dataclass(frozen=True)
class RoundsCurve:
    decoder: str
    choices: int
    pause_s: float
    points: tuple[RoundsPoint, ...]


def onset_spacing_s(events: Sequence[Events]) -> float:
    """The usual time from one onset to the next."""
    steps_s = np.concatenate([np.diff(np.unique(each.onset_s)) for each in events])
    if not len(steps_s):
        raise UnsupportedError("There are too few events.")
    # Onsets fall on samples, so the median alone can be a sample off.
    typical_s = np.quantile(steps_s, 0.5, method="lower")
    return float(steps_s[np.abs(steps_s - typical_s) <= typical_s / 2].mean())


def accuracy_by_rounds(
    events: Sequence[Events], scores: Sequence[Floats], decoder: str = ""
) -> RoundsCurve:
    """Select by the highest summed score. `scores` holds each recording's held-out event scores.

    Rounds with the same attended sound follow on from one trial to the next, so that one-round
    trials give a curve too. No round is used twice at any one point.
    """
    runs = defaultdict(list)
    for each, each_scores in zip(events, scores, strict=True):
        for names, attended, table in _trials(each, np.nan_to_num(each_scores)):
            runs[names, attended].append(table)
    if not runs:
        raise UnsupportedError("It needs trials of named sounds, each with one attended sound.")
    choices = int(stats.mode([len(names) for names, _ in runs]).mode)
    tables = [
        (names.index(attended), np.concatenate(parts))
        for (names, attended), parts in runs.items()
        if len(names) == choices
    ]
    spacing_s, pause_s = _pace_s(events)
    points = []
    for rounds in range(1, MAX_ROUNDS + 1):
        right = np.concatenate([_credit(table, column, rounds) for column, table in tables])
        if len(right) < MIN_SELECTIONS:
            break
        accuracy, sounding_s = float(right.mean()), rounds * choices * spacing_s
        low, high = stats.binomtest(round(right.sum()), len(right)).proportion_ci(method="wilson")
        by_luck = stats.binom.sf(round(right.sum()) - 1, len(right), 1 / choices)
        proven = accuracy if by_luck <= SIGNIFICANCE else 0.0
        point = RoundsPoint(
            rounds=rounds,
            selections=len(right),
            accuracy=accuracy,
            interval=(min(float(low), accuracy), max(float(high), accuracy)),
            seconds=sounding_s + pause_s,
            bits_per_minute=bits_per_minute(choices, proven, 60 / (sounding_s + pause_s)),
            bits_per_minute_unpaused=bits_per_minute(choices, proven, 60 / sounding_s),
        )
        points.append(point)
    if not points:
        raise UnsupportedError(f"It needs at least {MIN_SELECTIONS} whole rounds.")
    return RoundsCurve(decoder, choices, pause_s, tuple(points))


def _trials(events: Events, scores: Floats) -> Iterator[tuple[tuple[str, ...], str, Floats]]:
    """Each trial's sounds, the attended one, and its scores as (rounds, sounds)."""
    if events.trial is None or events.stimulus is None or events.target is None:
        return
    stimulus = np.array(events.stimulus)
    for trial in np.unique(events.trial[events.trial != NOT_KNOWN]):
        rows = events.trial == trial
        names = tuple(np.unique(stimulus[rows]).tolist())
        attended = np.unique(stimulus[rows & (events.target == 1)])
        if len(attended) == 1 and len(names) > 1:
            columns = [scores[rows & (stimulus == name)] for name in names]
            rounds = min(map(len, columns))
            yield names, str(attended[0]), np.stack([each[:rounds] for each in columns], axis=1)


def _credit(table: Floats, attended: int, rounds: int) -> Floats:
    """1 for each right selection; a tie counts as a guess among the tied."""
    whole = table[: len(table) // rounds * rounds]
    sums = whole.reshape(-1, rounds, table.shape[1]).sum(axis=1)
    best = sums == sums.max(axis=1, keepdims=True)
    return np.asarray(best[:, attended] / best.sum(axis=1))


def _pace_s(events: Sequence[Events]) -> tuple[float, float]:
    """The usual spacing of sounds within a trial, and the mean pause after one."""
    spacings_s, gaps_s = [], []
    for each in events:
        if each.trial is None:
            continue
        numbers = dict.fromkeys(each.trial[each.trial != NOT_KNOWN].tolist())
        trials_s = [each.onset_s[each.trial == number] for number in numbers]
        spacings_s += [np.diff(onsets_s).mean() for onsets_s in trials_s if len(onsets_s) > 1]
        # Trials that overlap, such as a speller's rows and columns, have no pause between them.
        gaps_s += [later[0] - last[-1] for last, later in pairwise(trials_s) if later[0] > last[-1]]
    spacing_s = float(np.median(spacings_s))
    if not spacing_s:
        raise UnsupportedError("The sounds of a trial all have one onset.")
    return spacing_s, max(0.0, float(np.mean(gaps_s)) - spacing_s) if gaps_s else 0.0
