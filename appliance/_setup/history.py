"""The configuration as it was before each of the page's last changes."""

from pathlib import Path

import msgspec

from appliance._toml.reading import read_toml_text
from appliance.config.loader import _write_config
from appliance.errors import ApplianceError
from appliance.storage.files import read_json_or_set_aside, write_json
from sabci._text import tr

FORMAT_VERSION = 1
_CHANGES_KEPT = 10


class _Change(msgspec.Struct, frozen=True):
    step: str
    before: str
    after: str


class _Stored(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    changes: list[_Change]


class History:
    def __init__(self, config_path: Path, state_dir: Path) -> None:
        self._config_path = config_path
        self._path = state_dir / "setup_history.json"

    def last_step(self) -> str | None:
        """What `undo` would take back."""
        return changes[-1].step if (changes := self._changes()) else None

    def save(self, step: str, text: str) -> None:
        before = read_toml_text(self._config_path)
        if text != before:
            # The way back first: a full disk then refuses the change.
            self._keep([*self._changes(), _Change(step, before, text)])
            _write_config(self._config_path, text)

    def undo(self) -> None:
        if not (changes := self._changes()):
            raise ApplianceError(tr("There is nothing to undo."))
        _write_config(self._config_path, changes[-1].before)
        self._keep(changes[:-1])

    def _changes(self) -> list[_Change]:
        """None, once the file was changed elsewhere: the page must not undo what the box set."""
        stored = read_json_or_set_aside(self._path, _Stored, FORMAT_VERSION)
        changes, text = stored.changes if stored else [], read_toml_text(self._config_path)
        if changes and changes[-1].before == text:  # that one never reached the file
            changes.pop()
        return changes if changes and changes[-1].after == text else []

    def _keep(self, changes: list[_Change]) -> None:
        write_json(self._path, _Stored(changes=changes[-_CHANGES_KEPT:]))
