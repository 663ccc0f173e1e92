"""What the set-up page shows: the settings that it may change, and what there is to choose from."""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from appliance._setup.changes import BUTTONS, SPARE_CHANNELS, languages
from appliance.config.schema import Config
from appliance.errors import ApplianceError
from appliance.presets.loader import load_preset
from appliance.presets.placement import is_worn, loudspeaker_names
from audio_out.alsa._cards import playing_cards
from audio_out.settings import Transducer
from firmware_bridge.links._adapters import list_adapters
from firmware_bridge.links.discovery import find_serial_ports
from firmware_bridge.outputs.command import LISTENING, NURSE
from sabci._text import tr

_DOCTOR_WITHIN_S = 100


def transducer_of(config: Config) -> Transducer:
    with suppress(ApplianceError, OSError):
        preset = load_preset(config.session.chosen_preset)
        if is_worn(preset, config.audio):
            return config.audio.transducer or preset.transducer
    return "loudspeakers"


def overview(config: Config) -> dict[str, Any]:
    amplifier, audio, serial = config.amplifier, config.audio, config.outputs.serial
    switches = config.outputs.switches.pins if config.outputs.switches else {}
    taken = {
        Path(port).resolve() for port in (amplifier.port, *config.outputs.used_ports().values())
    }
    return {
        "speech": {"language": config.speech.language},
        "amplifier": {
            "kind": amplifier.kind,
            "port": amplifier.port,
            "channels": ", ".join(amplifier.channels or ()),
            "polarity": amplifier.polarity,
            "adapter": amplifier.adapter,
        },
        "sound": {
            "device": audio.device,
            "transducer": transducer_of(config),
            "mixer_db": audio.mixer_db,
            "room": audio.room_device or (SPARE_CHANNELS if audio.room_channels else ""),
            "room_mixer_db": audio.room_mixer_db,
        },
        "call": {
            **{name: switches.get(name) for name in (NURSE, LISTENING)},
            **{name: getattr(config.panel, f"{name}_pin") for name in BUTTONS},
            "serial": serial.port if serial and serial.nurse_call else "",
        },
        "loudspeakers": loudspeaker_names(audio),
        "channels": [each for each in range(audio.channels) if each not in audio.room_channels],
        "languages": languages(),
        "cards": _cards(),
        "adapters": [
            {"address": it.address, "usb": it.usb} for it in list_adapters() if it.address
        ],
        "ports": [port for port in find_serial_ports() if Path(port).resolve() not in taken],
    }


def _cards() -> list[dict[str, object]]:
    if cards := playing_cards():
        return [{"device": card.device, "name": card.id, "usb": card.usb} for card in cards]
    import alsaaudio  # with no card, a sound server may still play

    return [{"device": it, "name": it, "usb": False} for it in alsaaudio.pcms() if ":" not in it]


def doctors_report(config_path: Path) -> dict[str, Any]:
    """In a process of its own, so that the daemon stays small and on time."""
    command = [sys.executable, "-P", "-m", "appliance", "doctor", "--json", "--config"]
    try:
        child = subprocess.run(
            ["nice", "-n", "15", *command, str(config_path)],
            capture_output=True,
            timeout=_DOCTOR_WITHIN_S,
            check=False,
        )
        report: dict[str, Any] = json.loads(child.stdout)
    except (subprocess.TimeoutExpired, ValueError) as error:
        raise ApplianceError(tr("The examination did not finish. Try again.")) from error
    return report
