"""What a virtual listener's brain handed to the amplifier, and when."""

import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from unittest import mock

import numpy as np


@dataclass
class Tap:
    blocks_uv: list = field(default_factory=list)
    sent_s: list = field(default_factory=list)  # for each sample

    def first_of(self, recording):
        """Which of these samples the recording begins with."""
        distances_uv = np.abs(np.concatenate(self.blocks_uv) - recording.samples_uv[0])
        return distances_uv.max(axis=1).argmin()


@contextmanager
def tapped(brain):
    tap, read = Tap(), brain.read

    def noting(count):
        tap.blocks_uv.append(read(count))
        tap.sent_s.extend([time.monotonic()] * count)
        return tap.blocks_uv[-1]

    with mock.patch.object(brain, "read", noting):
        yield tap
