"""What every kind of output provides. The bank alone calls it, and alone decides what is safe."""

import math
from collections.abc import Iterable
from typing import Annotated, NamedTuple

import msgspec

from firmware_bridge.outputs.command import NURSE, Command
from firmware_bridge.pins.factory import Pins

Baud = Annotated[int, msgspec.Meta(ge=2400, le=1_000_000)]
_LOW_AT_BOOT = frozenset(range(9, 28)) - {14, 15}  # 0 to 8 are pulled up; 14 and 15 are the UART


class Output:
    """No method may block, but `reconnect` and `close`. A failure raises BridgeError."""

    can_move = False

    def can_switch(self, name: str) -> bool:
        return False

    def would_switch(self, command: Command) -> bool:
        """Whether `signal` would close a switch for it."""
        return self.can_switch(command.name)

    def signal(self, command: Command, now_s: float) -> None:
        """Pass on a `select` or a `switch`."""

    def call(self, command: Command, now_s: float) -> None:
        """Pass on the listener's call for help, or an `alarm`. It may come while halted."""
        self.signal(Command("switch", NURSE, command.text, command.confidence), now_s)

    def end_call(self) -> None:
        """Cut short a call that `neutral` spares."""

    def show_listening(self, listening: bool) -> None:
        """Follow whether the box can hear. The same value may come again and again."""

    def start_moving(self, command: Command, duration_s: float, now_s: float) -> None:
        """Begin a `move`. The bank ends it, after `duration_s` at the latest."""

    def stop_moving(self) -> None:
        """End the `move`."""

    def neutral(self) -> None:
        """Switch everything off. Motion has been stopped already."""

    def tick(self, now_s: float, healthy: bool) -> float:
        """Do what is due, and return when more will be."""
        return math.inf

    def reconnect(self) -> bool:
        """Try to recover after a failure, and say whether the output works again."""
        self.stop_moving()
        self.end_call()
        self.neutral()
        return True

    def close(self) -> None:
        """Give up the pins or the port."""


class Probe(NamedTuple):
    """One step of `sabci setup outputs`."""

    name: str
    command: Command | None  # None runs only the heartbeat
    lasts_s: float


class DeviceSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table under `[outputs]`."""

    def open(self, pins: Pins) -> Output:
        raise NotImplementedError

    def used_pins(self) -> dict[str, int]:
        """Each pin by the key that names it."""
        return {}

    def trials(self) -> list[Probe]:
        """How a person can try this output. Moves are added for any output that can move."""
        return []


def require_low_at_boot(pins: Iterable[int]) -> None:
    for pin in pins:
        if pin not in _LOW_AT_BOOT:
            raise ValueError(
                f"GPIO {pin} cannot drive an output, which must be off while the board starts; "
                "use GPIO 9 to 13 or 16 to 27"
            )
