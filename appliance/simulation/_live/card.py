"""The simulated sound card, on the monotonic clock."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from appliance.presets.stimuli import StimulusSet
from appliance.simulation.card import SimulatedCard
from appliance.simulation.ear import Pcm
from appliance.simulation.listener import VirtualListener
from audio_out.events import CardReady, Played
from audio_out.settings import AudioSettings

_PERIOD_S = 0.02
_ALIVE_S = 5.0


class LiveCard:
    """Stands in for the `Player`. It plays as the EEG is drawn, so no stall can part the two."""

    card = "a simulated card"
    underruns = 0

    def __init__(
        self,
        settings: AudioSettings,
        listener: VirtualListener,
        stimuli: StimulusSet,
        overhear: Callable[[Pcm], None],
    ) -> None:
        self.post: Callable[[Played | CardReady], object] = lambda event: None
        self._listener, self._stimuli = listener, stimuli
        self._card = SimulatedCard(settings, render=True)
        self._card.taps.append(overhear)
        self._lock = threading.Lock()
        self._zero_s: float | None = None
        self._played_s = time.monotonic()

    def start(self) -> None:
        self._played_s = time.monotonic()
        self.post(CardReady())

    def close(self) -> None:
        self.silence()

    def alive(self, now_s: float) -> bool:
        return now_s - self._played_s < _ALIVE_S

    def queue(self, tag: int, pcm: NDArray[np.float32], after_s: float | None = None) -> None:
        with self._lock:
            self._card.queue(tag, pcm, after_s)

    def silence(self) -> None:
        with self._lock:
            self._card.silence()

    def set_volume(self, volume: float) -> None:
        with self._lock:
            self._card.set_volume(volume)

    def eeg(self, first_time_s: float, count: int) -> NDArray[np.float32]:
        """The source of the amplifier's emulator. The listener's time is the card's."""
        if self._zero_s is None:
            self._zero_s = first_time_s
        until_s = first_time_s + count / self._listener.brain.rate_hz
        if until_s - self._played_s >= _PERIOD_S:
            self._played_s = until_s
            with self._lock:
                ended = self._card.play_until(until_s - self._zero_s, self._listener, self._stimuli)
            for played in ended:
                self.post(replace(played, onset_s=played.onset_s + self._zero_s))
        return self._listener.eeg(first_time_s - self._zero_s, count)
