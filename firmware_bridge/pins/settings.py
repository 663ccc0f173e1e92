"""The `[gpio]` and `[panel]` tables. Pins go by their GPIO (BCM) numbers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

import msgspec

HeaderPin = Annotated[int, msgspec.Meta(ge=2, le=27)]


class GpioSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    backend: Literal["lgpio", "virtual"] = "lgpio"
    chip_label: str | None = None
    socket: Path | None = None

    def __post_init__(self) -> None:
        if self.socket is not None and self.backend != "virtual":
            raise ValueError('`socket` serves virtual pins only; set backend = "virtual" too')


class PanelSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """None means that the part is not fitted."""

    start_pin: HeaderPin | None = None
    stop_pin: HeaderPin | None = None
    led_pin: HeaderPin | None = None
    answer_pin: HeaderPin | None = None
    arm_pin: HeaderPin | None = None
    stop_loop_pin: HeaderPin | None = None
    call_pin: HeaderPin | None = None  # the listener's own switch

    def __post_init__(self) -> None:
        require_distinct(self.used_pins())
        if self.arm_pin is not None and self.stop_pin is None and self.stop_loop_pin is None:
            raise ValueError("what can be armed must be stoppable; set stop_pin or stop_loop_pin")

    def used_pins(self) -> dict[str, int]:
        pins = msgspec.structs.asdict(self)
        return {f"panel.{key}": pin for key, pin in pins.items() if pin is not None}


def require_distinct(pins: Mapping[str, int]) -> None:
    """Refuse a pin that two settings name; `pins` maps each setting to its pin."""
    owners: dict[int, str] = {}
    for setting, pin in pins.items():
        if owners.setdefault(pin, setting) != setting:
            raise ValueError(
                f"{owners[pin]} and {setting} both use GPIO {pin}; give each a pin of its own"
            )
