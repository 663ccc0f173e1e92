"""Memory for a recording's samples, or an error in time: the kernel would kill without a word."""

import contextlib
import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from models.box.files.text import FileError


def room_for_samples(path: Path, length: int, channel_count: int) -> NDArray[np.float32]:
    """An array that costs nothing until it is filled."""
    size_bytes = 4 * length * channel_count
    if size_bytes < _free_bytes():
        with contextlib.suppress(MemoryError):
            return np.empty((length, channel_count), np.float32)
    raise FileError(
        path,
        f"memory is short: its {length:,} samples of {channel_count} channels need "
        f"{size_bytes / 2**30:.2g} GiB. Split the file, or pick fewer with --channels.",
    )


def _free_bytes() -> float:
    try:
        report = Path("/proc/meminfo").read_text()
    except OSError:
        return math.inf
    kibibytes = re.findall(r"^(?:MemAvailable|SwapFree): *(\d+)", report, re.MULTILINE)
    return 1024 * sum(map(int, kibibytes)) if len(kibibytes) == 2 else math.inf
