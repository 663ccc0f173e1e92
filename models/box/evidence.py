"""Sums the evidence of one trial to a choice, or to no choice."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from models.box.settings import StoppingRule

# Give up once the data are this much likelier without attention than with it. By Ville's
# inequality, that costs a listener who does attend at most one trial in as many, and far fewer
# in practice, since the evidence expects a weaker response than calibration showed.
_GIVE_UP_ODDS = 25.0
_SMALLEST_PRIOR = 1e-9


@dataclass(frozen=True)
class Decision:
    """`confidence` is the probability of the choice, or of the best one where none was made."""

    choice: str | None
    confidence: float


class Trial:
    """A sequential test among "attending to choice k" and "attending to nothing".

    `priors` need not sum to 1. They share out what the rule's `idle_prior` leaves.
    """

    def __init__(
        self,
        choices: Sequence[str],
        rule: StoppingRule,
        priors: Mapping[str, float] | None = None,
        *,
        give_up_odds: float | None = None,
    ) -> None:
        if not choices:
            raise ValueError("a trial needs at least one choice")
        weights = {
            choice: max(priors.get(choice, 0.0), _SMALLEST_PRIOR) if priors else 1.0
            for choice in choices
        }
        scale = (1 - rule.idle_prior) / rule.idle_prior / sum(weights.values())
        self._rule = rule
        self._give_up_odds = give_up_odds or _GIVE_UP_ODDS
        self._prior_log_odds = {choice: math.log(w * scale) for choice, w in weights.items()}
        self._evidence = dict.fromkeys(weights, 0.0)
        self._epochs_left = rule.round_limit * len(weights)
        self._decision: Decision | None = None

    def add(self, stimulus: str, llr: float, others_llr: float = 0.0) -> Decision | None:
        """Take one epoch; a void one has `llr` 0. A sound that is no choice is passed over."""
        if self._decision is None and stimulus in self._evidence:
            if math.isfinite(llr + others_llr):
                for choice in self._evidence:
                    self._evidence[choice] += llr if choice == stimulus else others_llr
            self._epochs_left -= 1
            if not self._epochs_left or (not self._rule.fixed_rounds and self._is_settled()):
                self._decision = self.finish()
        return self._decision

    def posterior(self) -> dict[str, float]:
        """The probability of each choice. The rest belongs to "attending to nothing"."""
        log_odds = {c: prior + self._evidence[c] for c, prior in self._prior_log_odds.items()}
        top = max(0.0, *log_odds.values())
        odds = {choice: math.exp(value - top) for choice, value in log_odds.items()}
        total = math.exp(-top) + sum(odds.values())
        return {choice: value / total for choice, value in odds.items()}

    def finish(self) -> Decision:
        """Decide on what has been heard so far."""
        best = max(self._evidence, key=lambda c: self._prior_log_odds[c] + self._evidence[c])
        confidence = self.posterior()[best]
        if self._rule.fixed_rounds:
            chosen = any(self._evidence.values())
        else:  # a prior alone never selects
            chosen = confidence >= 1 - self._rule.tolerated_error and self._evidence[best] > 0
        return Decision(best if chosen else None, confidence)

    def _is_settled(self) -> bool:
        # The choices count alike here, so that a rare one is given up no sooner than a likely one.
        ratios = [math.exp(min(evidence, 0.0)) for evidence in self._evidence.values()]
        return sum(ratios) * self._give_up_odds < len(ratios) or self.finish().choice is not None
