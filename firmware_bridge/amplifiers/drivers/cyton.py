"""The OpenBCI Cyton, alone and with its Daisy, at the gain of 24 that a reset selects."""

import numpy as np

from firmware_bridge.amplifiers.drivers.framing import Framer, PacketFormat, read_eight_int24
from firmware_bridge.amplifiers.events import AmplifierInfo
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.amplifiers.source import AmplifierError, Block, WireDriver, numbered_channels
from firmware_bridge.links.link import Link
from sabci._text import tr

RESET, START, STOP = b"v", b"b", b"s"
USE_8_CHANNELS, USE_16_CHANNELS = b"c", b"C"
END_OF_REPLY = b"$$$"
UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
_EEG_OFFSET = 2
PACKET = PacketFormat(
    size=33,
    marks={0: b"\xa0", 32: bytes(range(0xC0, 0xC7))},
    counter_offset=1,
    counter_code="B",
    weak_marks=True,
)
_LIMIT_UV = 4.5e6 / 24
_REPLY_S = 3.0


class Cyton(WireDriver):
    stop_command = STOP
    info = AmplifierInfo("cyton", numbered_channels(8), rate_hz=250.0, limit_uv=_LIMIT_UV)

    def __init__(self, settings: AmplifierSettings) -> None:
        super().__init__(settings)
        self._framer = Framer(PACKET)

    def start(self, link: Link) -> None:
        link.write(STOP)  # opening the port does not reset a board that is streaming
        link.drain(silence_s=0.1, timeout_s=1.0)
        banner = link.ask(RESET, END_OF_REPLY, _REPLY_S)
        if b"Failure" in banner:
            raise AmplifierError(
                f"The dongle at {link.name} cannot reach the Cyton. "
                "Set the board's switch to PC, and check its battery."
            )
        if END_OF_REPLY not in banner:
            raise AmplifierError(
                f"No Cyton answers at {link.name}. "
                "Check `kind` and `port`, and that the board is switched on."
            )
        self._choose_channels(link, has_daisy=b"Daisy" in banner)
        link.write(START)

    def _choose_channels(self, link: Link, has_daisy: bool) -> None:
        # A reset enables a fitted Daisy, whose packets would pass for every other sample.
        if has_daisy and END_OF_REPLY not in link.ask(USE_8_CHANNELS, END_OF_REPLY, _REPLY_S):
            raise AmplifierError(
                f"The Cyton at {link.name} did not switch its Daisy off. "
                'Take the Daisy off, or set kind = "cyton-daisy".'
            )

    def decode(self, data: bytes) -> Block | None:
        packets, positions = self._framer.push(data)
        if not packets:
            return None
        samples_uv = read_eight_int24(packets, PACKET.size, _EEG_OFFSET, UV_PER_COUNT)
        return Block(samples_uv, positions)


class CytonDaisy(Cyton):
    """An even packet holds channels 9 to 16; the odd one after it holds 1 to 8."""

    info = AmplifierInfo("cyton-daisy", numbered_channels(16), rate_hz=125.0, limit_uv=_LIMIT_UV)

    def __init__(self, settings: AmplifierSettings) -> None:
        super().__init__(settings)
        self._previous = Block(np.zeros((1, 8)), [-2])

    def _choose_channels(self, link: Link, has_daisy: bool) -> None:
        if not has_daisy and b"16$$$" not in link.ask(USE_16_CHANNELS, END_OF_REPLY, _REPLY_S):
            raise AmplifierError(
                f'The Cyton at {link.name} has no Daisy. Fit it, or set kind = "cyton".',
                spoken=tr("The amplifier's second board is missing. Press it back on."),
            )

    def decode(self, data: bytes) -> Block | None:
        block = super().decode(data)
        if block is None:
            return None
        halves_uv = np.concatenate([self._previous.samples_uv, block.samples_uv])
        positions = np.array([*self._previous.positions, *block.positions])
        self._previous = Block(halves_uv[-1:], block.positions[-1:])
        # Packet 0 averages a sample with one that was never taken, so its pair is left out.
        starts_a_pair = (positions[:-1] % 2 == 0) & (np.diff(positions) == 1) & (positions[:-1] > 0)
        even = np.flatnonzero(starts_a_pair)
        if not len(even):
            return None
        return Block(
            np.hstack([halves_uv[even + 1], halves_uv[even]]), (positions[even] // 2).tolist()
        )
