"""Lays arriving blocks on one unbroken, timed row of samples, and says when to stop trusting it."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.amplifiers.clock_fit import ClockFit
from firmware_bridge.amplifiers.events import (
    AmplifierEvent,
    AmplifierInfo,
    BatteryLow,
    Connected,
    Lost,
    Samples,
)
from firmware_bridge.amplifiers.repeats import RepeatWatch
from firmware_bridge.amplifiers.settings import UNUSED_INPUT
from firmware_bridge.amplifiers.source import AmplifierError, Block
from sabci._text import tr

_LONGEST_BRIDGE_S = 0.024  # a straight line is a fair guess at 16 Hz EEG for about this long
_STALL_S = 0.8
_FIRST_SAMPLE_S = 2.0
_STALE_S = 0.5  # this late for this long
_EARLIEST_S = 0.15
_LONGEST_FILL_S = 5.0
_LOW_BATTERY_PERCENT = 20
_LOW_BATTERY_FOR_S = 1.0  # the reading has no checksum, and sags under load

_RESTART = "Switch it off and on again."
_SILENT = tr("The amplifier has stopped sending. Check its battery, and that it is close by.")
_REPEATING = tr("The amplifier is repeating old data. Switch it off and on again.")
_DELAYED = tr("The signal from the amplifier is delayed. Bring it closer to the box.")


class Timeline:
    """Plain logic, with time passed in. After a `Lost`, good data begins a new `Connected`."""

    def __init__(
        self,
        device: AmplifierInfo,
        port: str,
        names: tuple[str, ...] | None,
        negated: bool | None = False,
    ) -> None:
        self._name = f"The amplifier at {port}" if port else "The amplifier"
        names = names or device.channels
        if len(names) != len(device.channels):
            raise AmplifierError(
                f"{self._name} has {len(device.channels)} channels, but the setting `channels` "
                f'has {len(names)} names. Name each in order, with "{UNUSED_INPUT}" to skip one.',
                spoken=tr("The amplifier's channels do not match the settings. Set it up again."),
            )
        used = [index for index, name in enumerate(names) if name != UNUSED_INPUT]
        channels = tuple(names[index] for index in used)
        self.info = dataclasses.replace(device, channels=channels, negated=negated)
        self._used = None if len(used) == len(names) else used
        self._repeats = RepeatWatch(device.rate_hz)
        self._clock: ClockFit | None = None  # None while not connected
        self._reported = False
        self._stall_at_s: float | None = None
        self._stale_at_s = math.inf
        self._origin = 0  # the position of index 0
        self._next_index = 0
        self._last_uv: NDArray[np.float64] = np.zeros((1, len(used)))
        self._low_since_s = math.inf
        self._announced_percent = math.inf

    def push(self, block: Block | None, now_s: float) -> list[AmplifierEvent]:
        try:
            if block is None:
                self._check_for_stall(now_s)
                return []
            return self._accept(block, now_s)
        except AmplifierError as error:
            return self.fail(error)

    def fail(self, error: AmplifierError) -> list[AmplifierEvent]:
        """End the connection. Only the first cause is reported."""
        reported, self._reported, self._clock = self._reported, True, None
        return [] if reported else [Lost(str(error), error.spoken)]

    def _check_for_stall(self, now_s: float) -> None:
        if self._stall_at_s is None:
            self._stall_at_s = now_s + _FIRST_SAMPLE_S
        if now_s < self._stall_at_s:
            return
        if self._clock is None:
            raise AmplifierError(
                f"{self._name} sends no {self.info.kind} data. Check that it is switched on, and "
                "that `kind` and `port` are right."
            )
        raise AmplifierError(
            f"{self._name} stalled: no new sample for {_STALL_S} s. Check its battery and link.",
            _SILENT,
        )

    def _accept(self, block: Block, now_s: float) -> list[AmplifierEvent]:
        self._stall_at_s = now_s + _STALL_S
        samples_uv = block.samples_uv if self._used is None else block.samples_uv[:, self._used]
        if self.info.negated:
            samples_uv = -samples_uv
        if self._repeats.is_repeating(samples_uv):
            raise AmplifierError(f"{self._name} is repeating old data. {_RESTART}", _REPEATING)

        events: list[AmplifierEvent] = []
        if self._clock is None:
            self._clock = ClockFit(self.info.rate_hz)
            self._origin, self._next_index = block.positions[0], 0
            self._reported, self._stale_at_s = False, math.inf
            events.append(Connected(self.info))
        first, last = self._next_index, block.positions[-1] - self._origin
        lost = last + 1 - first - len(samples_uv)
        if lost:
            self._check_gap(lost, early_s=self._clock.time_of(last) - now_s if first else 0.0)
            indices = np.array(block.positions) - self._origin
            samples_uv, valid = self._fill(samples_uv, indices)
        else:
            valid = np.ones(len(samples_uv), bool)
        self._next_index, self._last_uv = last + 1, samples_uv[-1:]

        self._clock.observe(last, now_s if block.taken_s is None else block.taken_s)
        if self._is_stale(now_s - self._clock.time_of(last), now_s):
            valid[:] = False
        first_time_s = self._clock.time_of(first)
        events.append(Samples(first, samples_uv, valid, first_time_s, self._clock.period_s, lost))
        if block.battery_percent is not None and self._is_battery_news(
            block.battery_percent, now_s
        ):
            events.append(BatteryLow(round(block.battery_percent)))
        return events

    def _check_gap(self, lost: int, early_s: float) -> None:
        if early_s > _EARLIEST_S:  # a counter that went back reads as a leap into the future
            raise AmplifierError(
                f"{self._name} restarted its count, or is repeating old data. {_RESTART}",
                _REPEATING,
            )
        if lost > _LONGEST_FILL_S * self.info.rate_hz:
            raise AmplifierError(
                f"{self._name} lost more than {_LONGEST_FILL_S:g} s of data. Check its link.",
                _SILENT,
            )

    def _is_stale(self, delay_s: float, now_s: float) -> bool:
        if delay_s < _STALE_S:
            self._stale_at_s = math.inf
            return False
        self._stale_at_s = min(self._stale_at_s, now_s + _STALE_S)
        if now_s >= self._stale_at_s:
            raise AmplifierError(
                f"{self._name} delivers stale data, more than {_STALE_S} s late. "
                "Bring it closer, or clear its link of other traffic.",
                _DELAYED,
            )
        return True

    def _fill(
        self, samples_uv: NDArray[np.float64], indices: NDArray[np.int64]
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """Draw straight lines across the gaps, so that the filters downstream do not ring."""
        if self._next_index:
            indices = np.concatenate([[self._next_index - 1], indices])
            samples_uv = np.concatenate([self._last_uv, samples_uv])
        wanted = np.arange(self._next_index, indices[-1] + 1)
        after = np.searchsorted(indices, wanted)
        before = np.maximum(after - 1, 0)
        span = np.maximum(indices[after] - indices[before], 1)
        short_of = indices[after] - wanted
        rise_uv = samples_uv[after] - samples_uv[before]
        filled_uv = samples_uv[after] - rise_uv * (short_of / span)[:, None]
        longest = round(_LONGEST_BRIDGE_S * self.info.rate_hz)
        return filled_uv, (short_of == 0) | (span - 1 <= longest)

    def _is_battery_news(self, percent: float, now_s: float) -> bool:
        """True once for each new low."""
        if percent > _LOW_BATTERY_PERCENT or percent >= self._announced_percent:
            self._low_since_s = math.inf
            return False
        self._low_since_s = min(self._low_since_s, now_s)
        if now_s - self._low_since_s < _LOW_BATTERY_FOR_S:
            return False
        self._announced_percent = percent
        return True
