"""Lets the visitor overhear. It needs only the ALSA library, and leaves the card's mixer alone."""

import ctypes
import threading
from contextlib import suppress
from ctypes import byref, c_long, c_ulong, c_void_p
from queue import Empty, Full, Queue

from appliance.simulation.ear import Pcm
from audio_out.alsa.device import _IGNORE_MESSAGE
from audio_out.settings import AudioSettings

_PLAYBACK, _S16_LE, _INTERLEAVED = 0, 2, 3
_LATENCY_US = 200_000
_MOST_BLOCKS = 50
_OPENS_WITHIN_S = 3.0


class Loudspeaker:
    """ALSA's default device. Whatever becomes of it, the demo goes on."""

    def __init__(self, settings: AudioSettings) -> None:
        self.works = False
        self._settings = settings
        self._blocks: Queue[Pcm] = Queue(_MOST_BLOCKS)
        self._tried, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="loudspeaker", daemon=True)
        self._thread.start()
        self._tried.wait(_OPENS_WITHIN_S)

    def play(self, pcm: Pcm) -> None:
        with suppress(Full):
            self._blocks.put_nowait(pcm)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)

    def _run(self) -> None:
        try:
            alsa, card = ctypes.CDLL("libasound.so.2"), c_void_p()
        except OSError:
            return self._tried.set()
        alsa.snd_lib_error_set_local(_IGNORE_MESSAGE)
        alsa.snd_pcm_writei.restype = c_long
        if alsa.snd_pcm_open(byref(card), b"default", _PLAYBACK, 0) < 0:
            return self._tried.set()
        shape = _S16_LE, _INTERLEAVED, self._settings.channels, self._settings.rate_hz
        self.works = alsa.snd_pcm_set_params(card, *shape, 1, _LATENCY_US) >= 0
        self._tried.set()
        while self.works and not self._closing.is_set():
            with suppress(Empty):
                pcm = self._blocks.get(timeout=0.1)
                written = alsa.snd_pcm_writei(card, pcm.tobytes(), c_ulong(len(pcm)))
                self.works = written >= 0 or alsa.snd_pcm_recover(card, written, 1) >= 0
        alsa.snd_pcm_close(card)
