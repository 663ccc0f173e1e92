"""Recordings in the box's format and in other programs'."""

from pathlib import Path
from typing import TYPE_CHECKING

from models.workstation.readers.options import ReadOptions

if TYPE_CHECKING:
    from mne.io import BaseRaw

    from models.box.files.recording import Recording

__all__ = ["ReadOptions", "read_recording"]

LIMIT_BYTES = 4 * 2**30

# The modules of `_formats`. Each is imported only when needed.
READER_BY_SUFFIX = {
    ".vhdr": "brainvision",
    ".edf": "through_mne",
    ".bdf": "through_mne",
    ".gdf": "through_mne",
    ".fif": "through_mne",
    ".fif.gz": "through_mne",
    ".set": "through_mne",
    ".xdf": "xdf",
    ".xdfz": "xdf",
    ".dat": "bci2000",
    ".csv": "delimited",
    ".tsv": "delimited",
    ".txt": "delimited",
}


def read_recording(path: "Path | str | BaseRaw", options: ReadOptions | None = None) -> "Recording":
    """Read the EEG channels, in microvolts, and the events of a file or of an `mne.io.Raw`."""
    # Not at the top: `--help` needs ReadOptions, and should not wait for numpy.
    from models.workstation.readers._opening import read

    return read(path, options or ReadOptions())
