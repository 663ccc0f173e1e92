"""What a driver must provide: a `WireDriver` for bytes on a link, a `Source` for all else."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.amplifiers.events import AmplifierInfo
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.errors import BridgeError
from firmware_bridge.links.link import Link
from sabci._text import tr

NOT_CONNECTED = tr("The amplifier is not connected. Check that it is switched on.")


class AmplifierError(BridgeError):
    """The amplifier does not answer, or its data cannot be trusted."""

    def __init__(self, reason: str, spoken: str = NOT_CONNECTED) -> None:
        super().__init__(reason)
        self.spoken = spoken


class Block(NamedTuple):
    """One or more samples as they arrived."""

    samples_uv: NDArray[np.float64]  # (samples, inputs)
    positions: Sequence[int]  # each sample's rising count, which skips lost samples
    battery_percent: float | None = None
    taken_s: float | None = None  # when the last sample was taken, if the source knows


class WireDriver(ABC):
    """A wire protocol. An instance decodes one connection."""

    baud: ClassVar[int] = 115_200
    stop_command: ClassVar[bytes]
    info: AmplifierInfo

    def __init__(self, settings: AmplifierSettings) -> None:
        self.settings = settings

    @abstractmethod
    def start(self, link: Link) -> None:
        """Bring the amplifier from any state to streaming, or raise `AmplifierError`."""

    @abstractmethod
    def decode(self, data: bytes) -> Block | None:
        """The samples that `data` completes, however the stream was cut into pieces."""


class Source(ABC):
    """One connection to anything that yields samples."""

    applies_channel_names: ClassVar[bool] = False  # else `settings.channels` renames each input
    info: AmplifierInfo

    @abstractmethod
    def open(self, cancel: threading.Event) -> None:
        """Connect and set `info`, or raise a `BridgeError`. Gives up soon after `cancel`."""

    @abstractmethod
    def read(self, timeout_s: float) -> Block | None:
        """All that has arrived, after waiting up to `timeout_s` for some."""

    @abstractmethod
    def close(self) -> None:
        """Release everything, also after a failed `open`."""


def numbered_channels(count: int) -> tuple[str, ...]:
    """Names for inputs whose electrodes sit wherever the user put them."""
    return tuple(f"E{number}" for number in range(1, count + 1))
