"""Finding and reading presets: the files in builtin/, or one of the user's own."""

from pathlib import Path
from typing import Any

import msgspec

from appliance._toml.reading import read_toml
from appliance.errors import ApplianceError
from appliance.presets import DEFAULT_PRESET
from appliance.presets.schema import Preset

__all__ = ["DEFAULT_PRESET", "Preset", "load_preset", "preset_names"]

FORMAT_VERSION = 1
_BUILTIN = Path(__file__).with_name("builtin")

_KEYS = [field for field in msgspec.structs.fields(Preset) if field.name != "name"]
# In a file every key is optional, since it may come from the preset that `based_on` names.
_PresetFile = msgspec.defstruct(
    "_PresetFile",
    [
        ("format_version", int, FORMAT_VERSION),
        ("based_on", str | None, None),
        *((field.name, field.type | None, None) for field in _KEYS),
    ],
    forbid_unknown_fields=True,
)


def preset_names() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def load_preset(name_or_path: str | Path) -> Preset:
    name = str(name_or_path).casefold()
    path = _BUILTIN / f"{name}.toml" if name in preset_names() else Path(name_or_path)
    if not path.is_file():
        raise ApplianceError(
            f"There is no preset {str(name_or_path)!r}. "
            f"Name a TOML file, or one of: {', '.join(preset_names())}."
        )
    try:
        return Preset(name=path.stem, **_read_keys(path))
    except ValueError as error:
        raise ApplianceError(f"{path}: {error}.") from error


def _read_keys(path: Path) -> dict[str, Any]:
    file = msgspec.structs.asdict(read_toml(path, _PresetFile))
    own = {field.name: file[field.name] for field in _KEYS if file[field.name] is not None}
    if file["based_on"] is None:
        return own
    base = file["based_on"].casefold()
    if base not in preset_names():
        raise ValueError(f"based_on must be one of: {', '.join(preset_names())}")
    return _read_keys(_BUILTIN / f"{base}.toml") | own
