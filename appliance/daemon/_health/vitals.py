"""What the daemon measures of its own hardware, for the doctor and the page."""

import os
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from audio_out.player import Player
from firmware_bridge.amplifiers._loss import LossMeter
from firmware_bridge.amplifiers.events import AmplifierInfo, Connected, Lost, Samples

TRACE_S = 4.0
_POINTS_PER_S = 50
_MOST_TRACES = 16


class Vitals:
    """The loop calls `see`. Any thread may read."""

    def __init__(self, players: Mapping[str, Player]) -> None:
        self._players = players
        self._opened_s = time.monotonic()
        self._loss = LossMeter()
        self._amplifier: AmplifierInfo | None = None
        self._blocks: deque[Samples] = deque()

    def see(self, event: object) -> None:
        self._loss.see(event)
        if isinstance(event, Samples):
            self._blocks.append(event)
            while event.first_time_s - self._blocks[0].first_time_s > TRACE_S + 1:
                self._blocks.popleft()
        elif isinstance(event, Connected | Lost):
            self._blocks.clear()
            self._amplifier = event.info if isinstance(event, Connected) else None

    def status(self) -> dict[str, Any]:
        return {
            "link_loss": self._loss.recent_share,
            "cards": {part: player.card for part, player in self._players.items()},
            "measured": {
                "running_s": round(time.monotonic() - self._opened_s),
                "underruns": self._players["sound"].underruns,
                **self._loss.figures(),
            },
        }

    def traces(self) -> dict[str, Any]:
        """The last seconds of each electrode in microvolts, without drift or hum. None is a gap."""
        amplifier, blocks = self._amplifier, self._blocks.copy()
        traces = {}
        if amplifier and blocks and blocks[0].samples_uv.shape[1] == len(amplifier.channels):
            step = max(round(amplifier.rate_hz / _POINTS_PER_S), 1)
            # Points begin on the same samples every time, so that a trace slides and does not boil.
            first = -blocks[0].first_index % step
            samples_uv = np.concatenate([it.samples_uv[:, :_MOST_TRACES] for it in blocks])
            samples_uv[~np.concatenate([it.valid for it in blocks])] = np.nan
            whole = samples_uv[first : first + (len(samples_uv) - first) // step * step]
            points_uv = whole.reshape(-1, step, samples_uv.shape[1]).mean(axis=1)
            shown = round(TRACE_S * amplifier.rate_hz / step)
            traces = dict(zip(amplifier.channels, map(_level, points_uv[-shown:].T), strict=False))
        return {"traces": traces, "seconds": TRACE_S}


def process_age_s() -> float | None:
    with suppress(OSError):
        ticks = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[19])
        return round(time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK"), 1)
    return None


def _level(points_uv: np.ndarray[Any, Any]) -> list[int | None]:
    known = np.isfinite(points_uv)
    if known.sum() < _POINTS_PER_S // 2:
        return []
    times = np.linspace(-1, 1, len(points_uv))
    drift_uv = np.polyval(np.polyfit(times[known], points_uv[known], 2), times)
    return [round(it) if ok else None for it, ok in zip(points_uv - drift_uv, known, strict=True)]
