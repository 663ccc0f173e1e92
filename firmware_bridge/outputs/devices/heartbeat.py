"""A square wave for a cut-off relay. A dead or hung process leaves a level, never a wave."""

import math

from firmware_bridge.outputs.output import DeviceSettings, Output, Probe, require_low_at_boot
from firmware_bridge.pins.factory import OutputPin, Pins

HALF_PERIOD_S = 0.05


class HeartbeatSettings(DeviceSettings, frozen=True, kw_only=True):
    pin: int = 26

    def __post_init__(self) -> None:
        require_low_at_boot([self.pin])

    def open(self, pins: Pins) -> Output:
        return _Heartbeat(pins.output(self.pin, "the heartbeat"))

    def used_pins(self) -> dict[str, int]:
        return {"pin": self.pin}

    def trials(self) -> list[Probe]:
        return [Probe("heartbeat", None, 1.0)]


class _Heartbeat(Output):
    """Every edge is made here, since PWM from lgpio or the chip would outlast a hung session."""

    def __init__(self, pin: OutputPin) -> None:
        self._pin = pin
        self._edge_s = -math.inf

    def neutral(self) -> None:
        self._pin.set(False)

    def tick(self, now_s: float, healthy: bool) -> float:
        if not healthy:
            return math.inf
        if now_s >= self._edge_s:
            self._pin.set(not self._pin.on)
            self._edge_s = now_s + HALF_PERIOD_S
        return self._edge_s

    def close(self) -> None:
        self._pin.close()
