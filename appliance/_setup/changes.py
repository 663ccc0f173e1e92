"""From the page's requests to changes of the configuration, by section. None removes a key."""

import re
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from appliance._setup import requests
from appliance.config.schema import Config
from appliance.errors import ApplianceError
from audio_out.settings import Transducer
from firmware_bridge.links.discovery import find_serial_ports
from firmware_bridge.outputs.command import LISTENING, NURSE
from sabci._language import CATALOGUES, ENGLISH
from sabci._text import tr

Changes = dict[str, dict[str, Any]]

SPARE_CHANNELS = "spare"
BUTTONS = ("start", "stop", "led", "call")
# ALSA takes arguments in a name, and its `file` plugin would run one as a command.
_CARD = re.compile(r"[\w-]+|(plug)?hw:[\w=,-]+", re.ASCII)
_PRESET_BY_TRANSDUCER: dict[Transducer, str] = {
    "loudspeakers": "daily6",
    "headphones": "headphones6",
    "bone": "bone6",
}


def languages() -> list[str]:
    return [ENGLISH, *sorted(path.stem for path in CATALOGUES.glob("*.po"))]


def for_sound(config: Config, asked: requests.Sound, transducer_now: Transducer) -> Changes:
    audio = config.audio
    for name in filter(None, (asked.device, asked.room)):
        if name not in (audio.device, audio.room_device) and not _CARD.fullmatch(name):
            raise ApplianceError(tr("That is not the name of a sound card."))
    values: dict[str, Any] = {
        "device": asked.device,
        "mixer_db": asked.mixer_db,
        "room_device": None,
        "room_mixer_db": None,
    }
    if asked.room == SPARE_CHANNELS and not audio.room_channels:
        first = max(audio.card_channels) + 1
        values |= {"room_channels": [first, first + 1], "channels": max(audio.channels, first + 2)}
    elif asked.room != SPARE_CHANNELS:
        if audio.room_channels:
            values |= {"room_channels": None, "channels": max(audio.card_channels) + 1}
        if asked.room:
            values |= {"room_device": asked.room, "room_mixer_db": asked.room_mixer_db}
    if asked.transducer == transducer_now:
        return {"audio": values}
    if config.session.chosen_preset in _PRESET_BY_TRANSDUCER.values():
        preset = _PRESET_BY_TRANSDUCER[asked.transducer]
        return {"audio": values | {"transducer": None}, "session": {"preset": preset}}
    return {"audio": values | {"transducer": asked.transducer}}


def for_call(config: Config, asked: requests.Call) -> Changes:
    changes: Changes = {"panel": {f"{name}_pin": getattr(asked, name) for name in BUTTONS}}
    pins = {NURSE: asked.nurse, LISTENING: asked.listening}
    switches = config.outputs.switches
    if any(pins.values()) or (switches and switches.pins.keys() - pins.keys()):
        changes["outputs.switches.pins"] = pins
    elif switches:
        changes["outputs"] = {"switches": None}
    serial = config.outputs.serial
    if asked.serial:
        if serial and not serial.nurse_call and serial.port != asked.serial:
            raise ApplianceError(tr("The box's serial line serves something else already."))
        known = [*find_serial_ports(), *([serial.port] if serial else [])]
        is_amplifier = Path(asked.serial).resolve() == Path(config.amplifier.port).resolve()
        if asked.serial not in known or is_amplifier:
            raise ApplianceError(tr("That port is not plugged in, or is the amplifier's."))
        changes["outputs.serial"] = {"port": asked.serial, "nurse_call": True}
    elif serial and serial.nurse_call:
        changes["outputs"] = changes.get("outputs", {}) | {"serial": None}
    return changes


def for_speech(asked: requests.Speech) -> Changes:
    if asked.language not in languages():
        raise ApplianceError(tr("The box has no such language."))
    return {"speech": {"language": asked.language}}


def require_same_motion(before: Config, after: Config) -> None:
    if _motion(before) != _motion(after):
        raise ApplianceError(
            tr("This box can move a chair, so its Stop and serial line are set only at the box.")
        )


def _motion(config: Config) -> tuple[object, ...]:
    """All that moves a chair or stops one. A serial line carries moves once the box is armed."""
    outputs, panel = config.outputs, config.panel
    if panel.arm_pin is not None:
        return replace(outputs, switches=None), panel.arm_pin, panel.stop_loop_pin, panel.stop_pin
    return replace(outputs, switches=None, serial=None), panel.stop_loop_pin
