"""What a recorded session laid down for each of its trials."""

from dataclasses import dataclass
from pathlib import Path

import msgspec

from models.box._judge import Terms
from models.box.files._log import timed_notes
from models.box.settings import StoppingRule


class _Note(msgspec.Struct):
    trial: int
    terms: Terms | None = None
    memory: dict[str, object] | None = None
    epochs: int | None = None


@dataclass
class LoggedTrial:
    terms: Terms
    memory: dict[str, object] | None = None  # where the judge was new, or the recording
    dropped: bool = False  # it never came to a decision
    epochs: int | None = None  # how many the box had heard by then


def logged_trials(recording_path: Path, rule: StoppingRule) -> dict[int, LoggedTrial]:
    """By number. What `rule` sets apart from the defaults takes the place of the session's."""
    changes = msgspec.to_builtins(rule)
    trials: dict[int, LoggedTrial] = {}
    for _, kind, note in timed_notes(recording_path, ("terms", "decision"), _Note):
        if kind == "terms" and note.terms and note.terms.priors:
            terms = _with(note.terms, changes) if changes else note.terms
            trials[note.trial] = LoggedTrial(terms, note.memory, dropped=True)
        elif kind == "decision" and note.trial in trials:
            trials[note.trial].dropped = False
            trials[note.trial].epochs = None if changes else note.epochs
    return trials


def _with(terms: Terms, changes: dict[str, object]) -> Terms:
    replace = msgspec.structs.replace
    step_rule = terms.step_rule and replace(terms.step_rule, **changes)
    return replace(terms, rule=replace(terms.rule, **changes), step_rule=step_rule)
