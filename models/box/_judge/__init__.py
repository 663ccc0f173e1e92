"""Turns the scores of one sound after another into decisions, trial after trial."""

import math
from collections.abc import Mapping, Sequence

import msgspec

from models.box._judge.exact import ExactEvidence, Shown
from models.box._judge.heard import Heard
from models.box._judge.salience import Salience
from models.box._judge.tempered import Background, TemperedEvidence
from models.box._listener.patience import EXPECTED_SHARE, longest_rounds
from models.box.evidence import Decision, Trial
from models.box.metadata import Calibration
from models.box.model import Model
from models.box.scorer import EpochScore
from models.box.settings import StoppingRule, _Unset

# The variance of an epoch's log-odds from which the exact test alone is too slow: about AUC 0.87.
# A weaker model's trials are too long for tempering: up to 2.8 % of real idle ones then select.
_STRONG_VARIANCE = 1.25
_SWIFT_VARIANCE = 4.0  # from here, about AUC 0.97, a trial is too short to size the response
_EXACT_SHARE = 0.1  # of the bound, where the tempered evidence may decide too
_LEAST_CONTRAST = 0.4  # of the response: what attention is taken to add to a salient sound
_OVERTIME = 2  # times the usual limit, for a trial that is gaining
_MEMORY_VERSION = 1


class Terms(msgspec.Struct, frozen=True, kw_only=True):
    """All that the session lays down for one trial. The recording keeps it, for `replay`."""

    priors: dict[str, float]  # by the sounds that mean something
    rule: StoppingRule
    steps: tuple[str, ...] = ()  # choices that can be taken back, which `step_rule` may decide
    step_rule: StoppingRule | None = None
    exact: bool = False  # motion hangs on it, so the bound may rest on the random order alone
    give_up_odds: float | None = None  # below the usual, it ends an unattended trial sooner
    cue: str | None = None  # a sound that the listener was asked to attend to, and no choice
    uncorrected: str | None = None  # a sound that keeps what it may draw by itself


class _Memory(msgspec.Struct, frozen=True):
    format_version: int
    background: Background
    salience: dict[str, list[float]]
    salient: str | None
    shown: Shown = Shown()


class _Weighing(Trial):
    """A trial that is told its evidence. Fixed rounds sum the model's own, as published."""

    def take(self, stimulus: str, epoch: EpochScore, found: Mapping[str, float]) -> Decision | None:
        if self._rule.fixed_rounds:
            return self.add(stimulus, epoch.llr, epoch.others_llr)
        evidence = {choice: found.get(choice, 0.0) for choice in self._evidence}
        if evidence == self._evidence:
            return None
        self._evidence = evidence
        return self.finish() if self._is_settled() else None


