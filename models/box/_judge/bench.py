"""Puts the trials of a recording before a judge, as the box would or did."""

from collections.abc import Sequence

from models.box._judge import Judge, Terms
from models.box._judge.logged import LoggedTrial
from models.box.evidence import Decision, Trial
from models.box.metadata import Calibration
from models.box.scorer import EpochScore
from models.box.settings import StoppingRule

Played = Sequence[tuple[str, EpochScore]]
Decided = tuple[Decision, int]  # and the epochs that it took


class Bench:
    """One judge's memory, carried through trials that may differ in their sounds."""

    def __init__(self, calibration: Calibration, all_sounds: Sequence[str]) -> None:
        self._all_sounds = all_sounds
        self._calibration = calibration
        self._sounds: Sequence[str] = ()
        self._judge = Judge(calibration, ())

    def choose(self, played: Played, rule: StoppingRule) -> Decided:
        sounds = sorted({stimulus for stimulus, _ in played})
        if self._calibration.two_sided and len(self._all_sounds) == 2:
            sounds = list(self._all_sounds)  # every display holds both colours
        judge = self._seat(sounds)
        decided = _hear(judge, Terms(priors=dict.fromkeys(sounds, 1.0), rule=rule), played)
        judge.close(decided[0].choice)
        return decided

    def repeat(self, played: Played, trial: LoggedTrial, rule: StoppingRule) -> Decided:
        judge = self._seat(self._all_sounds, trial.memory)
        terms, memory = trial.terms, judge.memory()
        if terms.cue is None:
            decision, used = _hear(judge, terms, played[: trial.epochs])
            if trial.dropped:
                return Decision(None, decision.confidence), used
            judge.close(decision.choice)
            return decision, used
        # The box only learnt from this one. What it would have chosen must not rest on the cue.
        decided = self.choose(played, rule)
        judge = self._seat(self._all_sounds, memory)
        judge.open(terms)
        for stimulus, epoch in played:
            judge.add(stimulus, epoch)
        judge.close(None)
        return decided

    def _seat(self, sounds: Sequence[str], memory: dict[str, object] | None = None) -> Judge:
        if sounds != self._sounds or memory is not None:
            memory = self._judge.memory() if memory is None else memory
            self._sounds, self._judge = sounds, Judge(self._calibration, sounds)
            self._judge.recall(memory)
        return self._judge


def _hear(judge: Judge, terms: Terms, played: Played) -> Decided:
    judge.open(terms)
    for stimulus, epoch in played:
        if judge.add(stimulus, epoch):
            break
    return judge.finish(), judge.heard


def sum_as_given(played: Played, rule: StoppingRule) -> Decided:
    """For scores that come from no model, so that nothing is known of their spread."""
    trial = Trial(sorted({stimulus for stimulus, _ in played}), rule)
    for used, (stimulus, epoch) in enumerate(played, start=1):
        if decision := trial.add(stimulus, epoch.llr, epoch.others_llr):
            return decision, used
    return trial.finish(), len(played)
