"""Recording from a card, with the time of every frame."""

import threading
import time

import numpy as np
from numpy.typing import NDArray

from audio_out.alsa._samples import Resampler
from audio_out.alsa.clock import FrameClock
from audio_out.alsa.device import Device
from audio_out.errors import AudioError

_BUFFER_S = 2.0
_WAIT_S = 0.05


class Capture:
    """One thread calls `listen` over and over; the same or another calls `take`."""

    def __init__(self, name: str, rate_hz: int, channels: int) -> None:
        """The card may choose another channel count. Another rate is converted."""
        self._device = Device(name, rate_hz, channels, _BUFFER_S, capture=True, any_rate=True)
        self._clock = FrameClock(self._device.rate_hz)
        self._resample = Resampler(self._device.rate_hz, rate_hz, self._device.channels)
        self._lock = threading.Lock()
        self._blocks: list[bytes] = []
        self._frames = self._taken = 0

    def listen(self) -> bool:
        """Read a period, or wait a moment for one. True if frames came."""
        data = self._device.read()
        if data is None:
            raise AudioError(
                f"The input {self._device.name!r} lost sound. Close other programs and try again."
            )
        if not data:
            self._device.wait(_WAIT_S)
            return False
        with self._lock:
            self._blocks.append(data)
            self._frames += len(data) // (2 * self._device.channels)
            waiting = self._device.available() or 0
            self._clock.observe(self._frames + waiting, time.monotonic())
        return True

    def take(self) -> tuple[float, NDArray[np.int16]]:
        """The (frames, channels) since the last call, and the time of the first.

        `listen` must have returned True at least once.
        """
        with self._lock:
            data, self._blocks = b"".join(self._blocks), []
            first_s = self._clock.time_s(self._taken / self._resample.ratio)
        pcm = self._resample(np.frombuffer(data, np.int16).reshape(-1, self._device.channels))
        self._taken += len(pcm)
        return first_s, pcm

    def close(self) -> None:
        self._device.close()
