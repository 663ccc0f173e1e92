"""The thread that owns the sound card."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module

from msgspec.structs import replace

from audio_out._device_thread import DeviceThread
from audio_out.alsa._cards import choose_device
from audio_out.alsa.stream import Stream
from audio_out.errors import AudioError
from audio_out.events import CardLost, CardReady, Played
from audio_out.mixer import Mixer
from audio_out.settings import AudioSettings
from audio_out.sounds.levels import Samples

REAL_TIME_PRIORITY = 20
_REOPEN_S = 1.0
_TURN_S = 0.05
_DOZE_AFTER_S = 5.0  # of silence
_ALIVE_S = 5.0


class Player(DeviceThread):
    """A `Mixer` on a card. Any thread may call it, and no call but `close` waits.

    Every queued sound gets one `Played`, unless `silence` drops it. While there is no card, that
    comes at once and is not intact.
    """

    def __init__(
        self, settings: AudioSettings, post: Callable[[Played | CardReady | CardLost], object]
    ) -> None:
        import_module("alsaaudio")  # if it is missing, say so here and not inside the thread
        super().__init__("player", _ALIVE_S)
        self.underruns = 0
        self.card: str | None = None  # which one plays, and how it was opened
        self._settings = settings
        self._chosen: str | None = None
        self._post = post
        self._mixer = Mixer(settings)

    def queue(self, tag: int, pcm: Samples, after_s: float | None = None) -> None:
        self._requests.append(partial(self._mixer.queue, tag, pcm, after_s))

    def silence(self) -> None:
        self._requests.append(self._mixer.silence)

    def set_volume(self, volume: float) -> None:
        self._requests.append(partial(self._mixer.set_volume, volume))

    def _run(self) -> None:
        # Before the card is opened, so that any thread of an ALSA plugin inherits it.
        with suppress(PermissionError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(REAL_TIME_PRIORITY))
        known_cause: str | None = ""  # None: the card was just lost, which has been told
        while not self._closing.is_set():
            try:
                self._chosen = choose_device(self._settings, self._chosen)
                stream = Stream(replace(self._settings, device=self._chosen), self._mixer)
            except AudioError as error:
                if known_cause not in (None, str(error)):
                    self._post(CardLost(str(error)))
                known_cause = str(error)
            else:
                self._play(stream)
                known_cause = None
            self._do_without_card()

    def _play(self, stream: Stream) -> None:
        self.card = stream.description
        self._post(CardReady())
        looked_s = busy_s = time.monotonic()
        earlier_underruns = self.underruns
        try:
            while not self._closing.is_set():
                self._take_requests()
                for played in stream.feed():
                    self._post(played)
                self.underruns = earlier_underruns + stream.underruns
                busy_s = busy_s if self._mixer.idle else self._turned_s
                if self._turned_s - busy_s > _DOZE_AFTER_S:
                    stream._doze()
                else:
                    stream.wait()
                if self._turned_s - looked_s > _REOPEN_S:
                    looked_s = self._turned_s
                    if choose_device(self._settings, self._chosen) != self._chosen:
                        raise AudioError("A USB sound card was plugged in, and is being opened.")
            self._fade_out(stream)
        except AudioError as error:
            self._post(CardLost(str(error)))
        finally:
            self.card = None
            for played in stream.close():
                self._post(played)

    def _fade_out(self, stream: Stream) -> None:
        """Closing in the middle of a sound would click."""
        self._mixer.silence()
        until_s = time.monotonic() + self._settings.buffer_s + _TURN_S
        while time.monotonic() < until_s:
            stream.feed()
            stream.wait()

    def _do_without_card(self) -> None:
        until_s = time.monotonic() + _REOPEN_S
        while time.monotonic() < until_s and not self._closing.wait(_TURN_S):
            self._take_requests()
            for tag in self._mixer.abandon():
                self._post(Played(tag, time.monotonic(), False))
