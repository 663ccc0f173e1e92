"""Listeners' profiles. A listener is known by a code, never by name."""

import re
from dataclasses import dataclass
from pathlib import Path

import msgspec

from appliance.errors import ApplianceError
from appliance.storage.files import (
    _read_stopgap,
    _write_json_or_stopgap,
    make_private_folder,
    read_json,
    write_json,
)

FORMAT_VERSION = 1
FIRST_LISTENER = "01"
CODE = re.compile(r"[A-Za-z0-9]{1,32}")  # what BIDS allows in a subject label


class Preferences(msgspec.Struct, frozen=True, kw_only=True):
    """What differs between the people who share a box. None leaves it to the configuration."""

    format_version: int = FORMAT_VERSION
    hearing_limit_hz: float | None = None
    volume: float | None = None
    small_menu: bool = False


class _Active(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    listener: str


@dataclass(frozen=True)
class Profile:
    state_dir: Path
    code: str

    def __post_init__(self) -> None:
        if not CODE.fullmatch(self.code):
            raise ApplianceError(
                f"{self.code!r} cannot be a listener's code. Use 1 to 32 letters and digits."
            )

    @property
    def folder(self) -> Path:
        return self.state_dir / "listeners" / self.code

    @property
    def models_dir(self) -> Path:
        return self.folder / "models"

    @property
    def recordings_dir(self) -> Path:
        """The BIDS root, which all listeners share."""
        return self.state_dir / "recordings"

    def preferences(self) -> Preferences:
        return read_json(self.folder / "profile.json", Preferences, FORMAT_VERSION) or Preferences()

    def remember(self, **changes: float | None) -> None:
        changed = msgspec.structs.replace(self.preferences(), **changes)
        write_json(self.folder / "profile.json", changed)

    def activate(self) -> None:
        active = _Active(listener=self.code)
        _write_json_or_stopgap(self.state_dir / "active.json", active, self.code)
        make_private_folder(self.folder)


def find_profile(state_dir: Path, code: str | None = None) -> Profile:
    """The profile with this code, or else that of whoever uses the box now."""
    if code is None:
        code = _read_stopgap(state_dir / "active.json")
    if code is None:
        active = read_json(state_dir / "active.json", _Active, FORMAT_VERSION)
        code = active.listener if active else FIRST_LISTENER
    # BIDS forbids two subjects whose labels differ only in case.
    known = {path.name.casefold(): path.name for path in state_dir.glob("listeners/*")}
    return Profile(state_dir, known.get(code.casefold(), code))


def listener_codes(state_dir: Path) -> list[str]:
    known = {path.name for path in state_dir.glob("listeners/*") if CODE.fullmatch(path.name)}
    return sorted(known | {FIRST_LISTENER})
