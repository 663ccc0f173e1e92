"""What the speller needs from a way of dealing keys out to slots."""

from dataclasses import dataclass
from typing import Protocol

from appliance.menus.speller.belief import Belief


@dataclass(frozen=True)
class Offer:
    """One slot. Choosing it presses `key` if there is one, and else narrows the search."""

    label: str
    keys: frozenset[str]
    key: str | None = None


@dataclass(frozen=True)
class Step:
    """One trial. The offers hold every key once; an offer with no keys is an unused slot.

    Steps of one `kind` are explained in full only once, and after that by their `reminder`.
    """

    offers: tuple[Offer, ...]
    kind: str
    reminder: str


@dataclass(frozen=True)
class StepTolerance:
    """How much doubt a layout's steps can bear. The factors multiply the tolerated error."""

    narrowing_factor: float
    writing_factor: float
    drifts_off: float  # the chance that someone who answered one step ignores the next
    speaks_above: float = 0.0  # "speak", while less likely than this, is only a narrowing step


class Layout(Protocol):
    tolerance: StepTolerance

    def step(self, belief: Belief) -> Step: ...

    def follow(self, slot: int, belief: Belief) -> str:
        """Go on from a chosen slot that pressed no key. Returns what to say of that."""

    def restart(self) -> None: ...

    @property
    def at_start(self) -> bool:
        """Whether no step has been taken toward the next key."""
