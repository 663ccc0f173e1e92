"""Carries out the session's sound actions. Speech is made on another thread."""

import threading
from collections import deque
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from appliance.daemon.worker import Defer
from appliance.presets.stimuli import StimulusSet
from appliance.session.actions import Play, Present, Say, Silence, SoundAction, _Dim
from audio_out.settings import QUIETEST_VOLUME, AudioSettings
from audio_out.sounds.panning import from_ahead
from audio_out.speech import Voice

_NIGHT_VOLUME_SHARE = 0.7  # 6 dB less
_ALARM_VOLUME = 0.5  # at least, where the listener's path is the only one


class Speaker(Protocol):
    """The ALSA player on the box; a bare mixer in simulated time."""

    def queue(self, tag: int, pcm: NDArray[np.float32], after_s: float | None = None) -> object: ...

    def silence(self) -> object: ...

    def set_volume(self, volume: float) -> object: ...


class Sound:
    """All but prompts go to the room too: to `room`, or to the channels that `audio` names."""

    def __init__(
        self,
        speaker: Speaker,
        voice: Voice,
        defer: Defer,
        volume: float,
        *,
        audio: AudioSettings | None = None,
        room: Speaker | None = None,
    ) -> None:
        self.volume = volume
        self.spoken: deque[str] = deque(maxlen=100)  # newest last
        self._speaker = speaker
        self._voice = voice
        self._defer = defer
        self._audio = audio or AudioSettings()
        self._room = room
        self._dimmed = False
        self._silences = 0
        self._lock = threading.Lock()

    def set_volume(self, volume: float) -> None:
        self.volume = volume
        dimmed = max(volume * _NIGHT_VOLUME_SHARE, min(volume, QUIETEST_VOLUME))
        self._speaker.set_volume(dimmed if self._dimmed else volume)

    def perform(self, action: SoundAction, stimuli: StimulusSet | None) -> None:
        match action:
            case Present(tag, stimulus, after_s):
                assert stimuli is not None
                self._speaker.queue(tag, stimuli.pcm[stimulus], after_s)
            case Play(tag, pcm, after_s):
                self._speaker.queue(tag, pcm, after_s)
            case Say():
                if action.role == "alarm":
                    self._prepare_alarm()
                self._defer(partial(self._speak, action, self._silences))
            case _Dim(on) if on != self._dimmed:
                self._dimmed = on
                self.set_volume(self.volume)
            case Silence():
                with self._lock:
                    self._silences += 1
                    for speaker in filter(None, (self._speaker, self._room)):
                        speaker.silence()

    def _prepare_alarm(self) -> None:
        """With the volume at nothing, no trial plays, so only speech comes out louder."""
        self._voice.hurry()
        if self.volume < QUIETEST_VOLUME and not (self._room or self._audio.room_channels):
            self._speaker.set_volume(_ALARM_VOLUME)

    def _speak(self, say: Say, silences: int) -> None:
        """Words that were silenced while they waited, or while they were made, stay unsaid."""
        if silences != self._silences:
            return
        role, room_pcm = "prompt" if say.role == "notice" else say.role, None
        if say.role == "prompt" or not (self._room or self._audio.room_channels):
            pcm = self._voice.render(say.text, say.loudspeaker, role=role)
        else:
            words = self._voice.render_mono(say.text, role=role)
            pcm = from_ahead(words, self._audio)
            if room_card := self._audio.room_card:
                room_pcm = from_ahead(words, room_card)
            else:
                pcm[:, self._audio.room_column] = words
        with self._lock:
            if silences == self._silences:
                self._speaker.queue(say.tag, pcm)
                if self._room and room_pcm is not None:
                    self._room.queue(say.tag, room_pcm)
                self.spoken.append(say.text)
