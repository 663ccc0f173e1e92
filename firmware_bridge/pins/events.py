"""What the panel reports."""

from dataclasses import dataclass, field
from typing import Literal

Button = Literal["start", "stop", "answer", "call"]
Switch = Literal["arm", "stop_loop"]


@dataclass(frozen=True)
class Pressed:
    button: Button
    time_s: float


@dataclass(frozen=True)
class Switched:
    switch: Switch
    closed: bool
    initial: bool = field(default=False, compare=False)  # as it was found, not as someone set it
