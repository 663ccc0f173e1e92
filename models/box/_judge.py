"""Turns the scores of one sound after another into decisions, trial after trial."""

from collections.abc import Sequence

import msgspec

from models.box.evidence import Decision, Trial
from models.box.model import Model
from models.box.scorer import EpochScore
from models.box.settings import StoppingRule


class Terms(msgspec.Struct, frozen=True, kw_only=True):
    """All that the session lays down for one trial. The recording keeps it, for `replay`."""

    priors: dict[str, float]  # by the sounds that mean something
    rule: StoppingRule
    steps: tuple[str, ...] = ()  # choices that can be taken back, which `step_rule` may decide
    step_rule: StoppingRule | None = None
    exact: bool = False  # motion hangs on it, so the bound may rest on the random order alone
    give_up_odds: float | None = None  # below the usual, it ends an unattended trial sooner
    cue: str | None = None  # a sound that the listener was asked to attend to, and no choice


class Judge:
    """Lasts as long as the model and the sounds. One trial is open at a time."""

    def __init__(self, model: Model, sounds: Sequence[str]) -> None:
        self._model = model
        self._sounds = tuple(sounds)

    def open(self, terms: Terms) -> None:
        choices, self._terms = list(terms.priors), terms
        self._trial = Trial(choices, terms.rule, terms.priors, give_up_odds=terms.give_up_odds)
        self._hasty = terms.step_rule and Trial(choices, terms.step_rule, terms.priors)
        self._deciding = self._trial
        self._evidence = dict.fromkeys(self._sounds, 0.0)
        self.round_limit, self.heard = terms.rule.round_limit, 0

    def add(self, stimulus: str, epoch: EpochScore) -> Decision | None:
        """Take every sound's epoch in the order played, be it a choice or not."""
        self._evidence[stimulus] += epoch.llr
        self.heard += 1
        decision = self._trial.add(stimulus, epoch.llr, epoch.others_llr)
        if decision is None and self._hasty:
            step = self._hasty.add(stimulus, epoch.llr, epoch.others_llr)
            if step is not None and step.choice in self._terms.steps:
                self._deciding = self._hasty
                return step
        return decision

    def finish(self) -> Decision:
        """Decide on what has been heard, when the sounds have run out."""
        return self._trial.finish()

    def close(self, choice: str | None) -> None:
        """The trial is over, with or without a choice. A trial that is dropped gets no call."""

    def posterior(self) -> dict[str, float]:
        return self._deciding.posterior()

    def evidence(self) -> dict[str, float]:
        """The log-likelihood ratio of "attended" for every sound, in the latest trial."""
        return dict(self._evidence)

    @property
    def salient(self) -> str | None:
        """A sound that draws a response though nobody attends to it."""
        return None

    def memory(self) -> dict[str, object]:
        """What has been learnt from past trials, as plain JSON of a few kB at most."""
        return {}

    def recall(self, memory: dict[str, object]) -> None:
        """Go on from `memory`, in a replay or after a restart. What does not fit is ignored."""
