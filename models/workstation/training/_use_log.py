"""What the box's log says of each uncued trial: what could be chosen, and what became of it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgspec
import numpy as np

from models.box.arrays import Floats
from models.box.files._log import timed_notes

_OFF_MENU_SHARE = 0.1  # a listener may attend to a sound that means nothing, or a rare choice


class _Terms(msgspec.Struct):
    priors: dict[str, float] = {}


class _Note(msgspec.Struct):
    trial: int
    stimulus: str | None = None
    terms: _Terms | None = None
    verdict: str | None = None


@dataclass
class Logged:
    menu: dict[str, float] = field(default_factory=dict)
    choice: str | None = None
    review: str | None = None  # confirmed, cancelled or undone; the last word counts

    @property
    def confirmed(self) -> bool:
        return self.choice is not None and self.review == "confirmed"

    def priors(self, sounds: Sequence[str]) -> Floats:
        """The chance of each sound, if any was attended. The box's own choice is no evidence."""
        menu = np.array([max(self.menu.get(sound, 0.0), 0.0) for sound in sounds])
        priors = _OFF_MENU_SHARE / len(sounds) + (1 - _OFF_MENU_SHARE) * menu / (menu.sum() or 1)
        chosen = np.array([sound == self.choice for sound in sounds])
        if self.confirmed:
            return chosen.astype(float)
        return np.asarray(priors * ~chosen if self.review in ("cancelled", "undone") else priors)


def read_use_log(recording_path: Path) -> defaultdict[int, Logged]:
    """By trial. Without a log, nothing is known; a damaged row is passed over."""
    trials: defaultdict[int, Logged] = defaultdict(Logged)
    for _, kind, note in timed_notes(recording_path, ("decision", "review", "terms"), _Note):
        logged = trials[note.trial]
        if kind == "decision":
            logged.choice = note.stimulus
        elif kind == "review":
            logged.review = note.verdict
        elif note.terms:
            logged.menu = note.terms.priors
    return trials
