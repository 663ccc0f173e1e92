"""Text to samples through the espeak-ng program, with a private cache on disk."""

import hashlib
import io
import logging
import re
import shutil
import subprocess
import threading
import wave
from contextlib import suppress
from pathlib import Path

from audio_out.errors import AudioError
from audio_out.settings import SpeechSettings

CACHE_BYTES = 32_000_000
_CACHE_VERSION = 1
_KEY_DIGITS = 32
_TIMEOUT_S = 20.0

_log = logging.getLogger(__name__)


class Espeak:
    def __init__(self, settings: SpeechSettings, cache_dir: Path | None) -> None:
        self.program = shutil.which("espeak-ng")
        self._options = ["-v", settings.language, "-s", str(settings.words_per_minute)]
        self._cache_dir = cache_dir
        if self.program and settings.language != "en" and self._run("1") is None:
            raise AudioError(
                f"espeak-ng cannot speak {settings.language!r}. Set language under [speech] to "
                "one that `espeak-ng --voices` lists."
            )

    def speak(self, text: str, *, cached: bool = True) -> tuple[bytes, int] | None:
        """Mono 16-bit samples and their rate; None if espeak-ng is missing or fails."""
        if self._cache_dir is None or not cached:
            return self._run(text)
        key = ascii([_CACHE_VERSION, self._options, text]).encode()
        path = self._cache_dir / f"{hashlib.sha256(key).hexdigest()[:_KEY_DIGITS]}.wav"
        with suppress(OSError, EOFError, wave.Error), wave.open(str(path)) as file:
            samples = file.readframes(file.getnframes())
            if len(samples) == 2 * file.getnframes():  # else a power cut shortened it
                path.touch()
                return samples, file.getframerate()
        spoken = self._run(text)
        if spoken is not None:
            with suppress(OSError):  # a full disk costs only the cache
                _keep(path, *spoken)
                _prune(self._cache_dir)
        return spoken

    def _run(self, text: str) -> tuple[bytes, int] | None:
        if self.program is None:
            return None
        # Control characters and [[ are commands to espeak-ng. Standard input keeps the words out
        # of the process list.
        plain = re.sub(r"[\x00-\x1f\x7f\[\]]", " ", text).encode(errors="replace")
        try:
            output = subprocess.run(
                [self.program, "--stdout", "--stdin", "-b", "1", *self._options],
                input=plain + b"\n",
                capture_output=True,
                check=True,
                timeout=_TIMEOUT_S,
            ).stdout
            with wave.open(io.BytesIO(output)) as file:
                return file.readframes(len(output) // 2), file.getframerate()
        except (OSError, subprocess.SubprocessError, EOFError, wave.Error) as error:
            _log.warning("espeak-ng failed: %s", error)
            return None


def _keep(path: Path, samples: bytes, rate_hz: int) -> None:
    path.parent.mkdir(mode=0o770, parents=True, exist_ok=True)
    staged = path.with_suffix(f".{threading.get_native_id()}.wav")
    staged.touch(mode=0o660)
    with staged.open("wb") as stream, wave.open(stream, "wb") as file:
        file.setparams((1, 2, rate_hz, 0, "NONE", ""))
        file.writeframes(samples)
    staged.replace(path)


def _prune(folder: Path) -> None:
    """Drop the least recently used files beyond the cache's size."""
    files = [(path.stat(), path) for path in folder.glob("?" * _KEY_DIGITS + "*.wav")]
    kept_bytes = 0
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
        kept_bytes += status.st_size
        if kept_bytes > CACHE_BYTES:
            path.unlink()
