"""The virtual listener's EEG: a response to each sound heard, on top of the background."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from appliance.simulation.background import background_blocks
from appliance.simulation.scalp import electrode_positions, spread

RESPONSE_S = 1.0
N100_UV = -1.5
N200_UV = -2.7
P300_UV = 5.4
LATENCY_JITTER_S = 0.03
AMPLITUDE_JITTER = 0.3
_USUAL_TARGET_GAP_S = 1.2  # six sounds at 200 ms, where `recovery_s` leaves the response as it is


@dataclass(frozen=True)
class Traits:
    """How a virtual person responds to the attended sound.

    `strength` 1 gives a single-epoch AUC of 0.75-0.80, as published auditory studies lead one to
    expect; 0 is a person with no response. The other effects are absent unless asked for.
    """

    strength: float = 1.0
    side_uv: float = 0.0  # N2ac: more negative over the half opposite the sound
    front_rear_uv: float = 0.0  # N2fr
    p300_delay_s: Mapping[str, float] = field(default_factory=dict)  # by stimulus name
    # By stimulus name: the share of the response that it draws while it is not attended to.
    salience: Mapping[str, float] = field(default_factory=dict)
    latency_s: float = 0.0  # added to that of the N200 and the P300
    recovery_s: float = 0.0  # the time constant with which one target's response recovers


class Brain:
    """Sample 0 is at time 0. The result does not depend on how `read` is chunked."""

    def __init__(
        self,
        channels: Sequence[str],
        rate_hz: float,
        seed: int = 0,
        traits: Traits | None = None,
        background: Iterator[NDArray[np.float64]] | None = None,
    ) -> None:
        self.rate_hz = rate_hz
        self.traits = traits or Traits()
        self.vigour = 1.0  # scales the response, for a listener who tires
        self.positions = electrode_positions(channels)
        self._seed = seed
        self._background = background or background_blocks(channels, rate_hz, seed)
        self._ahead_uv = np.zeros((0, len(channels)))
        self.samples_read = 0
        self._last_target_s = -math.inf
        self._times_s = np.arange(round(RESPONSE_S * rate_hz)) / rate_hz
        self._n100_uv = self.wave(N100_UV, 0.1, 0.025, (0, 0.25), 0.6)

    def hear(
        self, onset_s: float, stimulus: str, attended: bool, azimuth_deg: float | None = None
    ) -> None:
        self.evoke(onset_s, self._n100_uv)
        share = self.traits.salience.get(stimulus, 0.0)
        if attended:
            share = max(share, self.vigour * self._recovered(onset_s - self._last_target_s))
            self._last_target_s = onset_s
        if share:
            self.evoke(onset_s, share * self._attended_response_uv(onset_s, stimulus, azimuth_deg))

    def evoke(self, onset_s: float, response_uv: NDArray[np.float64]) -> None:
        """Add a (samples, channels) response. The part that has been read already is lost."""
        start = round(onset_s * self.rate_hz) - self.samples_read
        rest_uv = response_uv[max(-start, 0) :]
        start = max(start, 0)
        self._extend_to(start + len(rest_uv))
        self._ahead_uv[start : start + len(rest_uv)] += rest_uv

    def read(self, count: int) -> NDArray[np.float32]:
        """The next (count, channels) samples in microvolts."""
        self._extend_to(count)
        samples_uv, self._ahead_uv = self._ahead_uv[:count], self._ahead_uv[count:]
        self.samples_read += count
        return samples_uv.astype(np.float32)

    def wave(
        self,
        peak_uv: float,
        latency_s: float,
        width_s: float,
        centre: tuple[float, float],
        breadth: float,
    ) -> NDArray[np.float64]:
        """One component: a Gaussian in time, spread over the scalp from `centre`."""
        course = np.exp(-0.5 * ((self._times_s - latency_s) / width_s) ** 2)
        return peak_uv * np.outer(course, spread(self.positions, centre, breadth))

    def _recovered(self, gap_s: float) -> float:
        recovery_s = self.traits.recovery_s
        if not recovery_s:
            return 1.0
        return math.expm1(-gap_s / recovery_s) / math.expm1(-_USUAL_TARGET_GAP_S / recovery_s)

    def _attended_response_uv(
        self, onset_s: float, stimulus: str, azimuth_deg: float | None
    ) -> NDArray[np.float64]:
        # Seeded by the onset, so that one sound more or less leaves the other responses alone.
        rng = np.random.default_rng([self._seed, abs(round(onset_s * self.rate_hz))])
        jitter_s = rng.normal(0, LATENCY_JITTER_S)
        late_s = self.traits.latency_s
        delay_s = late_s + self.traits.p300_delay_s.get(stimulus, 0.0)
        response_uv = self.wave(N200_UV, 0.22 + late_s + jitter_s / 2, 0.035, (0, 0.3), 0.55)
        response_uv += self.wave(P300_UV, 0.42 + delay_s + jitter_s, 0.08, (0, -0.35), 0.55)
        if azimuth_deg is not None:
            right, front = np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))
            for side in (-1, 1):
                peak_uv = side * right * self.traits.side_uv / 2
                response_uv += self.wave(peak_uv, 0.2, 0.05, (0.55 * side, 0.1), 0.4)
            response_uv += self.wave(-front * self.traits.front_rear_uv, 0.15, 0.03, (0, 0.4), 0.5)
        return response_uv * self.traits.strength * rng.normal(1, AMPLITUDE_JITTER)

    def _extend_to(self, count: int) -> None:
        while len(self._ahead_uv) < count:
            self._ahead_uv = np.concatenate([self._ahead_uv, next(self._background)])
