"""Cuts the wanted epochs out of a recording with the box's own code, a few seconds at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from models.box.arrays import Floats, Indices, Mask
from models.box.features.drift import DriftTracker
from models.box.features.epochs import Epoch, EpochCutter
from models.box.features.vectors import Binned, Binner, Vectors
from models.box.files.recording import Recording
from models.box.metadata import EpochPlan
from models.box.model import find_columns

_CHUNK_BLOCKS = 10
_LEAD_IN_BLOCKS = 60  # of about a second: the filters settle, and the drift's memory fills

Cleaner = Callable[[Floats], Floats]
Batch = TypeVar("Batch", Binned, Vectors)


@dataclass(frozen=True)
class Source:
    """A recording, and the part that it plays in training."""

    recording: Recording
    weight: float = 1.0
    delay_s: float = 0.0  # its responses come so much later than the model's
    flipped: bool = False  # its polarity is not the model's
    judged: bool = True  # the verdict and the evidence's calibration may rest on it


@dataclass(frozen=True)
class Cutter:
    channels: Sequence[str]
    plan: EpochPlan
    clean: Cleaner | None = None

    def batches(self, source: Source, wanted: Mask) -> Iterator[tuple[list[int], Binned]]:
        """The rows of the usable ones among the wanted events, and their epochs."""
        recording, binner = source.recording, Binner(self.plan)
        columns = columns_of(self.channels, recording)
        onsets = recording.onset_indices + round(source.delay_s * self.plan.rate_hz)
        sign = -1 if source.flipped else 1
        block = DriftTracker(self.plan.rate_hz, 1).block_samples
        for rows in _runs(np.flatnonzero(wanted & ~recording.events.void), onsets, block):
            first = max(int(onsets[rows[0]]) // block - _LEAD_IN_BLOCKS, 0) * block
            end = min(int(onsets[rows[-1]]) + self.plan.window[1], len(recording.valid))
            cutter = EpochCutter(self.plan, len(columns))
            for row in rows.tolist():
                cutter.mark(row, int(onsets[row]) - first, None)
            for start in range(first, end, _CHUNK_BLOCKS * block):
                chunk = slice(start, start + _CHUNK_BLOCKS * block)
                cutter.push(sign * recording.samples_uv[chunk][:, columns], recording.valid[chunk])
                epochs = {cut.tag: cut.epoch for cut in cutter.collect() if cut.epoch is not None}
                if epochs:
                    yield list(epochs), binner(self._cleaned(list(epochs.values())))

    def _cleaned(self, epochs: list[Epoch]) -> list[Epoch]:
        if self.clean is None:
            return epochs
        windows_uv = self.clean(np.array([epoch.window_uv for epoch in epochs]))
        return [replace(e, window_uv=window) for e, window in zip(epochs, windows_uv, strict=True)]


def columns_of(channels: Sequence[str], recording: Recording) -> list[int]:
    return [at for at in find_columns(channels, recording.channels) if at is not None]


def stacked(batches: Sequence[Batch]) -> Batch:
    names = [field.name for field in fields(batches[0])]
    return type(batches[0])(*(np.concatenate([getattr(b, n) for b in batches]) for n in names))


def _runs(rows: Indices, onsets: Indices, block_samples: int) -> list[Indices]:
    """Split at long silences, so that a night's EEG between two trials is never read."""
    gaps = np.flatnonzero(np.diff(onsets[rows]) > 2 * _LEAD_IN_BLOCKS * block_samples)
    return np.split(rows, gaps + 1) if len(rows) else []
