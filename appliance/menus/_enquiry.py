"""A caregiver's question, which takes one answer or none."""

from collections.abc import Sequence
from typing import Literal

from appliance.errors import ApplianceError
from appliance.menus.question import PRESUME_NOTHING, Option, Outcome, Question, _sentence
from firmware_bridge.outputs.command import Command
from sabci._text import tr, verbatim

LONGEST_QUESTION = 300
LONGEST_CHOICE = 60
_YES_NO = {"yes": (tr("yes"), tr("Yes.")), "no": (tr("no"), tr("No."))}


class Enquiry:
    """With `twice`, it is put again with the sounds exchanged, and both answers must agree."""

    def __init__(
        self,
        text: str,
        slots: int,
        choices: Sequence[str] = (),
        *,
        twice: bool = False,
        speak: bool = True,
    ) -> None:
        self.text = _checked_text(text)
        self.choices = _checked_choices(choices, slots)
        self.twice = twice
        self.speak = speak  # or the caregiver says it, and then presses Answer
        self.stage: Literal["queued", "waiting", "asking", "again", "over"] = "queued"
        self.is_answered = False
        self._slots = slots
        self._first: str | None = None

    @property
    def is_yes_no(self) -> bool:
        return self.choices == tuple(_YES_NO)

    def question(self) -> Question:
        options: list[Option | None] = [None] * self._slots
        for slot, choice in self._by_slot().items():
            options[slot] = Option(_words(choice)[0], 1 / len(self.choices), frozenset([choice]))
        again = tr("Once more, with the sounds exchanged.") if self._first is not None else ""
        return Question(tuple(options), again, tuple(self._by_slot()), idle_prior=PRESUME_NOTHING)

    def choose(self, slot: int, confidence: float) -> Outcome:
        choice = self._by_slot()[slot]
        if self.twice and self._first is None:
            self._first, self.stage = choice, "again"
            return Outcome()
        self.stage = "over"
        if self._first not in (None, choice):
            return Outcome()
        said, self.is_answered = _words(choice)[1], True
        return Outcome(said, (Command("select", choice, said, confidence),), choice, aloud=True)

    def _by_slot(self) -> dict[int, str]:
        shift, count = self._first is not None, len(self.choices)
        return {(place + shift) % count: choice for place, choice in enumerate(self.choices)}


def _words(choice: str) -> tuple[str, str]:
    """A choice as it is offered, and as it is said."""
    return _YES_NO.get(choice) or (verbatim(choice), _sentence(verbatim(choice)))


def _tidied(words: str) -> str:
    """One line that any encoder can write."""
    printable = (each if each.isprintable() or each in "\u200c\u200d" else " " for each in words)
    return " ".join("".join(printable).split())


def _checked_text(text: str) -> str:
    if len(text) > LONGEST_QUESTION:
        raise ApplianceError(
            tr("A question holds up to {most} characters. Shorten it.", most=LONGEST_QUESTION)
        )
    if not _tidied(text):
        raise ApplianceError(tr("The question is empty. Give its words."))
    return _tidied(text)


def _checked_choices(choices: Sequence[str], slots: int) -> tuple[str, ...]:
    most = max(slots - 1, 2)  # the last sound is the way to help
    if not choices:
        return tuple(_YES_NO)
    if not 2 <= len(choices) <= most:
        raise ApplianceError(
            tr("Give from 2 to {most} choices, or none for yes and no.", most=most)
        )
    if not all(len(choice) <= LONGEST_CHOICE and _tidied(choice) for choice in choices):
        raise ApplianceError(tr("A choice holds 1 to {most} characters.", most=LONGEST_CHOICE))
    tidied = [_tidied(choice) for choice in choices]
    tidied = [choice.casefold() if choice.casefold() in _YES_NO else choice for choice in tidied]
    if len({choice.casefold() for choice in tidied}) < len(tidied):
        raise ApplianceError(tr("Two choices are the same. Remove one."))
    others = [choice for choice in tidied if choice not in _YES_NO]
    for slot, choice in enumerate(_YES_NO):  # these keep their sounds everywhere
        if choice in tidied:
            others.insert(slot, choice)
    return tuple(others)
