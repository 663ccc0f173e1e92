"""The files of one recording. They only grow, and they open at every moment on the way."""

import contextlib
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from appliance.storage import bids
from appliance.storage.files import make_private_folder, sync_folder

# In the order of syncing: an event is of no use without its samples.
_GROWING = ("eeg.eeg", "eeg.vmrk", "events.tsv", "beh.tsv")


@dataclass(frozen=True)
class Stretch:
    first_index: int
    samples_uv: NDArray[np.float32]
    valid: NDArray[np.bool_]

    @property
    def end_index(self) -> int:
        return self.first_index + len(self.valid)


@dataclass(frozen=True)
class Stimulus:
    onset_index: int
    duration_s: float
    trial: int | None
    name: str
    target: int | None
    azimuth_deg: float | None
    void: bool


class RecordingFiles:
    """Every method may block or raise OSError, and may then be called again with the same data."""

    def __init__(self, session: bids.Session) -> None:
        self._session = session
        self._descriptors: dict[str, int] = {}
        self._unsynced: set[str] = set()
        self._unsynced_folders: list[Path] = []
        self._marker_count = 1
        self._last_sample_uv = np.zeros(len(session.channels), dtype=np.float32)
        self.length = 0

    def add_samples(self, block: Stretch) -> None:
        """Samples missing before `block` are made up and marked, so later onsets stay true."""
        while self.length < block.first_index:
            count = min(block.first_index - self.length, 2**16)
            held_uv = np.tile(self._last_sample_uv, (count, 1))
            self._add(held_uv, np.zeros(count, dtype=bool), "not stored")
        self._add(block.samples_uv, block.valid, "lost")

    def add_stimuli(self, stimuli: Sequence[Stimulus]) -> None:
        markers = [("Stimulus", stimulus.name, stimulus.onset_index, 1) for stimulus in stimuli]
        rows = b"".join(_event_row(stimulus, self._session) for stimulus in stimuli)
        self._append({"events.tsv": rows, "eeg.vmrk": self._number(markers)})
        self._marker_count += len(markers)

    def add_notes(self, rows: Sequence[bytes]) -> None:
        self._append({"beh.tsv": b"".join(rows)})

    def sync(self) -> None:
        for suffix in _GROWING:
            if suffix in self._unsynced:
                os.fdatasync(self._descriptors[suffix])
                self._unsynced.remove(suffix)
        while self._unsynced_folders:
            sync_folder(self._unsynced_folders[-1])
            self._unsynced_folders.pop()

    def close(self) -> None:
        while self._descriptors:
            with contextlib.suppress(OSError):  # `sync` has reported what there is to report
                os.close(self._descriptors.popitem()[1])

    def _add(self, samples_uv: NDArray[np.float32], valid: NDArray[np.bool_], cause: str) -> None:
        gaps: list[tuple[str, str, int, int]] = []
        if not valid.all():
            edges = np.flatnonzero(np.diff(valid, prepend=True, append=True)).reshape(-1, 2)
            gaps = [("Bad Interval", cause, self.length + a, b - a) for a, b in edges.tolist()]
        # The marker goes first, so that made-up samples never lie there unmarked.
        additions = {"eeg.vmrk": self._number(gaps), "eeg.eeg": samples_uv.astype("<f4").tobytes()}
        if self.length:
            self._append(additions)
        else:
            self._create(additions)
        self._marker_count += len(gaps)
        self._last_sample_uv = samples_uv[-1]
        self.length += len(valid)

    def _number(self, markers: Sequence[tuple[str, str, int, int]]) -> bytes:
        numbered = enumerate(markers, self._marker_count + 1)
        return b"".join(bids.marker(number, *marker) for number, marker in numbered)

    def _create(self, additions: dict[str, bytes]) -> None:
        """Build the session under a hidden name, then rename it: it appears whole or not at all."""
        session = self._session
        make_private_folder(session.root)
        staged = session.root / f".{session.folder.name}"
        staged.mkdir(mode=0o770)
        try:
            for suffix, content in bids.opening_contents(session).items():
                path = staged / session.file(suffix)
                make_private_folder(path.parent)
                flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_EXCL
                self._descriptors[suffix] = os.open(path, flags, 0o660)
                _write(self._descriptors[suffix], content + additions.get(suffix, b""))
            for suffix in list(self._descriptors):
                os.fsync(self._descriptors[suffix])
                if suffix not in _GROWING:
                    os.close(self._descriptors.pop(suffix))
            for folder in (*staged.iterdir(), staged):
                if folder.is_dir():
                    sync_folder(folder)
            bids.describe_dataset(session.root, session.listener)
            make_private_folder(session.folder.parent)
            staged.rename(session.folder)  # fails, rather than replace a folder with files in it
        except OSError:
            self.close()
            shutil.rmtree(staged, ignore_errors=True)  # its samples are still in memory
            raise
        self._unsynced_folders = [session.root, session.folder.parent]

    def _append(self, additions: dict[str, bytes]) -> None:
        """All or nothing: a full disk must not leave half a sample or half a row."""
        size_before = {}
        try:
            for suffix, content in additions.items():
                if content:
                    size_before[suffix] = os.fstat(self._descriptors[suffix]).st_size
                    self._unsynced.add(suffix)
                    _write(self._descriptors[suffix], content)
        except OSError:
            for suffix, size in size_before.items():
                os.ftruncate(self._descriptors[suffix], size)
            raise


def _write(descriptor: int, content: bytes) -> None:
    while content:
        content = content[os.write(descriptor, content) :]


def _event_row(stimulus: Stimulus, session: bids.Session) -> bytes:
    side = {1: "left", 0: "right", None: None}[stimulus.target]
    return bids.row(
        f"{stimulus.onset_index / session.rate_hz:.6f}",
        f"{stimulus.duration_s:.4f}",
        stimulus.trial,
        stimulus.name,
        stimulus.target,
        {1: "target", 0: "nontarget", None: "uncued"}[stimulus.target],
        None if stimulus.azimuth_deg is None else f"{stimulus.azimuth_deg:g}",
        int(stimulus.void),
        *([side] if session.on_screen else []),
    )
