"""A sound card in simulated time: the real mixer, played to the virtual listener."""

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from appliance.presets.stimuli import StimulusSet
from appliance.simulation.ear import Pcm
from appliance.simulation.listener import VirtualListener
from audio_out.events import Played
from audio_out.mixer import Mixer
from audio_out.settings import AudioSettings


class SimulatedCard:
    """Like a real card, it works a buffer ahead of the clock. Frame 0 plays at time 0."""

    def __init__(self, settings: AudioSettings, *, render: bool) -> None:
        self.delay_s = 0.0  # between the card and the ear, whether or not the box knows of it
        self.taps: list[Callable[[Pcm], None]] = []
        self._mixer = Mixer(settings)
        self._settings = settings
        self._render = render
        self._queued: dict[int, NDArray[np.float32]] = {}
        self._in_buffer: deque[tuple[int, int, int]] = deque()

    @property
    def quiet(self) -> bool:
        return self._mixer.idle and not self._in_buffer

    def queue(self, tag: int, pcm: NDArray[np.float32], after_s: float | None = None) -> None:
        self._queued[tag] = pcm
        self._mixer.queue(tag, pcm, after_s)

    def silence(self) -> None:
        self._mixer.silence()
        self._queued.clear()

    def set_volume(self, volume: float) -> None:
        self._mixer.set_volume(volume)

    def play_to_the_room(self, now_s: float) -> None:
        """For a card that the listener's brain takes no notice of."""
        frames = max(round(now_s * self._settings.rate_hz) - self._mixer.frame, 0)
        pcm = self._mixer.render(frames)
        for tap in self.taps:
            tap(pcm)
        for tag, _, _ in self._mixer.take_ended():
            del self._queued[tag]

    def play_until(
        self, now_s: float, listener: VirtualListener, stimuli: StimulusSet
    ) -> list[Played]:
        rate_hz, first = self._settings.rate_hz, self._mixer.frame
        # Far enough ahead that a sound is known before the response to it is due.
        ahead_s = max(self._settings.buffer_s, listener.needs_s)
        frames = max(round((now_s + ahead_s) * rate_hz) - first, 0)
        if self._render:
            pcm = self._mixer.render(frames)
            listener.hear(first / rate_hz + self.delay_s, pcm)
            for tap in self.taps:
                tap(pcm)
        else:
            self._mixer.skip(frames)
        for tag, onset, end in self._mixer.take_ended():
            self._in_buffer.append((tag, onset, end))
            sound = self._queued.pop(tag)
            for name in stimuli.names:
                if not self._render and stimuli.pcm[name] is sound:
                    listener.notice(onset / rate_hz + self.delay_s, name)
        played = []
        while self._in_buffer and self._in_buffer[0][2] <= now_s * rate_hz:
            tag, onset, _ = self._in_buffer.popleft()
            played.append(Played(tag, onset / rate_hz + self._settings.latency_s, intact=True))
        return played
