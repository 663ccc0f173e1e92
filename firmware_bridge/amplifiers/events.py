"""What an amplifier reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True)
class AmplifierInfo:
    kind: str
    channels: tuple[str, ...]
    rate_hz: float
    limit_uv: float  # where the converter saturates; infinite if unknown
    negated: bool | None = field(default=False, compare=False)  # samples are minus its counts


@dataclass(frozen=True)
class Connected:
    """Samples follow, counted from 0."""

    info: AmplifierInfo


@dataclass(frozen=True)
class Lost:
    """No samples follow until the next `Connected`."""

    reason: str  # for the log: the device, the cause and the remedy
    spoken: str  # for the caregiver


@dataclass(frozen=True)
class BatteryLow:
    percent: int


@dataclass(frozen=True, eq=False, slots=True)
class Samples:
    """The next samples, with any lost ones filled in, and the clock fit as of this block."""

    first_index: int
    samples_uv: NDArray[np.float64]  # (samples, channels)
    valid: NDArray[np.bool_]  # (samples,), False in gaps too long to bridge, and if stale
    first_time_s: float
    period_s: float
    lost: int = 0  # how many of these samples were filled in

    def index_at(self, time_s: float) -> float:
        """The fractional index of the sample taken at a monotonic time."""
        return self.first_index + (time_s - self.first_time_s) / self.period_s


AmplifierEvent = Connected | Lost | BatteryLow | Samples
