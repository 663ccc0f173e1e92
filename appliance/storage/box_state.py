"""What the daemon leaves in the state folder for the commands that run beside it."""

from pathlib import Path

import msgspec

from appliance.storage.files import read_json

JOIN_THE_GROUP = "Run `sudo usermod -aG sabci $USER` on the box, and log in afresh."


class _Amplifier(msgspec.Struct, frozen=True):
    channels: tuple[str, ...]
    rate_hz: float


def known_amplifier(state_dir: Path) -> tuple[tuple[str, ...], float] | None:
    """The channels and the rate of the amplifier that was connected last."""
    known = read_json(state_dir / "amplifier.json", _Amplifier, newest_version=1)
    return None if known is None else (known.channels, known.rate_hz)
