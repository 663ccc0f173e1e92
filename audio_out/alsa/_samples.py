"""Between the box's 16-bit samples and the format and channel count that a card takes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class _Format(NamedTuple):
    word: str  # numpy's name of the number that holds a sample
    gain: float  # of a 16-bit sample
    kept: slice = slice(None)  # which of the word's bytes travel


# By ALSA's names, best first. Each holds a 16-bit sample exactly.
FORMATS = {
    "S16_LE": _Format("<i2", 1),
    "S32_LE": _Format("<i4", 2**16),
    "S24_3LE": _Format("<i4", 2**16, slice(1, 4)),
    "S24_LE": _Format("<i4", 2**8),
    "FLOAT_LE": _Format("<f4", 2**-15),
    "S16_BE": _Format(">i2", 1),
    "S32_BE": _Format(">i4", 2**16),
    "S24_3BE": _Format(">i4", 2**16, slice(0, 3)),
}


def encode(pcm: NDArray[np.int16], format_name: str, channels: int) -> bytes:
    """(frames, columns) as the card's frames, with silence on its further channels."""
    word, gain, kept = FORMATS[format_name]
    words = np.zeros((len(pcm), channels), word)
    words[:, : pcm.shape[1]] = pcm * np.float64(gain)
    return words.view(np.uint8).reshape(-1, words.itemsize)[:, kept].tobytes()


def decode(data: bytes, format_name: str) -> NDArray[np.int16]:
    word, gain, kept = FORMATS[format_name]
    size = np.dtype(word).itemsize
    sent = np.frombuffer(data, np.uint8).reshape(-1, len(range(size)[kept]))
    parts = np.zeros((len(sent), size), np.uint8)
    parts[:, kept] = sent
    words = parts.view(word).ravel()
    if format_name == "S24_LE":
        words = words << 8 >> 8  # a card need not fill the top byte with the sign
    return np.asarray(np.nan_to_num(words / gain).clip(-32768, 32767).round(), np.int16)


class Resampler:
    """For a stream. Frame n out is at the time of frame n / `ratio` in, though it comes later."""

    def __init__(self, from_hz: int, to_hz: int, channels: int, peak: int = 32767) -> None:
        self.ratio = to_hz / from_hz
        self._peak = peak
        self._stream = None
        if from_hz != to_hz:
            import soxr

            # In floating point, or soxr would dither the silent channels.
            self._stream = soxr.ResampleStream(from_hz, to_hz, channels, "float32")

    def __call__(self, pcm: NDArray[np.int16]) -> NDArray[np.int16]:
        if self._stream is None:
            return pcm
        resampled: NDArray[np.float32] = self._stream.resample_chunk(pcm.astype(np.float32))
        return resampled.clip(-self._peak, self._peak).round().astype(np.int16)
