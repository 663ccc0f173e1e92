"""What a dialogue asks of the listener, and what comes of an answer."""

from dataclasses import dataclass
from typing import Literal

from firmware_bridge.outputs.command import Command
from sabci._text import joined, verbatim

PRESUME_NOTHING = 1.0  # as an `idle_prior`: the stopping rule's own holds, whatever came before


@dataclass(frozen=True)
class Option:
    """`reaches` holds the ids of the items, or the speller's keys, that lie this way."""

    label: str
    prior: float
    reaches: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Question:
    """One trial's worth of meaning.

    `options` has an entry per sound, in the preset's order, and None where a sound means nothing.
    The priors sum to 1. The session says `intro`, then plays each slot in `announce` with its
    label. `error_factor` multiplies the tolerated error. `idle_prior` is the chance that nobody is
    attending, which the stopping rule's own caps; None leaves it to the session.

    Both can loosen the rule only for `steps`, the slots whose choice can be taken back.
    """

    options: tuple[Option | None, ...]
    intro: str = ""
    announce: tuple[int, ...] = ()
    error_factor: float = 1.0
    idle_prior: float | None = None
    steps: tuple[int, ...] = ()
    moves: bool = False  # the chair may move on it


@dataclass(frozen=True)
class Outcome:
    """`answer` is the id of the item that was carried out; a step on the way there has none."""

    say: str = ""
    commands: tuple[Command, ...] = ()
    answer: str | None = None
    aloud: bool = False  # for the room, and not for the listener alone
    control: str | None = None  # the id of a control, for the session to carry out
    verdict: Literal["confirmed", "cancelled", "undone"] | None = None  # on an earlier choice
    lingers: bool = False  # the listener has only gone on counting


def _sentence(words: str) -> str:
    return joined([words, verbatim(".")], "")


def used_slots(options: tuple[Option | None, ...]) -> tuple[int, ...]:
    return tuple(slot for slot, option in enumerate(options) if option)
