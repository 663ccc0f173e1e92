"""`read_recording`, and the keywords that every function takes for a file it has to read."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from models.box.files.recording import Recording
from models.errors import ModelError
from models.workstation.readers import _opening
from models.workstation.readers._assembly.units import microvolts_per
from models.workstation.readers.options import MICROVOLTS_PER_UNIT, ReadOptions

if TYPE_CHECKING:
    from mne.io import BaseRaw

Readable: TypeAlias = "str | os.PathLike[str] | Recording | BaseRaw"


def read_recording(
    recording: Readable, options: ReadOptions | None = None, **reading: Any
) -> Recording:
    """The EEG, in microvolts, and the events of a file in any known format or of a `Raw`.

    The keywords are the commands' flags: `events`, `targets`, `nontargets`, `channels`,
    `marker_column`, `stream`, `rate_hz` and `unit`.
    """
    return _opening.read(recording, options_from({**vars(options or ReadOptions()), **reading}))


def options_from(reading: Mapping[str, Any]) -> ReadOptions:
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [name for name in reading if name not in known]:
        raise TypeError(f"{unknown[0]!r} is no keyword. For reading there are: {', '.join(known)}.")
    given = {name: value for name, value in reading.items() if value is not None}
    if "unit" in given and microvolts_per(given["unit"]) is None:
        raise ModelError(f"{given['unit']!r} is no unit. Give {', '.join(MICROVOLTS_PER_UNIT)}.")
    for name in given.keys() & {"targets", "nontargets", "channels"}:
        given[name] = tuple(map(str, several(given[name])))
    if "events" in given:
        given["events"] = Path(given["events"])
    return ReadOptions(**given)


def several(given: Any) -> list[Any]:
    """One thing stands for a list of one. A `Raw` or `Epochs` is one, though it has items."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return list(given) if is_many and not hasattr(given, "ch_names") else [given]
