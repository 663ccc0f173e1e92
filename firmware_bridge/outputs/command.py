"""What a selection asks of the outputs."""

from dataclasses import dataclass
from typing import Literal, get_args

Direction = Literal["forward", "reverse", "left", "right"]
DIRECTIONS: tuple[Direction, ...] = get_args(Direction)
NURSE = "nurse"  # the switch that calls for help
LISTENING = "listening"  # the contact that is closed while the box can hear


@dataclass(frozen=True)
class Command:
    """`select` is any answer, named by its menu item; `switch` a call such as "nurse"; `move` a
    step in one of DIRECTIONS; `alarm` the box's own call, named by its cause. Only `move` can
    cause motion, whatever the others are named.
    """

    kind: Literal["select", "switch", "move", "alarm"]
    name: str
    text: str = ""
    confidence: float = 1.0

    @property
    def calls_for_help(self) -> bool:
        return self.kind == "alarm" or (self.kind, self.name) == ("switch", NURSE)
