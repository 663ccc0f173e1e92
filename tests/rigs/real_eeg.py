"""The real EEG for tests and benchmarks. It may not be redistributed, so it lives outside."""

import os
from pathlib import Path

from models.box.files.brainvision import read_plain_brainvision
from models.box.files.recording import Recording

SHARED = Path(os.environ.get("SABCI_SHARED", Path(__file__).parents[3] / "shared"))


def recording_names() -> list[str]:
    """The folders of real EEG. Without any, the benchmark ends and says why."""
    names = sorted({path.parent.name for path in SHARED.glob("eeg/*/calibration*_eeg.vhdr")})
    if not names:
        print("Skipped: real EEG is not part of the project. Set SABCI_SHARED to its folder.")
        raise SystemExit(0)
    return names


def read_part(name: str, part: str) -> list[Recording]:
    """The runs of a folder's "calibration" or "test" part, with their events."""
    paths = sorted((SHARED / "eeg" / name).glob(f"{part}*_eeg.vhdr"))
    return [read_plain_brainvision(path) for path in paths]
