"""The g.tec g.MOBIlab and g.MOBIlab+. Experimental: the vendor does not publish the protocol."""

from typing import NamedTuple

import numpy as np

from firmware_bridge.amplifiers.drivers.alignment import AlignmentWatch
from firmware_bridge.amplifiers.events import AmplifierInfo
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.amplifiers.source import AmplifierError, Block, WireDriver, numbered_channels
from firmware_bridge.links.link import Link
from sabci._text import tr

START, STOP = b"\x61", b"\x62"
GREETING_REPLY = b"\x2b"
DEFAULT_UV_PER_COUNT = 0.019
_INPUTS = 8
_SCAN_BYTES = 2 * _INPUTS
_REPLY_S = 0.5


class Dialect(NamedTuple):
    greetings: tuple[bytes, ...]
    all_channels: bytes  # answered with its own first byte


DIALECTS = {
    "plus": Dialect((b"\x78\x7a\x76", b"\x76", b"\x76"), b"\x43\xff\x00\xff"),
    "original": Dialect((), b"\x63\xff\x20"),
}


def describe(uv_per_count: float) -> AmplifierInfo:
    return AmplifierInfo("mobilab", numbered_channels(_INPUTS), 256.0, 32767 * uv_per_count)


class Mobilab(WireDriver):
    """Scans have no header and no counter: only the first byte after `START` is surely a first."""

    baud = 57_600
    stop_command = STOP

    def __init__(self, settings: AmplifierSettings) -> None:
        super().__init__(settings)
        self._uv_per_count = settings.scale_uv or DEFAULT_UV_PER_COUNT
        self.info = describe(self._uv_per_count)
        self._alignment = AlignmentWatch(_INPUTS)
        self._pending = b""
        self._scans = 0

    def start(self, link: Link) -> None:
        dialect = DIALECTS[self.settings.dialect]
        link.write(STOP)
        self._await_silence(link)
        for greeting in dialect.greetings:
            link.ask(greeting, GREETING_REPLY, _REPLY_S)  # how many replies come is uncertain
        echo = dialect.all_channels[:1]
        if echo not in link.ask(dialect.all_channels, echo, 2 * _REPLY_S):
            other = next(name for name in DIALECTS if name != self.settings.dialect)
            raise AmplifierError(
                f"No g.MOBIlab answers at {link.name}. "
                f'Check that it is switched on, or try dialect = "{other}".'
            )
        self._await_silence(link)
        link.write(START)

    def decode(self, data: bytes) -> Block | None:
        if self._alignment.has_slipped(data):
            raise AmplifierError(
                "The g.MOBIlab's data is misaligned: bytes were lost or added. "
                "If this recurs, bring it closer or check its cable.",
                spoken=tr("The signal from the amplifier was disturbed. Switch it off and on."),
            )
        buffer = self._pending + data
        count = len(buffer) // _SCAN_BYTES
        self._pending = buffer[count * _SCAN_BYTES :]
        if not count:
            return None
        counts = np.frombuffer(buffer, "<i2", count * _INPUTS).reshape(count, _INPUTS)
        self._scans += count
        return Block(counts * self._uv_per_count, range(self._scans - count, self._scans))

    @staticmethod
    def _await_silence(link: Link) -> None:
        if not link.drain(silence_s=0.15, timeout_s=2.0):
            raise AmplifierError(
                f"The device at {link.name} does not stop sending. "
                "Check `kind` and `port`, then switch it off and on again."
            )
