"""BrainVision files in the box's own layout: multiplexed float32 in microvolts.

This is all that the box needs. A workstation's readers take every other layout too.
"""

from pathlib import Path

import numpy as np

from models.box.files._brainvision_set import read_header
from models.box.files._memory import room_for_samples
from models.box.files.recording import MAX_SAMPLES_BYTES, Recording, make_recording
from models.box.files.sidecars import add_sidecars
from models.box.files.text import FileError, require_size

_MICROVOLTS = {"\u00b5V", "\u03bcV", "uV"}


class UnusualLayoutError(FileError):
    """A BrainVision file that only a workstation reads."""


def read_plain_brainvision(path: Path, events_path: Path | None = None) -> Recording:
    """Read `X_eeg.vhdr` with the events of `X_events.tsv`, or else those of its marker file."""
    return add_sidecars(read_signal(path), events_path)


def read_signal(path: Path) -> Recording:
    """Read the three BrainVision files, and nothing beside them."""
    header = read_header(path)
    if (
        (header.dtype, header.word("dataorientation")) != ("<f4", "MULTIPLEXED")
        or not set(header.units) <= _MICROVOLTS
        or path.suffix.lower() == ".ahdr"
    ):
        raise UnusualLayoutError(
            path, "its samples are not multiplexed 32-bit floats in microvolts. Export it so."
        )
    # Whole samples only: a power cut may have left part of the last one.
    length = require_size(header.data_path, MAX_SAMPLES_BYTES) // (4 * len(header.names))
    samples_uv = room_for_samples(path, length, len(header.names))
    with header.data_path.open("rb") as file:
        file.readinto(samples_uv.data)
    if set(header.steps) != {1.0}:
        with np.errstate(over="ignore", invalid="ignore"):
            samples_uv *= np.array(header.steps)
    events, gaps = header.markers(length)
    return make_recording(path, header.names, header.rate_hz, samples_uv, events, gaps)
