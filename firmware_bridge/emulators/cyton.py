"""An OpenBCI Cyton behind its dongle, with or without a Daisy.

It is wired as usual: its firmware puts the reference on the positive inputs, so counts fall as an
electrode rises.
"""

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.amplifiers.drivers import cyton
from firmware_bridge.emulators.emulator import Emulator, as_int24

_BOARD_OFF = b"Failure: Communications timeout - Device failed to poll host$$$"


class CytonEmulator(Emulator):
    def __init__(self, daisy: bool = False) -> None:
        super().__init__(
            {
                cyton.RESET: self._reset,
                cyton.START: self._start,
                cyton.STOP: self._stop,
                cyton.USE_8_CHANNELS: self._use_8_channels,
                cyton.USE_16_CHANNELS: self._use_16_channels,
                b"d": lambda: self._say("updating channel settings to default"),
                b"V": lambda: self._say("v3.1.2"),
            }
        )
        self.info = (cyton.CytonDaisy if daisy else cyton.Cyton).info
        self.board_on = True  # the dongle answers even when the board is off
        self._daisy_fitted = self._daisy_on = daisy
        self._packets = 0

    def receive(self, data: bytes) -> bytes:
        if self.board_on:
            return super().receive(data)
        return _BOARD_OFF if data else b""

    def encode(self, samples_uv: ArrayLike) -> bytes:
        counts = np.minimum(-self._to_counts(samples_uv, cyton.UV_PER_COUNT, bits=24), 2**23 - 1)
        if self._daisy_on:
            counts = np.roll(counts, 8, axis=1).reshape(-1, 8)
            if self._packets == 0:  # the first pair of a real board is not EEG either
                counts = np.concatenate([np.zeros((2, 8), np.int32), counts])
        elif self._daisy_fitted:  # switched off, which doubles the rate of the other eight
            counts = counts[:, :8].repeat(2, axis=0)
        packets = np.zeros((len(counts), cyton.PACKET.size), np.uint8)
        packets[:, 0] = 0xA0
        packets[:, 1] = (self._packets + np.arange(len(counts))) % 256
        packets[:, 2:26] = as_int24(counts)
        packets[:, 32] = 0xC0
        self._packets += len(counts)
        return packets.tobytes()

    def _say(self, text: str) -> bytes:
        return b"" if self.streaming else text.encode() + cyton.END_OF_REPLY

    def _reset(self) -> bytes:
        self.streaming, self._daisy_on = False, self._daisy_fitted
        chips = ["On Board ADS1299", "On Daisy ADS1299"][: 1 + self._daisy_fitted]
        lines = ["OpenBCI V3 8-16 channel", *(f"{chip} Device ID: 0x3E" for chip in chips)]
        return self._say("\n".join([*lines, "LIS3DH Device ID: 0x33", "Firmware: v3.1.2", ""]))

    def _start(self) -> bytes:
        self.streaming, self._packets = True, 0
        return b""

    def _stop(self) -> bytes:
        self.streaming = False
        return b""

    def _use_8_channels(self) -> bytes:
        was_on, self._daisy_on = self._daisy_on, False
        return self._say("daisy removed") if was_on else b""

    def _use_16_channels(self) -> bytes:
        if not self._daisy_fitted:
            return self._say("no daisy to attach!8")
        was_on, self._daisy_on = self._daisy_on, True
        return self._say("16" if was_on else "daisy attached16")
