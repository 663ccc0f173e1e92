"""A recording that stands in for an amplifier: played at its own pace, over and over."""

import math
import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.amplifiers.events import AmplifierInfo
from firmware_bridge.amplifiers.source import AmplifierError, Block, Source
from sabci._text import tr

Playback = tuple[Sequence[str], float, NDArray[np.floating[Any]]]  # channels, rate_hz, samples_uv


class PlaybackSource(Source):
    def __init__(self, name: str, playback: Playback) -> None:
        channels, rate_hz, self._samples_uv = playback
        self.info = AmplifierInfo("recording", tuple(channels), rate_hz, limit_uv=math.inf)
        self._name = name
        self._played = 0

    def open(self, cancel: threading.Event) -> None:
        self._start_s = time.monotonic()
        self._cancel = cancel

    def read(self, timeout_s: float) -> Block | None:
        if self._played == len(self._samples_uv):
            # Running on into the start would splice two moments of EEG into one epoch.
            raise AmplifierError(
                f"The recording {self._name} has ended. It starts again from the beginning.",
                spoken=tr("The recording has ended."),
            )
        period_s = 1 / self.info.rate_hz
        self._cancel.wait(
            min(timeout_s, self._start_s + self._played * period_s - time.monotonic())
        )
        due = min(int((time.monotonic() - self._start_s) / period_s) + 1, len(self._samples_uv))
        first, self._played = self._played, due
        if due == first:
            return None
        samples_uv = self._samples_uv[first:due].astype(np.float64)
        return Block(samples_uv, range(first, due), taken_s=self._start_s + (due - 1) * period_s)

    def close(self) -> None:
        """Nothing is held open."""
