"""The `[amplifier]` section of the configuration."""

import re
from difflib import get_close_matches
from typing import Annotated, Literal

import msgspec

from firmware_bridge.amplifiers.drivers import KINDS
from firmware_bridge.links.link import is_bluetooth_address

UNUSED_INPUT = "-"
_LONGEST_NAME = 32


class AmplifierSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    kind: str = "unicorn"
    port: str = ""  # a tty, a Bluetooth address, an LSL stream's name or a recording's path
    channels: tuple[str, ...] | None = None  # the electrode on each input, in order
    rfcomm_channel: Annotated[int, msgspec.Meta(ge=1, le=30)] = 1
    dialect: Literal["plus", "original"] = "plus"  # of the g.MOBIlab
    scale_uv: Annotated[float, msgspec.Meta(gt=0, le=1e6)] | None = None  # per count or LSL unit
    adapter: str | None = None  # this computer's Bluetooth adapter: its address, or hci1
    # "inverted": it sends the reference minus each electrode. None is as usual for its kind.
    polarity: Literal["normal", "inverted"] | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            nearest = get_close_matches(self.kind.lower(), KINDS, n=1)
            hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
            raise ValueError(
                f"There is no amplifier of kind {self.kind!r}. {hint}Choose from {', '.join(KINDS)}"
            )
        if "\0" in self.port:
            raise ValueError("port holds a NUL character. Remove it")
        if self.scale_uv is not None and self.kind not in ("mobilab", "lsl"):
            raise ValueError(f"The scale of kind {self.kind!r} is known. Remove scale_uv")
        if self.channels is not None:
            check_channels(self.channels, self.kind)
        name = self.adapter
        if name is not None and not (is_bluetooth_address(name) or re.fullmatch(r"hci\d+", name)):
            raise ValueError(f"adapter takes an address from `bluetoothctl list`, not {name!r}")
        if self.polarity is not None and self.kind == "recording":
            raise ValueError("A recording is played as it is. Remove polarity")

    @property
    def negated(self) -> bool | None:
        """Whether the box turns the samples over. None: another box may have done so."""
        if self.kind == "recording":
            return None
        return self.polarity == "inverted" if self.polarity else KINDS[self.kind].inverted


def check_channels(channels: tuple[str, ...], kind: str) -> None:
    inputs = KINDS[kind].inputs
    if inputs is not None and len(channels) != inputs:
        raise ValueError(
            f"channels has {len(channels)} names, but a {kind} has {inputs} inputs. "
            f'Name each in order, with "{UNUSED_INPUT}" for one without an electrode'
        )
    names = [name for name in channels if name != UNUSED_INPUT]
    if not names:
        raise ValueError("channels names no electrode. Name at least one, or remove it")
    seen = set()
    for name in names:
        if name != name.strip() or not name.isprintable() or not 0 < len(name) <= _LONGEST_NAME:
            raise ValueError(
                f"{name!r} in channels is not an electrode's name. "
                f"Use 1 to {_LONGEST_NAME} printable characters with no space around them"
            )
        if name.casefold() in seen:
            raise ValueError(f"channels names {name!r} twice. Give each input its own name")
        seen.add(name.casefold())