class Judge:
    """Lasts as long as the model and the sounds. One trial is open at a time."""

    def __init__(self, model: Model | Calibration, sounds: Sequence[str]) -> None:
        calibration = model if isinstance(model, Calibration) else model.metadata.calibration
        self.heard = 0  # epochs of the latest trial, up to its decision
        self._calibration = calibration
        self._sounds = tuple(sounds)
        self._variance = max(calibration.slope * calibration.separation, 1e-9)
        self._salience = Salience(calibration, sounds)
        self._background = Background()
        self._shown = Shown()
        self._evidence = dict.fromkeys(self._sounds, 0.0)

    def open(self, terms: Terms) -> None:
        choices, self._terms = list(terms.priors), terms
        self._trial = _Weighing(choices, terms.rule, terms.priors, give_up_odds=terms.give_up_odds)
        self._step = terms.step_rule and _Weighing(choices, terms.step_rule, terms.priors)
        self._deciding = self._trial
        self._decision: Decision | None = None
        self._evidence = dict.fromkeys(self._sounds, 0.0)
        self.heard = 0

        shares, response = self._salience.shares(), self._salience.response
        if terms.uncorrected:
            shares[terms.uncorrected] = 0.0
        offsets = {sound: share * response for sound, share in shares.items()}
        responses = {
            sound: EXPECTED_SHARE * response * max(1 - share, _LEAST_CONTRAST)
            for sound, share in shares.items()
        }
        self._exact = ExactEvidence(responses, offsets, self._shown.size, strict=terms.exact)
        self._tempered = TemperedEvidence(responses, offsets, self._background)
        self._salience.open()

        rule = terms.rule
        set_rounds = rule.fixed_rounds or not isinstance(rule.max_rounds, _Unset)
        self._usual_limit = rule.round_limit if set_rounds else longest_rounds(self._calibration)
        self.round_limit = self._usual_limit * (1 if set_rounds else _OVERTIME)

    def add(self, stimulus: str, epoch: EpochScore) -> Decision | None:
        """Take every sound's epoch in the order played, be it a choice or not.

        A decision stands. Epochs that come after it, as in a cued trial, are only learnt from.
        """
        for heard in self._read(stimulus, epoch):
            self._salience.add(heard)
            self._tempered.add(heard)
            if self._decision is None:
                self._exact.add(heard)
        if self._decision is None:
            self.heard += 1
            self._evidence = self._weigh()
            self._decision = self._decide(stimulus, epoch)
        return self._decision

    def may_decide_on(self, epochs: int) -> bool:
        """Whether the trial can end with its so-manyth epoch. The exact test takes whole rounds."""
        by_rounds = self._is_exact and not (self._terms.rule.fixed_rounds or self._is_two_sided)
        return not (by_rounds and epochs % len(self._sounds))

    def finish(self) -> Decision:
        """Decide on what has been heard, when the sounds have run out."""
        return self._decision or self._trial.finish()

    def close(self, choice: str | None) -> None:
        """The trial is over, with or without a choice. A trial that is dropped gets no call."""
        cue = self._terms.cue
        attended = [sound for sound in self._sounds if sound in (choice, cue)]
        self._background = self._tempered.background(attended)
        for sound in attended:
            deviations = self._salience.deviations.get(sound, [])
            self._shown = self._shown.after(deviations, math.sqrt(self._variance))
        self._salience.close(self._terms.priors, choice, cue)

    def posterior(self) -> dict[str, float]:
        return self._deciding.posterior()

    def evidence(self) -> dict[str, float]:
        """The log-likelihood ratio of "attended" for every sound, in the latest trial."""
        return dict(self._evidence)

    @property
    def salient(self) -> str | None:
        """A sound that draws a response though nobody attends to it."""
        return self._salience.named

    def doubts(self, choice: str) -> bool:
        """Whether the choice just made needs another sound's word, since it may be mere salience.

        That is so for a faint response to a sound that has not been seen to be ignored.
        """
        return self._variance < _SWIFT_VARIANCE and self._salience.may_explain(choice)

    def suspect_all(self) -> None:
        """After a time in which a loudspeaker may have been moved."""
        self._salience.cleared = dict.fromkeys(self._sounds, 0.0)

    def memory(self) -> dict[str, object]:
        """What has been learnt from past trials, as plain JSON of a few kB at most."""
        beliefs = {sound: belief.tolist() for sound, belief in self._salience.beliefs.items()}
        memory = _Memory(_MEMORY_VERSION, self._background, beliefs, self.salient, self._shown)
        return dict(msgspec.to_builtins(memory))

    def recall(self, memory: dict[str, object]) -> None:
        """Go on from `memory`, in a replay or after a restart. What does not fit is ignored."""
        try:
            past = msgspec.convert(memory, _Memory)
        except msgspec.ValidationError:
            return
        sums = *msgspec.structs.astuple(past.background), past.shown.weight, abs(past.shown.product)
        if past.format_version == _MEMORY_VERSION and all(-1e-6 < one < 1e12 for one in sums):
            self._background, self._shown = past.background, past.shown
            self._salience.recall(past.salience, past.salient)

    @property
    def _is_exact(self) -> bool:
        return self._terms.exact or self._variance < _STRONG_VARIANCE

    @property
    def _is_two_sided(self) -> bool:
        return self._calibration.two_sided and len(self._sounds) == 2

    def _read(self, stimulus: str, epoch: EpochScore) -> list[Heard]:
        def deviation(score: float) -> float:
            return (score + epoch.kept * self._variance / 2) / math.sqrt(self._variance)

        value = deviation(epoch.score) if epoch.usable and math.isfinite(epoch.score) else None
        as_other = {sound: deviation(score) for sound, score in epoch.as_other}
        heard = [Heard(stimulus, value, epoch.kept, as_other)]
        if self._is_two_sided:  # a display is a round
            other = self._sounds[stimulus == self._sounds[0]]
            heard.append(Heard(other, None if value is None else -value, epoch.kept))
        return heard

    def _weigh(self) -> dict[str, float]:
        exact = self._exact.evidence
        if self._is_exact:
            return dict(exact)
        return {
            sound: max(self._tempered.evidence(sound), value + math.log(_EXACT_SHARE))
            for sound, value in exact.items()
        }

    def _decide(self, stimulus: str, epoch: EpochScore) -> Decision | None:
        if decision := self._trial.take(stimulus, epoch, self._evidence):
            return decision
        step = self._step and self._step.take(stimulus, epoch, self._evidence)
        if self._step and step and step.choice in self._terms.steps:
            self._deciding = self._step
            return step
        rounds = self.heard // len(self._sounds)
        if rounds < self._usual_limit:
            return None
        gaining = any(self._evidence[choice] > 0 for choice in self._terms.priors)
        return None if gaining and rounds < self.round_limit else self._trial.finish()
