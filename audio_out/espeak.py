"""Text to samples through the espeak-ng program."""

import io
import logging
import re
import shutil
import subprocess
import wave
from pathlib import Path

from audio_out._voices.cache import DiskCache, MemoryCache
from audio_out.errors import AudioError
from audio_out.settings import SpeechSettings

CACHE_BYTES = 32_000_000
_MEMORY_BYTES = 3_000_000
_TIMEOUT_S = 20.0

_log = logging.getLogger(__name__)


class Espeak:
    def __init__(self, settings: SpeechSettings, cache_dir: Path | None) -> None:
        """With no `cache_dir`, nothing that it says reaches a disk."""
        self.program = shutil.which("espeak-ng")
        self._options = ["-v", settings.language, "-s", str(settings.words_per_minute)]
        self._cache = DiskCache(cache_dir, CACHE_BYTES) if cache_dir else MemoryCache(_MEMORY_BYTES)
        if self.program and settings.language.partition("+")[0] != "en" and self._run("1") is None:
            raise AudioError(
                f"espeak-ng cannot speak {settings.language!r}. Set language under [speech] to "
                "one that `espeak-ng --voices` lists."
            )

    def speak(self, text: str) -> tuple[bytes, int] | None:
        """Mono 16-bit samples and their rate; None if espeak-ng is missing or fails."""
        key = (*self._options, text)
        spoken = self._cache.get(key)
        if spoken is None and (spoken := self._run(text)):
            self._cache.put(key, spoken)
        return spoken

    def forget(self) -> None:
        self._cache.clear()

    def _run(self, text: str) -> tuple[bytes, int] | None:
        if self.program is None:
            return None
        # Standard input keeps the words out of the process list.
        plain = _without_commands(text).encode()
        try:
            output = subprocess.run(
                [self.program, "--stdout", "--stdin", "-b", "1", *self._options],
                input=plain + b"\n",
                capture_output=True,
                check=True,
                timeout=_TIMEOUT_S,
                restore_signals=False,  # or a limit on file sizes kills it, as it sizes a buffer
            ).stdout
            with wave.open(io.BytesIO(output)) as file:
                return file.readframes(len(output) // 2), file.getframerate()
        except (OSError, subprocess.SubprocessError, EOFError, wave.Error) as error:
            _log.warning("espeak-ng failed: %s", error)
            return None


def _without_commands(text: str) -> str:
    """Control characters and [[ are commands to espeak-ng, which Piper uses too."""
    return re.sub(r"[\x00-\x1f\x7f\[\]\ud800-\udfff]", " ", text)
