"""Piper's natural voices, made in a child process that nobody has to wait for."""

import json
import logging
import os
import struct
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from audio_out._voices.cache import DiskCache, MemoryCache, Spoken

DISK_BYTES = 128_000_000  # 48 minutes
MEMORY_BYTES = 12_000_000
HANGS_AFTER_S = 120.0
RETRY_AFTER_S = 60.0
_HEADER = struct.Struct("<II")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Utterance:
    model: Path
    text: str
    length_scale: float = 1.0

    @property
    def key(self) -> tuple[object, ...]:
        """Another file under the same name is another voice."""
        modified_ns = None
        with suppress(OSError):
            modified_ns = self.model.stat().st_mtime_ns
        return str(self.model), modified_ns, self.text, self.length_scale


class PiperProcess:
    """Starts with the first utterance. Its own messages are dropped: they may quote the words."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None

    def speak(self, utterance: Utterance) -> Spoken | None:
        """Blocks. None if Piper is missing, dies or hangs, or cannot load the voice."""
        request = json.dumps([str(utterance.model), utterance.text, utterance.length_scale])
        timer = threading.Timer(HANGS_AFTER_S, self.kill)
        timer.daemon = True
        timer.start()
        with suppress(OSError, struct.error):
            child = self._child = self._child or _start_child()
            assert child.stdin and child.stdout
            child.stdin.write(request.encode() + b"\n")
            child.stdin.flush()
            rate_hz, size = _HEADER.unpack(child.stdout.read(_HEADER.size))
            if len(samples := child.stdout.read(size)) == size:
                timer.cancel()
                return samples, rate_hz
        timer.cancel()
        self.close()
        return None

    def kill(self) -> None:
        """From any thread."""
        if child := self._child:
            child.kill()

    def close(self) -> None:
        if child := self._child:
            self._child = None
            with suppress(OSError), child:
                child.kill()


def child_environment() -> dict[str, str]:
    return os.environ | {"ORT_DISABLE_TELEMETRY": "1", "OPENBLAS_NUM_THREADS": "1"}


def _start_child() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", str(Path(__file__).with_name("piper_child.py"))],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=child_environment(),
    )


class Piper:
    """A thread makes what is asked for now, and in between what will be needed later."""

    def __init__(self, cache_dir: Path | None) -> None:
        self._disk = cache_dir and DiskCache(cache_dir, DISK_BYTES)
        self._memory = MemoryCache(MEMORY_BYTES)
        self._process = PiperProcess()
        self._for_memory: deque[Utterance] = deque()  # these go first
        self._for_disk: deque[Utterance] = deque()
        self._failed_s: dict[Path, float] = {}
        self._hurried_until_s = float("-inf")
        self._forgettings = 0
        self._closed = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="piper", daemon=True)

    def speak(self, utterance: Utterance, within_s: float) -> Spoken | None:
        """None if it is not ready in time. It is then made all the same, for the next time."""
        if spoken := self._kept(utterance):
            return spoken
        with self._changed:
            self._for_memory.appendleft(utterance)
            self._wake()
            self._changed.wait_for(
                lambda: (
                    self._closed
                    or time.monotonic() < self._hurried_until_s
                    or self._rests(utterance.model)
                    or self._kept(utterance)
                ),
                within_s,
            )
        return self._kept(utterance)

    def prepare(self, utterances: Iterable[Utterance], *, on_disk: bool) -> None:
        with self._changed:
            (self._for_disk if on_disk else self._for_memory).extend(utterances)
            self._wake()

    def hurry(self, for_s: float) -> None:
        with self._changed:
            self._hurried_until_s = time.monotonic() + for_s
            self._changed.notify_all()

    def forget(self) -> None:
        """Drop all that is not for the disk, even what is being made."""
        with self._changed:
            self._forgettings += 1
            self._for_memory.clear()
            self._memory.clear()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._process.kill()
        if self._thread.is_alive():
            self._thread.join(1)

    def _wake(self) -> None:
        if (self._for_memory or self._for_disk) and self._thread.ident is None:
            self._thread.start()
        self._changed.notify_all()

    def _kept(self, utterance: Utterance) -> Spoken | None:
        key = utterance.key
        return self._memory.get(key) or (self._disk.get(key) if self._disk else None)

    def _rests(self, model: Path) -> bool:
        return time.monotonic() - self._failed_s.get(model, float("-inf")) < RETRY_AFTER_S

    def _run(self) -> None:
        with closing(self._process):
            while True:
                with self._changed:
                    self._changed.wait_for(
                        lambda: self._for_memory or self._for_disk or self._closed
                    )
                    if self._closed:
                        return
                    on_disk = not self._for_memory
                    utterance = (self._for_memory or self._for_disk).popleft()
                    forgettings = self._forgettings
                if not self._rests(utterance.model) and not self._kept(utterance):
                    self._make(utterance, on_disk, forgettings)

    def _make(self, utterance: Utterance, on_disk: bool, forgettings: int) -> None:
        key, spoken = utterance.key, self._process.speak(utterance)
        if spoken and on_disk and self._disk:
            self._disk.put(key, spoken)
        with self._changed:
            if spoken is None and not self._closed:
                _log.warning("Piper failed, so espeak-ng speaks for it. Run: sabci doctor")
                self._failed_s[utterance.model] = time.monotonic()
            elif spoken and forgettings == self._forgettings and not self._kept(utterance):
                self._memory.put(key, spoken)
            self._changed.notify_all()
