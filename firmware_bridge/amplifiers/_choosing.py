"""From what a person chose to settings that can be tried."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import asdict, replace

from firmware_bridge.amplifiers.search import guess_kind
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.errors import BridgeError
from firmware_bridge.links import bluez
from firmware_bridge.links._adapters import choose_adapter, unblock
from firmware_bridge.links.discovery import find_rfcomm_channel, stable_name
from firmware_bridge.links.link import is_bluetooth_address

PIN = re.compile(r"[!-~]{1,16}")


def settings_for(
    saved: AmplifierSettings, given: Mapping[str, Any], ask_kind: Callable[[str], str]
) -> AmplifierSettings:
    """What was saved carries over, unless this is another kind of amplifier."""
    port, kind = given["port"].strip(), given.get("kind")
    if kind != "lsl":
        port = port.upper() if is_bluetooth_address(port) else stable_name(port)
    kind = kind or (saved.kind if port == saved.port else guess_kind(Path(port).name))
    kind = kind or ask_kind(port)
    values = asdict(saved) if kind == saved.kind else {}
    values |= {"adapter": None, **given, "kind": kind, "port": port}
    if "channels" in given:
        values["channels"] = [name.strip() for name in re.split("[,;]", given["channels"])]
    try:
        return msgspec.convert(values, AmplifierSettings)
    except msgspec.ValidationError as error:
        raise BridgeError(f"These settings are not possible: {error}.") from error


def paired(
    settings: AmplifierSettings, pin: str | None, tell: Callable[[str], None]
) -> AmplifierSettings:
    """With the adapter that paired, so that the same one connects."""
    if not is_bluetooth_address(settings.port):
        return settings
    unblock()
    adapter = choose_adapter(settings.adapter)
    address = adapter.address if adapter else None
    through = f" through {adapter.name} ({'USB' if adapter.usb else 'built in'})" if adapter else ""
    tell(f"Pairing with {settings.port}{through}...")
    try:
        bluez.pair(settings.port, pin, address)
    except bluez.NoServiceError as error:
        tell(f"{error}\nTrying without pairing.")
    channel = find_rfcomm_channel(settings.port, address) or settings.rfcomm_channel
    return replace(settings, rfcomm_channel=channel, adapter=address)


def as_saved(settings: AmplifierSettings) -> dict[str, Any]:
    """For the configuration: None removes a key that has its default."""
    defaults = asdict(AmplifierSettings())
    return {
        name: value if name == "kind" or value != defaults[name] else None
        for name, value in asdict(settings).items()
    }
