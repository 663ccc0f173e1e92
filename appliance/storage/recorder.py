"""Record a session without ever making it wait for the disk."""

import errno
import json
import logging
import os
import shutil
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from appliance.storage import bids
from appliance.storage.recorder_files import RecordingFiles, Stimulus, Stretch
from sabci._text import tr

_log = logging.getLogger(__name__)

WRITE_EVERY_S = 0.4  # what a killed process can lose
SYNC_EVERY_S = 0.7  # so every second write: what a power cut can lose
RETRY_EVERY_S = 1.0
SLOW_AFTER_S = 3.0
CLOSE_PATIENCE_S = 10.0
BACKLOG_S = 120.0  # how long a stalled or full disk costs nothing
BACKLOG_ROWS = 5000

DISK_FULL = tr("The disk is full, so recording is held up. Fetch old recordings and remove them.")
DISK_SLOW = tr("The disk is too slow, so recording is held up. Try another memory card.")


class Recorder:
    """One recording, written by its own thread. No call raises, and none waits for the disk.

    With `blocking`, for runs faster than real time, calls wait for a working disk rather than
    drop anything. Indices count from the first sample. No files appear until there is one.
    The disk counts as full once less than `reserve_bytes` is free.
    """

    def __init__(
        self,
        root: Path,
        listener: str,
        task: str,
        channels: Sequence[str],
        rate_hz: float,
        *,
        preset: str | None = None,
        config_text: str | None = None,
        model_sha256: str | None = None,
        amplifier: str | None = None,
        mains_hz: float | None = None,
        on_screen: bool = False,
        negated: bool | None = False,
        reserve_bytes: int = 0,
        blocking: bool = False,
    ) -> None:
        self._session = bids.Session(
            root=root,
            listener=listener,
            task=task,
            channels=tuple(channels),
            rate_hz=float(rate_hz),
            preset=preset,
            config_text=config_text,
            model_sha256=model_sha256,
            amplifier=amplifier,
            mains_hz=mains_hz,
            on_screen=on_screen,
            negated=negated,
        )
        self.path = self._session.folder / self._session.file("eeg.vhdr")
        self._blocking = blocking
        self._reserve_bytes = reserve_bytes
        self._files = RecordingFiles(self._session)
        # Callers append and the thread pops; it leaves an item in place until that is written.
        self._blocks: deque[Stretch] = deque()
        self._stimuli: deque[Stimulus] = deque()
        self._notes: deque[bytes] = deque()
        self._next_index = 0
        self._accepted_samples = self._stored_samples = 0
        self._failure: str | None = None
        self._busy_since_s: float | None = None
        self._closing = False
        self._wake = threading.Event()
        self._pass_ended = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str | None:
        """Why the recording is held up just now, in words for a caregiver."""
        since_s = self._busy_since_s
        slow = since_s is not None and time.monotonic() - since_s > SLOW_AFTER_S
        return self._failure or (DISK_SLOW if slow and not self._blocking else None)

    @property
    def _is_short(self) -> bool:
        return self._failure is not None and self._stored_samples < self._next_index

    def _written_so_far(self) -> Callable[[], bool]:
        """Tells when a reader would find all that has been handed over until now."""
        samples = self._accepted_samples
        self._wake.set()
        return lambda: (
            self.finished
            or (
                self._stored_samples >= samples
                and not (self._stimuli or self._notes or self._closing)
            )
        )

    @property
    def finished(self) -> bool:
        return not self._thread.is_alive()

    def samples(
        self, samples_uv: NDArray[np.floating], valid: NDArray[np.bool_] | None = None
    ) -> None:
        count = len(samples_uv)
        if count and self._has_room():
            flags = np.ones(count, dtype=bool) if valid is None else np.array(valid, dtype=bool)
            self._accepted_samples += count
            self._blocks.append(Stretch(self._next_index, samples_uv.astype(np.float32), flags))
            if not self._next_index:
                self._wake.set()  # making the files takes longest, so start on it now
        self._next_index += count

    def stimulus(
        self,
        onset_index: int,
        duration_s: float,
        trial: int | None,
        stimulus: str,
        target: int | None,
        *,
        azimuth_deg: float | None = None,
        void: bool = False,
    ) -> None:
        """Its row is written once its sample is, so no event ever lies outside the recording."""
        if onset_index >= 0 and len(self._stimuli) < BACKLOG_ROWS and not self._closing:
            cue = int(target) if target is not None and target in (0, 1) else None
            self._stimuli.append(
                Stimulus(onset_index, duration_s, trial, stimulus, cue, azimuth_deg, void)
            )

    def note(self, index: int, kind: str, /, **details: object) -> None:
        """Log a decision, an output or a fault."""
        if len(self._notes) < BACKLOG_ROWS and not self._closing:
            particulars = json.dumps(details, ensure_ascii=False, skipkeys=True, default=_plain)
            self._notes.append(bids.row(f"{index / self._session.rate_hz:.3f}", kind, particulars))

    def close(self, wait: bool = False) -> None:
        self._closing = True
        self._wake.set()
        if wait:
            self._thread.join(None if self._blocking else CLOSE_PATIENCE_S)

    def _has_room(self) -> bool:
        limit = BACKLOG_S * self._session.rate_hz
        while self._accepted_samples - self._stored_samples >= limit:
            if not self._blocking or self._failure or self.finished:
                return False
            self._pass_ended.clear()
            self._wake.set()
            self._pass_ended.wait(WRITE_EVERY_S)
        return not self._closing

    def _run(self) -> None:
        synced_s = time.monotonic()
        last_pass = False
        while not last_pass:
            self._wake.wait(RETRY_EVERY_S if self._failure else WRITE_EVERY_S)
            self._wake.clear()
            last_pass = self._closing
            self._busy_since_s = now_s = time.monotonic()
            try:
                try:
                    self._write_samples()
                finally:
                    self._write_rows()  # these often still fit when samples no longer do
                if last_pass or now_s - synced_s >= SYNC_EVERY_S:
                    self._files.sync()
                    synced_s = now_s
                self._failure = None
            except OSError as error:
                if self._failure is None:
                    _log.warning("Recording %s: %s", self.path, error)
                    self.note(self._next_index, "fault", part="disk", reason=error.strerror)
                self._failure = _explain(error)
            self._busy_since_s = None
            self._pass_ended.set()
        self._files.close()

    def _write_samples(self) -> None:
        waiting = self._blocks.copy()  # atomic, unlike iterating while callers append
        if waiting and self._reserve_bytes:
            self._require_room(waiting[-1].end_index - self._files.length)
        while waiting:
            # About a second at a time, so that a filling disk takes nearly all that it can.
            run = [waiting.popleft()]
            end_index = run[0].first_index + self._session.rate_hz
            while waiting and waiting[0].first_index == run[-1].end_index < end_index:
                run.append(waiting.popleft())
            samples_uv = np.concatenate([block.samples_uv for block in run])
            valid = np.concatenate([block.valid for block in run])
            self._files.add_samples(Stretch(run[0].first_index, samples_uv, valid))
            self._stored_samples += len(valid)
            for _ in run:
                self._blocks.popleft()

    def _require_room(self, samples: int) -> None:
        """`samples` counts the filler for what was dropped, which after days is gigabytes."""
        root = self._session.root
        folder = next(path for path in (root, *root.parents) if path.exists())
        needed_bytes = samples * len(self._session.channels) * np.dtype(np.float32).itemsize
        if shutil.disk_usage(folder).free - needed_bytes < self._reserve_bytes:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def _write_rows(self) -> None:
        if not self._files.length:
            return
        notes = self._notes.copy()
        self._files.add_notes(notes)
        for _ in notes:
            self._notes.popleft()
        stimuli = self._stimuli.copy()
        stored = [stimulus for stimulus in stimuli if stimulus.onset_index < self._files.length]
        self._files.add_stimuli(sorted(stored, key=lambda stimulus: stimulus.onset_index))
        for stimulus in stored:
            self._stimuli.remove(stimulus)


def _explain(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return DISK_FULL
    cause = str(error.strerror).lower()
    return tr("The recording cannot be written: {cause}. Check the disk.", cause=cause)


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
