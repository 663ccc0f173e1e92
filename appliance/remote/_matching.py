"""The warning that `model install` and `flash` give for another listener's or preset's model."""

import os
from contextlib import suppress
from pathlib import Path

from appliance._paths import DEFAULT_CONFIG
from appliance.config.loader import load_config
from appliance.errors import ApplianceError
from appliance.presets.loader import load_preset
from appliance.remote.wire import printable
from models.box._listener.ownership import mismatch
from models.box.model_file import parse_model


def mismatch_warning(content: bytes, listener: str, config_path: Path | None = None) -> str | None:
    """`content` has been vetted. Without a readable configuration, the sounds are not compared."""
    preset = None
    with suppress(ApplianceError, OSError):
        path = config_path or Path(os.environ.get("SABCI_CONFIG") or DEFAULT_CONFIG)
        preset = load_preset(load_config(path).session.chosen_preset)
    name, sounds = (preset.name, preset.names) if preset else (None, ())
    reason = mismatch(parse_model(content, "The model"), listener, name, sounds)
    return reason and (
        f"{printable(reason)} It gives no answer until it has passed the cued check "
        "with this listener and these sounds."
    )
