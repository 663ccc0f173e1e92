"""The `[outputs]` table. Each table inside it is one output, absent unless it is configured."""

from pathlib import Path
from typing import Annotated

import msgspec

from firmware_bridge.outputs.devices.heartbeat import HeartbeatSettings
from firmware_bridge.outputs.devices.sabertooth import SabertoothSettings
from firmware_bridge.outputs.devices.serial_line import SerialLineSettings
from firmware_bridge.outputs.devices.switches import SwitchSettings
from firmware_bridge.outputs.devices.wheelchair import WheelchairSettings
from firmware_bridge.outputs.output import DeviceSettings, require_low_at_boot
from firmware_bridge.pins.settings import require_distinct

LONGEST_MOVE_S = 2.0
_MoveSeconds = Annotated[float, msgspec.Meta(ge=0.1, le=LONGEST_MOVE_S)]


class OutputSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    move_s: _MoveSeconds = 1.0
    turn_s: _MoveSeconds = 0.5

    # Outputs are stopped in this order, so the quick ones and those that move come first.
    wheelchair: WheelchairSettings | None = None
    heartbeat: HeartbeatSettings | None = None
    switches: SwitchSettings | None = None
    sabertooth: SabertoothSettings | None = None
    serial: SerialLineSettings | None = None

    def __post_init__(self) -> None:
        require_low_at_boot(self.used_pins().values())
        require_distinct(self.used_pins())
        ports = [Path(port).resolve() for port in self.used_ports().values()]
        if len(set(ports)) < len(ports):
            raise ValueError("two outputs use the same port; give each a port of its own")

    def step_s(self, direction: str) -> float:
        """How long one move lasts. The limit holds even for settings made in code."""
        return min(self.turn_s if direction in ("left", "right") else self.move_s, LONGEST_MOVE_S)

    def devices(self) -> dict[str, DeviceSettings]:
        values = msgspec.structs.asdict(self)
        return {name: value for name, value in values.items() if isinstance(value, DeviceSettings)}

    def used_pins(self) -> dict[str, int]:
        return {
            f"outputs.{name}.{key}": pin
            for name, device in self.devices().items()
            for key, pin in device.used_pins().items()
        }

    def used_ports(self) -> dict[str, str]:
        return {
            f"outputs.{name}.port": port
            for name, device in self.devices().items()
            if (port := getattr(device, "port", None))
        }
