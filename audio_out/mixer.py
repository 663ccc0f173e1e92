"""Sounds placed by frame in one endless stream, under the level ceiling."""

from collections import deque
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from audio_out.settings import AudioSettings
from audio_out.sounds.levels import CLEAN_PEAK, Samples

FADE_S = 0.010
_FULL_SCALE = 32767


@dataclass(frozen=True, slots=True)
class _Sound:
    tag: int | None  # None for the fading remains of a dropped sound
    pcm: Samples
    onset_frame: int

    @property
    def end_frame(self) -> int:
        return self.onset_frame + len(self.pcm)


class Mixer:
    """Has no thread and no clock. What it renders does not depend on the sizes of the blocks."""

    def __init__(self, settings: AudioSettings) -> None:
        self.frame = 0  # the next one to be rendered
        self._settings = settings
        self._sounds: deque[_Sound] = deque()
        self._ended: list[tuple[int, int, int]] = []
        self._last_onset_frame: int | None = None
        self._fade_frames = round(FADE_S * settings.rate_hz)
        self._gain = self._gain_before = settings.volume**2
        self._gain_changed_frame = -self._fade_frames
        # Map, trims and ceiling in one matrix: (loudspeaker, card channel).
        self._routing = np.zeros((settings.channels, settings.channels), np.float32)
        for column, channel in enumerate(settings.card_channels):
            trim_db = settings.trims_db[column] if settings.trims_db else 0.0
            ceiling = int(_FULL_SCALE * 10 ** ((settings.ceiling_dbfs + trim_db) / 20))
            self._routing[column, channel] = ceiling
        for channel in settings.room_channels:
            ceiling = int(_FULL_SCALE * 10 ** (settings.ceiling_dbfs / 20))
            self._routing[settings.room_column, channel] = ceiling * settings.room_volume**2

    @property
    def idle(self) -> bool:
        return not self._sounds

    def queue(self, tag: int, pcm: Samples, after_s: float | None = None) -> None:
        """Start `after_s` after the previous sound's onset, or else once all has ended.

        A time that has passed means now. `pcm` is (frames, channels), and is not copied.
        """
        if pcm.shape[1:] != (self._settings.channels,):
            raise ValueError(f"expected (frames, {self._settings.channels}), not {pcm.shape}")
        if after_s is None or self._last_onset_frame is None:
            wanted_frame = max((sound.end_frame for sound in self._sounds), default=0)
        else:
            wanted_frame = self._last_onset_frame + round(max(after_s, 0) * self._settings.rate_hz)
        self._last_onset_frame = max(wanted_frame, self.frame)
        self._sounds.append(_Sound(tag, pcm, self._last_onset_frame))

    def silence(self) -> None:
        """Fade out what is sounding, and forget it and all that waits."""
        fall = np.linspace(1, 0, self._fade_frames, dtype=np.float32)[:, None]
        tails = [
            sound.pcm[self.frame - sound.onset_frame :][: self._fade_frames]
            for sound in self._sounds
            if sound.onset_frame < self.frame or sound.tag is None
        ]
        self._sounds = deque(_Sound(None, tail * fall[: len(tail)], self.frame) for tail in tails)
        self._last_onset_frame = None

    def set_volume(self, volume: float) -> None:
        """From 0 to 1, which is the ceiling. Halving it takes off 12 dB."""
        self._gain_before = float(self._gains(1)[0, 0])
        self._gain = min(volume, 1.0) ** 2 if volume > 0 else 0.0
        self._gain_changed_frame = self.frame - self._fade_frames * self.idle

    def render(self, frames: int) -> NDArray[np.int16]:
        """The next (frames, channels), as the card takes them."""
        shape = (frames, self._settings.channels)
        start, stop = self.frame, self.frame + frames
        sounding = list(takewhile(lambda sound: sound.onset_frame < stop, self._sounds))
        if not sounding:
            self.skip(frames)
            return np.zeros(shape, np.int16)
        mix = np.zeros(shape, np.float32)
        for sound in sounding:
            first = max(sound.onset_frame, start)
            part = sound.pcm[first - sound.onset_frame : stop - sound.onset_frame]
            mix[first - start : first - start + len(part)] += part
        if not np.abs(mix).max(initial=0) <= CLEAN_PEAK:
            mix = _limited(mix)
        mix[:, : self._settings.room_column] *= self._gains(frames)  # the room has its own volume
        self.skip(frames)
        block: NDArray[np.int16] = np.rint(mix @ self._routing).astype(np.int16)
        return block

    def skip(self, frames: int) -> None:
        """Move on as `render` does, without making samples."""
        self.frame += frames
        while self._sounds and self._sounds[0].end_frame <= self.frame:
            sound = self._sounds.popleft()
            if sound.tag is not None:
                self._ended.append((sound.tag, sound.onset_frame, sound.end_frame))

    def take_ended(self) -> list[tuple[int, int, int]]:
        """(tag, onset frame, end frame) of the sounds that have ended, in the order queued."""
        ended, self._ended = self._ended, []
        return ended

    def abandon(self) -> list[int]:
        """Drop everything with no fade, for want of a card. Gives the tags not yet taken."""
        tags = [tag for tag, _, _ in self.take_ended()]
        tags += [sound.tag for sound in self._sounds if sound.tag is not None]
        self._sounds, self._last_onset_frame = deque(), None
        return tags

    def _gains(self, frames: int) -> Samples:
        since_change = self.frame - self._gain_changed_frame
        if since_change >= self._fade_frames:
            return np.array([[self._gain]], np.float32)
        ends = [self._gain_before, self._gain]
        glide = np.interp(since_change + np.arange(frames), [0, self._fade_frames], ends)
        return glide.astype(np.float32)[:, None]


def _limited(mix: Samples) -> Samples:
    """Bend what passes CLEAN_PEAK smoothly toward 1, as when loud sounds overlap."""
    mix = np.clip(np.nan_to_num(mix), -10, 10)
    clean = np.clip(mix, -CLEAN_PEAK, CLEAN_PEAK)
    room = 1 - CLEAN_PEAK
    return np.asarray(clean + room * np.tanh((mix - clean) / room), np.float32)
