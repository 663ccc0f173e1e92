"""Opening an ALSA device in a format and with a channel count that it offers."""

import ctypes
import select
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from audio_out.alsa._samples import FORMATS, decode, encode
from audio_out.errors import AudioError
from audio_out.settings import MAX_CHANNELS

_FEWEST_PERIODS = 4
_LOWEST_RATE_HZ = 16_000
_PLAYBACK_PERIOD_S = 0.04  # each costs a wake-up
_CAPTURE_PERIOD_S = 0.02

# Left alone, libasound prints several lines for every failed attempt to open a card.
_IGNORE_MESSAGE = ctypes.CFUNCTYPE(None)(lambda: None)


class Device:
    """A non-blocking stream. Every fault is an AudioError that names the device.

    Callers write and read 16-bit frames of `channels`, whatever format and however many more
    channels the card insists on. Only an input may change `channels`, and only `any_rate` lets the
    card choose `rate_hz`.
    """

    def __init__(
        self,
        name: str,
        rate_hz: int,
        channels: int,
        buffer_s: float,
        *,
        capture: bool = False,
        any_rate: bool = False,
    ) -> None:
        import alsaaudio

        ctypes.CDLL("libasound.so.2").snd_lib_error_set_local(_IGNORE_MESSAGE)  # this thread only
        self.name = name
        self._alsa = alsaaudio
        self._capture = capture
        self._buffer_s = buffer_s
        granted = self._negotiate(rate_hz, channels)
        self.rate_hz: int = granted["rate"]
        if self.rate_hz != rate_hz:
            self.close()
            if not any_rate or self.rate_hz < _LOWEST_RATE_HZ:
                raise self._unfit(f"{rate_hz} Hz", f"{self.rate_hz} Hz")
            granted = self._open(self.rate_hz, granted["channels"], granted["format_name"])
        self.buffer_frames: int = granted["buffer_size"]
        self.period_frames: int = granted["period_size"]
        self.card_number: int = granted["card_no"]  # negative for a plugin
        self.card_format: str = granted["format_name"]
        self.card_channels: int = granted["channels"]
        self.channels = self.card_channels if capture else channels
        with suppress(RuntimeError):  # without time stamps, `stamp` gives None
            self._pcm.set_tstamp_mode(alsaaudio.PCM_TSTAMP_ENABLE)
            # Their default clock is the wall's.
            self._pcm.set_tstamp_type(alsaaudio.PCM_TSTAMP_TYPE_MONOTONIC)

    @property
    def description(self) -> str:
        return f"{self.name}: {self.card_format}, {self.card_channels} channels, {self.rate_hz} Hz"

    def wait(self, timeout_s: float) -> None:
        """Sleep until a period can be written or read."""
        descriptors = self._call("polldescriptors")
        poll = select.poll()
        for descriptor, events in descriptors:
            poll.register(descriptor, events)
        ready = dict(poll.poll(timeout_s * 1000))
        # Plugins such as dmix clear their wake-up only here. An underrun shows in `available`.
        with suppress(self._alsa.ALSAAudioError):
            self._pcm.polldescriptors_revents([(fd, ready.get(fd, 0)) for fd, _ in descriptors])

    def available(self) -> int | None:
        """Frames that can be written or read now; None after an underrun or a fault."""
        frames: int = self._call("avail")
        return frames if frames >= 0 else None

    def stamp(self) -> tuple[float, int] | None:
        """A time, and the frames available then. pyalsaaudio ignores errors: check both."""
        if self._call("state") != self._alsa.PCM_STATE_RUNNING:
            return None
        seconds, nanoseconds, frames = self._call("htimestamp")
        return seconds + nanoseconds / 1e9, frames

    def bottomless(self) -> bool:
        """Just after a write: whether this is a device like `null`, which has no clock."""
        return self.available() == self.buffer_frames and self.stamp() is not None

    def write(self, data: bytes) -> int | None:
        """The frames taken, perhaps not all; None, with nothing taken, after an underrun.

        A sound server can slip by less than a buffer without telling. A frozen one blocks the
        whole process inside pyalsaaudio, until the watchdog restarts it.
        """
        pcm = np.frombuffer(data, np.int16).reshape(-1, self.channels)
        try:  # pyalsaaudio 0.11 gives -32 on an underrun, and raises if the card is suspended
            frames: int = self._pcm.write(encode(pcm, self.card_format, self.card_channels))
        except self._alsa.ALSAAudioError as error:
            if _cause(error) == "Broken pipe":  # releases before 0.11 raise on an underrun
                return None
            raise self._lost(error) from error
        return frames if frames >= 0 else None

    def read(self) -> bytes | None:
        """Up to a period; None after an overrun."""
        frames, data = self._call("read")
        return decode(data, self.card_format).tobytes() if frames >= 0 else None

    def restart(self) -> None:
        """Empty the buffer. The next write starts the stream afresh."""
        self._call("drop")
        self.write(b"")  # prepares it; there is no other call that does

    def close(self) -> None:
        with suppress(self._alsa.ALSAAudioError):
            self._pcm.drop()
        del self._pcm  # frees the card at once, whereas PCM.close() waits for it to drain

    def _negotiate(self, rate_hz: int, channels: int) -> dict[str, Any]:
        """pyalsaaudio silently replaces what a card does not offer, so all is read back."""
        granted = self._open(rate_hz, channels, "S16_LE")
        if (granted["channels"], granted["format_name"]) == (channels, "S16_LE"):
            return granted
        offered = [count for count in self._call("getchannels") if count <= MAX_CHANNELS]
        formats = self._call("getformats")
        self.close()
        counts = [count for count in offered if count >= channels]
        counts += offered[-1:] if self._capture else []
        if not counts:
            raise self._unfit(f"{channels} channels", f"{max(offered or [granted['channels']])}")
        # A USB card ties some formats to some counts, so each pair has to be tried.
        for count, name in product(counts, filter(formats.__contains__, FORMATS)):
            granted = self._open(rate_hz, count, name)
            if (granted["channels"], granted["format_name"]) == (count, name):
                return granted
            self.close()
        raise self._unfit("samples of 16, 24 or 32 bits", ", ".join(formats))

    def _open(self, rate_hz: int, channels: int, format_name: str) -> dict[str, Any]:
        alsa = self._alsa
        longest_s = _CAPTURE_PERIOD_S if self._capture else _PLAYBACK_PERIOD_S
        period_s = min(self._buffer_s / _FEWEST_PERIODS, longest_s)
        try:
            self._pcm = alsa.PCM(
                alsa.PCM_CAPTURE if self._capture else alsa.PCM_PLAYBACK,
                alsa.PCM_NONBLOCK,  # or a card that stops would take its thread with it
                device=self.name,
                rate=rate_hz,
                channels=channels,
                format=getattr(alsa, f"PCM_FORMAT_{format_name}"),
                periodsize=round(period_s * rate_hz),
                periods=round(self._buffer_s / period_s),
            )
        except alsa.ALSAAudioError as error:
            lister = "arecord -L" if self._capture else "aplay -L"
            raise AudioError(
                f"The sound card {self.name!r} cannot be opened ({_cause(error)}). Plug it in, "
                f"close what else uses it, or name one that `{lister}` lists."
            ) from error
        granted: dict[str, Any] = self._call("info")
        return granted

    def _unfit(self, wanted: str, offered: str) -> AudioError:
        return AudioError(
            f"The sound card {self.name!r} cannot do {wanted}; it offers {offered}. "
            "Change the settings under [audio], or use another card."
        )

    def _call(self, method: str) -> Any:
        try:
            return getattr(self._pcm, method)()
        except self._alsa.ALSAAudioError as error:
            raise self._lost(error) from error

    def _lost(self, error: Exception) -> AudioError:
        return AudioError(
            f"The sound card {self.name!r} is gone ({_cause(error)}). Plug it in again."
        )


def _cause(error: Exception) -> str:
    return str(error).partition(" [")[0]
