"""Closures of a relay or optocoupler: ability switches, the nurse call, and "listening"."""

import math
from contextlib import ExitStack
from typing import Annotated

import msgspec

from firmware_bridge.outputs.command import LISTENING, NURSE, Command
from firmware_bridge.outputs.output import DeviceSettings, Output, Probe, require_low_at_boot
from firmware_bridge.pins.factory import OutputPin, Pins


class SwitchSettings(DeviceSettings, frozen=True, kw_only=True):
    pins: dict[str, int] = msgspec.field(default_factory=dict)  # by a switch's or an item's name
    pulse_s: Annotated[float, msgspec.Meta(ge=0.02, le=5.0)] = 0.5

    def __post_init__(self) -> None:
        require_low_at_boot(self.pins.values())
        if list(self.pins.values()).count(self.pins.get(LISTENING, -1)) > 1:
            raise ValueError(f"{LISTENING} is closed for hours on end; give it a pin of its own")

    def open(self, pins: Pins) -> Output:
        return _Switches(self, pins)

    def used_pins(self) -> dict[str, int]:
        one_name_each = {pin: name for name, pin in self.pins.items()}  # names may share a pin
        return {f"pins.{name}": pin for pin, name in one_name_each.items()}

    def trials(self) -> list[Probe]:
        return [Probe(name, Command("switch", name), self.pulse_s) for name in self.pins]


class _Switches(Output):
    def __init__(self, settings: SwitchSettings, pins: Pins) -> None:
        self._settings = settings
        self._pins: dict[int, OutputPin] = {}
        self._opens_s: dict[OutputPin, float] = {}
        self._calling: OutputPin | None = None
        with ExitStack() as claims:
            for key, number in settings.used_pins().items():
                self._pins[number] = pins.output(number, f"outputs.switches.{key}")
                claims.callback(self._pins[number].close)
            self._claims = claims.pop_all()

    def can_switch(self, name: str) -> bool:
        return name in self._settings.pins

    def signal(self, command: Command, now_s: float) -> None:
        if pin := self._pin(command.name):
            self._opens_s.setdefault(pin, now_s + self._settings.pulse_s)  # never prolonged
            pin.set(True)

    def call(self, command: Command, now_s: float) -> None:
        self._calling = self._pin(NURSE)
        super().call(command, now_s)

    def end_call(self) -> None:
        if self._calling:
            self._open(self._calling)

    def show_listening(self, listening: bool) -> None:
        pin = self._pin(LISTENING)
        if pin and pin not in self._opens_s:
            pin.set(listening)

    def neutral(self) -> None:
        self._open_due(math.inf, spared=self._calling)

    def tick(self, now_s: float, healthy: bool) -> float:
        self._open_due(now_s)
        return min(self._opens_s.values(), default=math.inf)

    def close(self) -> None:
        self._claims.close()

    def _pin(self, name: str) -> OutputPin | None:
        number = self._settings.pins.get(name)
        return None if number is None else self._pins[number]

    def _open_due(self, now_s: float, spared: OutputPin | None = None) -> None:
        with ExitStack() as each:  # tries every pin, even if one fails
            for pin, opens_s in self._opens_s.items():
                if opens_s <= now_s and pin is not spared:
                    each.callback(self._open, pin)

    def _open(self, pin: OutputPin) -> None:
        pin.set(False)
        del self._opens_s[pin]
        if pin is self._calling:
            self._calling = None
