"""Speech that need not be made again: on disk for the box's own sentences, else in memory."""

import hashlib
import threading
import wave
from collections import OrderedDict
from contextlib import suppress
from pathlib import Path

Spoken = tuple[bytes, int]  # mono 16-bit samples, and their rate

_KEY_DIGITS = 32


class MemoryCache:
    """Any thread may call it."""

    def __init__(self, limit_bytes: int) -> None:
        self._limit_bytes = limit_bytes
        self._kept: OrderedDict[object, Spoken] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: object) -> Spoken | None:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key)

    def put(self, key: object, spoken: Spoken) -> None:
        with self._lock:
            self._kept[key] = spoken
            while sum(len(samples) for samples, _ in self._kept.values()) > self._limit_bytes:
                self._kept.popitem(last=False)

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()


class DiskCache:
    """Private WAV files. A damaged file or a full disk costs only the time to speak again."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        self._folder = folder
        self._limit_bytes = limit_bytes

    def get(self, key: object) -> Spoken | None:
        path = self._path(key)
        with suppress(OSError, EOFError, wave.Error), wave.open(str(path)) as file:
            samples = file.readframes(file.getnframes())
            if len(samples) == 2 * file.getnframes():  # else a power cut shortened it
                with suppress(OSError):
                    path.touch()
                return samples, file.getframerate()
        return None

    def put(self, key: object, spoken: Spoken) -> None:
        path = self._path(key)
        staged = path.with_suffix(f".{threading.get_native_id()}.wav")
        with suppress(OSError):
            self._folder.mkdir(mode=0o770, parents=True, exist_ok=True)
            staged.touch(mode=0o660)
            with staged.open("wb") as stream, wave.open(stream, "wb") as file:
                file.setparams((1, 2, spoken[1], 0, "NONE", ""))
                file.writeframes(spoken[0])
            staged.replace(path)
        self._prune(self._limit_bytes)

    def clear(self) -> None:
        self._prune(0)

    def _prune(self, limit_bytes: int) -> None:
        """Drop the least recently used files beyond the limit."""
        with suppress(OSError):
            files = [(path.stat(), path) for path in self._folder.glob("?" * _KEY_DIGITS + "*.wav")]
            kept_bytes = 0
            for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
                kept_bytes += status.st_size
                if kept_bytes >= limit_bytes:
                    path.unlink()

    def _path(self, key: object) -> Path:
        return self._folder / f"{hashlib.sha256(ascii(key).encode()).hexdigest()[:_KEY_DIGITS]}.wav"
