"""What a virtual person wants, and which slot they attend to in order to get it.

They know only what a listener could: the text so far and where each option leads.
"""

import unicodedata
from collections.abc import Iterable
from functools import reduce
from typing import Protocol

from appliance.errors import ApplianceError
from appliance.menus.dialogue import CANCEL, Dialogue
from appliance.menus.question import Outcome, Question
from appliance.menus.speller import keys
from appliance.menus.speller.notebook import Draft
from appliance.menus.speller.speller import MOST_CHARACTERS
from appliance.menus.tree import Menu

_LOOKALIKES = str.maketrans({"\u2018": "'", "\u2019": "'", "\u2013": "-", "\u2014": "-"})


class Intent(Protocol):
    def wanted_slot(self, dialogue: Dialogue, question: Question) -> int | None:
        """None once there is nothing more to say."""

    def hear(self, outcome: Outcome) -> None: ...


class Answers:
    """Goes for these items in turn. A wrong answer counts as given; a wrong step is retraced."""

    def __init__(self, item_ids: Iterable[str]) -> None:
        self.intended = list(item_ids)
        self.selected: list[str] = []

    def wanted_slot(self, dialogue: Dialogue, question: Question) -> int | None:
        if len(self.selected) >= len(self.intended):
            return None
        wanted = self.intended[len(self.selected)]
        slot = _slot_toward(question, wanted, CANCEL, keys.LEAVE)
        # Counting on says nothing twice, so the same answer again begins with another sound.
        if slot == dialogue.held_slot and self.selected[-1:] == [wanted]:
            return len(question.options) - 1
        return slot

    def hear(self, outcome: Outcome) -> None:
        if outcome.answer:
            self.selected.append(outcome.answer)


class Speller:
    """Finds the speller, writes `text`, undoes every slip, and has the sentence spoken."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._target: str | None = None

    def target(self, dialogue: Dialogue) -> str:
        """The text as this dialogue's speller writes it. Raises ApplianceError if it cannot."""
        if self._target is None:
            self._target = _spelt(self._text, _find_speller(dialogue.root)[1].letters)
        return self._target

    def wanted_slot(self, dialogue: Dialogue, question: Question) -> int | None:
        target = self.target(dialogue)
        speller = dialogue.speller
        if not speller:
            return _slot_toward(question, _find_speller(dialogue.root)[0], CANCEL)
        if speller.draft.spoken and dialogue.text == target:
            return None
        return _slot_toward(question, _wanted_key(speller.draft, speller.suggestions, target))

    def hear(self, outcome: Outcome) -> None:
        """The text shows all that has happened."""


def answer_ids(menu: Menu) -> list[str]:
    """What `Answers` can go for in this menu."""
    return list(dict.fromkeys(item.id for item in menu.walk() if not item.opens))


def _slot_toward(question: Question, *wanted: str) -> int:
    """The slot that leads to the first of `wanted` that can be reached, or else the last."""
    slots = (
        slot
        for name in wanted
        for slot, option in enumerate(question.options)
        if option and name in option.reaches
    )
    return next(slots, len(question.options) - 1)


def _find_speller(root: Menu) -> tuple[str, Menu]:
    if root.letters:
        return "", root
    for item in root.walk():
        if item.opens and item.opens.letters:
            return item.id, item.opens
    raise ApplianceError(f"The menu {root.title!r} has no speller for a text. Use --menu speller.")


def _spelt(text: str, letters: str) -> str:
    writable = {*letters, *keys.DIGITS, *keys.SIGNS, keys.SPACE}
    if len(text) > MOST_CHARACTERS:
        raise ApplianceError(f"The text is over {MOST_CHARACTERS} characters long. Shorten it.")
    characters = []
    for typed in unicodedata.normalize("NFC", " ".join(text.lower().split())):
        plain = unicodedata.normalize("NFKD", typed.translate(_LOOKALIKES))[0]
        if typed not in writable and plain not in writable:
            raise ApplianceError(
                f"The speller cannot write {typed!r}. "
                f"Use its letters, digits, spaces and {' '.join(keys.SIGNS)}"
            )
        characters.append(typed if typed in writable else plain)
    spelt = reduce(keys.write, characters, "").rstrip()
    if not 0 < len(spelt) <= MOST_CHARACTERS:
        raise ApplianceError(f"Give a text of 1 to {MOST_CHARACTERS} characters.")
    return spelt


def _wanted_key(draft: Draft, suggestions: list[str], target: str) -> str:
    text = draft.unspoken
    if text.rstrip() == target:
        return keys.SPEAK
    if not _leads_to(text, target) or (draft.spoken and _leads_to(draft.text, target)):
        return keys.UNDO
    for word in suggestions:
        if _leads_to(keys.write(text, keys.WORD + word), target):
            return keys.WORD + word
    return target[len(text) if target.startswith(text) else len(text) - 1]


def _leads_to(text: str, target: str) -> bool:
    """Whether `text` can become `target` with nothing undone."""
    if (target + keys.SPACE).startswith(text):
        return True
    mark = target[len(text) - 1 : len(text)]
    return (
        text.endswith(keys.SPACE)
        and mark != ""
        and mark in keys.PUNCTUATION
        and (target + keys.SPACE).startswith(keys.write(text, mark))
    )
