"""The streams of an XDF file, through pyxdf, with their numbers set aside on disk."""

import gzip
import io
import logging
import logging.handlers
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from models.box.arrays import Floats
from models.box.files.text import FileError
from models.workstation.readers._assembly.source import Spill

_log = logging.getLogger(__name__)

_LENGTH_WIDTHS = (b"\1", b"\4", b"\10")
_SAMPLES_TAG = b"\3\0"


@dataclass(frozen=True, eq=False)
class Stream:
    name: str
    type: str
    rate_hz: float
    width: int
    stamps_s: Floats
    restart_rows: list[int]  # where the sender's clock began anew
    texts: list[list[str]] | None
    numbers: Spill  # empty if there are texts
    description: Any

    def described(self, key: str) -> list[str]:
        """Each channel's label, type or unit."""
        listing = _child(self.description, "channels")
        entries = listing.get("channel", []) if isinstance(listing, dict) else []
        return [_text(e, key) for e in entries] if len(entries) == self.width else [""] * self.width


def load_streams(path: Path) -> list[Stream]:
    """Those that hold any samples."""
    spills: dict[int, Spill] = {}
    faults: list[FileError] = []

    def set_aside(values: Any, stamps_s: Floats, header: Any, number: int) -> tuple[Any, ...]:
        if isinstance(values, list):
            return values, stamps_s, header
        if number not in spills:
            spills[number] = Spill(path, values.shape[1], values.dtype)
        try:
            spills[number].append(values)
        except FileError as error:  # pyxdf would take it for damage, and go on
            faults.append(error)
        return np.empty((len(values), 0)), stamps_s, header

    loaded = _load(path, set_aside)
    if faults:
        raise faults[0]
    return [
        Stream(
            _text(info := stream["info"], "name"),
            _text(info, "type"),
            float(_text(info, "nominal_srate")),
            int(_text(info, "channel_count")),
            stream["time_stamps"],
            [int(first) for first, _ in info.get("clock_segments", [])[1:]],
            stream["time_series"] if isinstance(stream["time_series"], list) else None,
            spills.get(info["stream_id"]) or Spill(path, 1, "f4"),
            _child(info, "desc"),
        )
        for stream in loaded
        if len(stream["time_stamps"])
    ]


def _load(path: Path, on_chunk: Any) -> list[dict[str, Any]]:
    # pyxdf skips damage and logs a traceback; one line says enough.
    library_log = logging.getLogger("pyxdf")
    complaints = logging.handlers.BufferingHandler(capacity=2**20)
    complaints.setLevel(logging.ERROR)
    library_log.addHandler(complaints)
    propagated, library_log.propagate = library_log.propagate, False
    try:
        with (
            gzip.open(path) if path.suffix.lower() == ".xdfz" else path.open("rb") as file,
            warnings.catch_warnings(action="ignore"),
        ):
            _check_sample_counts(file)
            # Its smoothing would hide short losses, and spread markers evenly that state a rate.
            streams: list[dict[str, Any]] = pyxdf.load_xdf(
                file, on_chunk=on_chunk, dejitter_timestamps=False
            )[0]
    except MemoryError:
        raise
    except Exception as error:  # on a damaged file pyxdf raises any kind, even bare Exception
        reason = str(error)[:300] or type(error).__name__
        cause = f"pyxdf cannot read it ({reason}). Copy or export the recording again."
        raise FileError(path, cause) from error
    finally:
        library_log.removeHandler(complaints)
        library_log.propagate = propagated
    if complaints.buffer:
        _log.warning("%s is cut off or damaged. What could be read is used.", path)
    return streams


def _check_sample_counts(file: io.BufferedIOBase) -> None:
    """pyxdf makes room for as many samples as a chunk claims, until memory runs out."""

    def read_length() -> int:
        width = file.read(1)
        return int.from_bytes(file.read(width[0]), "little") if width in _LENGTH_WIDTHS else 0

    file.seek(len(b"XDF:"))
    while 0 < (length := read_length()) < 2**32:
        end = file.tell() + length
        if file.read(6)[:2] == _SAMPLES_TAG and read_length() > length:
            raise ValueError("a chunk claims more samples than it can hold")
        file.seek(end)
    file.seek(0)


def _text(element: Any, key: str) -> str:
    """The text of a child of an XML element, as pyxdf hands it over."""
    value = _child(element, key)
    return value.strip() if isinstance(value, str) else ""


def _child(element: Any, key: str) -> Any:
    return (element.get(key) or [None])[0] if isinstance(element, dict) else None
