"""Backgrounds for the ward: real rest where the data is at hand, and the waves of sleep."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from appliance.simulation.background import BLOCK_S, _FilteredNoise
from appliance.simulation.scalp import electrode_positions, spread
from models.box.files.brainvision import read_plain_brainvision
from models.box.files.recording import Recording

Blocks = Iterator[NDArray[np.float64]]

_SETTLING_S = 10
_OFFSET_DECAY_S = 600  # keeps the joined pieces off the amplifier's rails
# (band in Hz, microvolts RMS, centre on the scalp): slow waves and spindles, as in light sleep
_SLEEP_WAVES = (((0.5, 2.0), 20.0, (0, 0.4)), ((12.0, 14.0), 5.0, (0, 0.0)))


def real_rest(person: str) -> tuple[Recording, Recording] | None:
    """With open eyes and with closed. The data may not be redistributed, so it may be absent."""
    named = os.environ.get("SABCI_SHARED")
    beside = Path(__file__).parents[4] / "shared", Path("../shared")
    for folder in (Path(named),) if named else beside:
        paths = [folder / "eeg-idle" / f"{person}-{eyes}_eeg.vhdr" for eyes in ("open", "closed")]
        if all(path.is_file() for path in paths):
            return read_plain_brainvision(paths[0]), read_plain_brainvision(paths[1])
    return None


def endless(current: Callable[[], Recording], seed: int) -> Blocks:
    """The current recording, from one random start after another, with no step at the joins."""
    rng = np.random.default_rng(seed)
    level_uv = np.zeros(len(current().channels))
    while True:
        recording = current()
        size, total = round(BLOCK_S * recording.rate_hz), len(recording.samples_uv)
        first = min(round(_SETTLING_S * recording.rate_hz), total // 4)
        for start in range(rng.integers(first, total // 2), total - 1, size):
            piece_uv = recording.samples_uv[start : start + size + 1].astype(float)
            decay = np.arange(1, len(piece_uv)) / recording.rate_hz / _OFFSET_DECAY_S
            block_uv = piece_uv[1:] - piece_uv[0] + np.outer(1 - decay, level_uv)
            level_uv = block_uv[-1].copy()
            yield block_uv
            if current() is not recording:
                break


def with_sleep(
    blocks: Blocks, asleep: Callable[[], bool], channels: Sequence[str], rate_hz: float, seed: int
) -> Blocks:
    rng, positions = np.random.default_rng([seed, 1]), electrode_positions(channels)
    sources = [
        (
            _FilteredNoise(signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos"), 1),
            size_uv * spread(positions, centre, 0.7),
        )
        for band_hz, size_uv, centre in _SLEEP_WAVES
    ]
    depth = 0.0
    for block_uv in blocks:
        before, depth = depth, float(asleep())
        if before or depth:
            waves_uv = sum(noise.draw(rng, len(block_uv)) * gains for noise, gains in sources)
            yield block_uv + np.linspace(before, depth, len(block_uv))[:, None] * waves_uv
        else:
            yield block_uv
