"""Keeps a card fed from a mixer, and works out when each sound left it."""

import time
from collections import deque
from math import ceil

from audio_out.alsa._card_mixer import CardMixer
from audio_out.alsa._cards import choose_device
from audio_out.alsa._samples import Resampler
from audio_out.alsa.clock import FrameClock
from audio_out.alsa.device import Device
from audio_out.errors import AudioError
from audio_out.events import Played
from audio_out.mixer import Mixer
from audio_out.settings import AudioSettings

STALL_S = 2.0  # a sound server may take this long to begin
_WAIT_S = 0.1
_DOZE_SHARE = 0.5
_SETTLED_READINGS = 5
_STAMP_AGE_S = 0.5


class Stream:
    """One open card. Frames are the card's, at its rate, counted from when it was opened.

    An underrun ends one run of the stream and begins another, with a clock of its own. A sound
    is intact if it lies wholly within one run.
    """

    def __init__(self, settings: AudioSettings, mixer: Mixer) -> None:
        self.underruns = 0
        self._settings = settings
        self._mixer = mixer
        self._device = device = Device(
            choose_device(settings),
            settings.rate_hz,
            settings.channels,
            settings.buffer_s,
            any_rate=True,
        )
        self._card_mixer = CardMixer(device.name, device.card_number, settings.mixer_db)
        self.description = f"{device.description}, {self._card_mixer.hold()}"
        peak = int(32767 * 10 ** (settings.ceiling_dbfs / 20))  # resampling can overshoot
        self._resample = Resampler(settings.rate_hz, device.rate_hz, settings.channels, peak)
        self._frame_bytes = 2 * settings.channels
        self._mixer_origin = mixer.frame
        self._written = 0
        self._unwritten = b""
        self._leaving: deque[tuple[int, float, float]] = deque()
        self._played: list[Played] = []
        self._keeps_time = True
        self._fed_s = time.monotonic()
        self._begin_run()

    def wait(self) -> None:
        """Sleep until the card has room."""
        if self._keeps_time:
            self._device.wait(_WAIT_S)
        else:
            time.sleep(self._device.period_frames / self._device.rate_hz)

    def _doze(self) -> None:
        """As `wait`, for half the buffer. In a long silence an underrun would cost nothing."""
        time.sleep(self._device.buffer_frames / self._device.rate_hz * _DOZE_SHARE)
        self._device.wait(0)

    def feed(self) -> list[Played]:
        """Fill the card's buffer, and give the sounds that have left it. Raises if it is lost."""
        self._card_mixer.watch()
        room = self._read_position()
        if room is None:
            self._recover(self._written)
        elif not self._is_overdue(self._written):
            self._write(room)
        elif room >= self._device.buffer_frames - 1:
            self._recover(self._written)  # some plugins play on through an underrun, untold
        else:
            self._begin_run()  # the card paused with sound in hand, so its clock no longer holds
        if time.monotonic() - self._fed_s > STALL_S + self._settings.buffer_s:
            raise AudioError(
                f"The sound card {self._device.name!r} has stopped playing. "
                "Unplug it and plug it in again."
            )
        if self._clock.readings >= _SETTLED_READINGS:
            self._report(self._position)
        played, self._played = self._played, []
        return played

    def close(self) -> list[Played]:
        """Release the card. Gives what was still on its way, none of it intact."""
        self._device.close()
        self._card_mixer.close()
        now_s = time.monotonic()
        return self._played + [Played(tag, now_s, False) for tag, _, _ in self._leaving]

    def _begin_run(self) -> None:
        self._first_frame = self._position = self._written
        self._began_s = time.monotonic()
        self._clock = FrameClock(self._device.rate_hz)

    def _read_position(self) -> int | None:
        """Give the clock a reading. Returns the room in the buffer, or None after an underrun."""
        size = self._device.buffer_frames
        room = self._device.available()
        time_s = time.monotonic()
        if room is None:
            return None
        if not self._keeps_time:
            due = self._first_frame + round((time_s - self._began_s) * self._device.rate_hz)
            room = size - (self._written - due)
        elif (stamp := self._device.stamp()) and (
            abs(stamp[0] - time_s) < _STAMP_AGE_S and 0 <= stamp[1] <= size
        ):
            time_s, room = stamp
        earlier, self._position = self._position, self._written - (size - min(room, size))
        # At first the position tells of a sound server filling up, not of playing.
        under_way = time_s - self._began_s >= size / self._device.rate_hz
        if under_way and self._position > max(earlier, self._first_frame + size):
            self._clock.observe(self._position, time_s)
        return min(room, size)

    def _is_overdue(self, frame: int) -> bool:
        return self._clock.readings > 0 and time.monotonic() > self._clock.time_s(frame)

    def _write(self, room: int) -> None:
        ratio, origin = self._resample.ratio, self._mixer_origin
        while (wanted := room - len(self._unwritten) // self._frame_bytes) > 0:
            self._unwritten += self._resample(self._mixer.render(ceil(wanted / ratio))).tobytes()
        for tag, onset, end in self._mixer.take_ended():
            self._leaving.append((tag, (onset - origin) * ratio, (end - origin) * ratio))
        before = self._written
        taken = self._device.write(self._unwritten) if room > 0 else 0
        if taken:
            self._written += taken
            self._unwritten = self._unwritten[taken * self._frame_bytes :]
            self._fed_s = time.monotonic()
        if taken is None or (taken and self._is_overdue(before)):
            self._recover(before)
        elif not taken:
            time.sleep(0.002)  # a wake-up without room must not spin at real-time priority
        elif before == self._first_frame and self._device.bottomless():
            self._keeps_time = False

    def _recover(self, heard_frame: int) -> None:
        """End the run, which was whole up to `heard_frame`, and begin the next."""
        self.underruns += 1
        self._report(heard_frame)
        self._device.restart()
        self._begin_run()
        time.sleep(0.002)

    def _report(self, heard_frame: int) -> None:
        while self._leaving and self._leaving[0][2] <= heard_frame:
            tag, onset_frame, _ = self._leaving.popleft()
            timed = self._clock.readings > 0
            onset_s = self._clock.time_s(onset_frame) if timed else self._began_s
            intact = timed and onset_frame >= self._first_frame
            self._played.append(Played(tag, onset_s + self._settings.latency_s, intact))
