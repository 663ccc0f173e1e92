"""The state folder as `model`, `flash` and `pull` find it, the daemon running or not."""

import os
from pathlib import Path

from appliance._paths import DEFAULT_CONFIG
from appliance.errors import ApplianceError
from appliance.storage.box_state import JOIN_THE_GROUP
from appliance.storage.profiles import Profile, find_profile


def open_profile(
    state_dir: Path | None, listener: str | None, config_path: Path | None = None
) -> Profile:
    """A listener's profile in `state_dir`, or else in the folder that the configuration names."""
    try:
        return find_profile(state_dir or _configured_state_dir(config_path), listener)
    except PermissionError as error:
        raise ApplianceError(f"You may not read {error.filename}. {JOIN_THE_GROUP}") from error


def _configured_state_dir(config_path: Path | None) -> Path:
    from appliance.config.loader import load_config  # slow, and --state-dir does without it

    path = config_path or Path(os.environ.get("SABCI_CONFIG") or DEFAULT_CONFIG)
    if not path.exists():
        raise ApplianceError(
            f"{path}: no such file, so this is no box. Run systemd/install.sh, or name the "
            "state folder with --state-dir."
        )
    return load_config(path).state_dir
