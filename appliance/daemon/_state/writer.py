"""Writes on the disk's thread, and tells once of a disk that fails."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import msgspec

from appliance.daemon.worker import Defer, Work
from appliance.errors import ApplianceError
from appliance.session.events import Event, Notice
from appliance.storage.files import write_json
from audio_out.errors import AudioError
from firmware_bridge.amplifiers.events import AmplifierInfo
from models.errors import ModelError
from sabci._text import tr

# A file, a setting or the disk is wrong. Anything else is a bug, and must not be caught.
FILE_ERRORS = (ApplianceError, AudioError, ModelError, OSError)
CANNOT_SAVE = tr("I cannot save to the disk. It may be full.")


class StateWriter:
    def __init__(self, state_dir: Path, defer: Defer, post: Callable[[Event], None]) -> None:
        self.state_dir = state_dir
        self.is_failing = False
        self._defer = defer
        self._post = post

    def store(self, write: Work) -> None:
        self._defer(partial(self._write, write))

    def save_json(self, path: Path, value: object) -> None:
        """`value` is copied at once, so the caller may go on changing it."""
        self.store(partial(write_json, path, msgspec.to_builtins(value)))

    def remember_amplifier(self, info: AmplifierInfo) -> None:
        """`sabci model install` checks a new model against this."""
        facts = {"format_version": 1, "channels": info.channels, "rate_hz": info.rate_hz}
        self.save_json(self.state_dir / "amplifier.json", facts)

    def _write(self, write: Work) -> None:
        try:
            write()
        except FILE_ERRORS as error:
            if not self.is_failing:
                self._post(Notice(CANNOT_SAVE, detail=str(error)))
            self.is_failing = True
        else:
            self.is_failing = False
