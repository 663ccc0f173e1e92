"""Read the configuration, and change it without losing a person's comments."""

import contextlib
import os
import stat
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import msgspec

from appliance._toml.keys import ConfigError, fold
from appliance._toml.reading import parse_toml, read_toml, read_toml_text
from appliance.config.schema import Config
from appliance.storage.files import write_atomically

__all__ = ["ConfigError", "load_config", "read_toml", "update_config"]


def load_config(path: Path) -> Config:
    if not os.path.lexists(path):
        raise ConfigError(f"{path}: no such file. Name the configuration with --config.")
    return read_toml(path, Config)


def update_config(path: Path, section: str, **values: Any) -> None:
    """Set keys of one section, such as "audio" or "outputs.serial". None removes a key.

    A missing file is created. The file changes in one step, and only if the result is valid.
    """
    path = path.resolve()
    new = f"format_version = {Config().format_version}\n"
    changed = _edited(path, read_toml_text(path) if path.exists() else new, {section: values})
    parse_toml(path, changed, Config)
    _write_config(path, changed)


def _edited(path: Path, text: str, changes: Mapping[str, Mapping[str, Any]]) -> str:
    import tomlkit  # slow to import, and the daemon mostly reads

    try:
        document = tomlkit.parse(text)
    except tomlkit.exceptions.TOMLKitError as error:
        parse_toml(path, text, Config)  # words the usual slips better
        raise ConfigError(f"{path}: {error}. Retype that line.") from error
    for section, values in changes.items():
        table: MutableMapping[str, Any] = document
        for name in section.split("."):
            inline = isinstance(table, tomlkit.items.InlineTable)
            empty = tomlkit.inline_table() if inline else tomlkit.table()
            table = table.setdefault(_as_spelled(table, name), empty)
            if not isinstance(table, MutableMapping):
                raise ConfigError(f"{path}: {name} must be a [section]. Remove that line.")
        for key, value in values.items():
            if value is None:
                table.pop(_as_spelled(table, key), None)
            else:
                table[_as_spelled(table, key)] = msgspec.to_builtins(value, enc_hook=os.fspath)
    return tomlkit.dumps(document)


def _write_config(path: Path, text: str) -> None:
    path = path.resolve()
    before = path.stat() if path.exists() else None
    try:
        write_atomically(path, text.encode(), stat.S_IMODE(before.st_mode) if before else 0o660)
    except OSError as error:
        remedy = "Run this with sudo." if isinstance(error, PermissionError) else "Check the disk."
        raise ConfigError(f"{path} cannot be changed: {error.strerror}. {remedy}") from error
    if before:
        # The service must still be able to read what root has rewritten.
        with contextlib.suppress(PermissionError):
            os.chown(path, before.st_uid if os.geteuid() == 0 else -1, before.st_gid)


def _as_spelled(table: Mapping[str, Any], key: str) -> str:
    return next((spelled for spelled in table if fold(spelled) == fold(key)), key)
