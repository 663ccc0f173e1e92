"""Holds a card's own volume controls still, so that the level ceiling means something.

Through libasound itself: pyalsaaudio's mixer crashes once its card is unplugged.
"""

import ctypes
import logging
import re
from collections.abc import Iterator
from ctypes import byref, c_char_p, c_int, c_long, c_void_p

# What a card passes on from its inputs has playback controls too. Those are left alone.
_MONITOR = re.compile(
    r"\b(mic|line(?! out)|in|input|capture|aux|cd|beep|sidetone|loopback|monitor|bass|treble"
    r"|agc|auto)(\b|\d)",
    re.IGNORECASE,
)
_CHANNELS = range(32)
_UNSCALED_RANGE_DB = 80  # taken for a control that states no decibels
_DESKTOP_DEVICES = ("default", "pulse", "pipewire")

_log = logging.getLogger(__name__)


class CardMixer:
    """Master goes to `level_db`, and the stages after it to 0 dB. Without a Master, every output
    goes to `level_db`. All are unmuted.
    """

    def __init__(self, device: str, card_number: int, level_db: float) -> None:
        self._level_db = level_db
        self._lib = lib = ctypes.CDLL("libasound.so.2")
        lib.snd_mixer_first_elem.restype = lib.snd_mixer_elem_next.restype = c_void_p
        lib.snd_mixer_selem_get_name.restype = c_char_p
        self._mixer = c_void_p()
        if card_number < 0 and device in _DESKTOP_DEVICES:
            return  # a sound server's volume is not the box's to set
        self._name = device if card_number < 0 else f"hw:{card_number}"
        if (
            lib.snd_mixer_open(byref(self._mixer), 0) < 0
            or lib.snd_mixer_attach(self._mixer, self._name.encode()) < 0
            or lib.snd_mixer_selem_register(self._mixer, None, None) < 0
            or lib.snd_mixer_load(self._mixer) < 0
        ):
            self.close()  # it has no mixer

    def hold(self) -> str:
        """Set every control. Gives, in a few words, what the level now is."""
        outputs = list(self._outputs())
        has_master = any(name == "Master" for name, _ in outputs)
        levels_db = []
        for name, control in outputs:
            leads = self._lib.snd_mixer_selem_get_index(control) == 0 and (
                name == "Master" or not has_master
            )
            before = self._read(control)
            reached_db = self._set(control, self._level_db if leads else 0.0)
            levels_db += [reached_db] if leads else []
            if self._read(control) != before:
                _log.warning("Set the sound card's control %s to %g dB.", name, reached_db)
        return f"mixer at {max(levels_db):g} dB" if levels_db else "no mixer"

    def watch(self) -> None:
        """Undo what anyone else has changed. Cheap, and never waits, when nothing has."""
        if self._mixer and self._lib.snd_mixer_handle_events(self._mixer) > 0:
            self.hold()

    def close(self) -> None:
        if self._mixer:
            self._lib.snd_mixer_close(self._mixer)
            self._mixer = c_void_p()

    def _outputs(self) -> Iterator[tuple[str, c_void_p]]:
        address = self._mixer and self._lib.snd_mixer_first_elem(self._mixer)
        while address:
            control = c_void_p(address)
            name = self._lib.snd_mixer_selem_get_name(control).decode(errors="replace")
            if self._lib.snd_mixer_selem_has_playback_volume(control) and not _MONITOR.search(name):
                yield name, control
            address = self._lib.snd_mixer_elem_next(control)

    def _set(self, control: c_void_p, level_db: float) -> float:
        lib, low, high, reached = self._lib, c_long(), c_long(), c_long()
        if lib.snd_mixer_selem_set_playback_dB_all(control, c_long(round(100 * level_db)), -1) < 0:
            lib.snd_mixer_selem_get_playback_volume_range(control, byref(low), byref(high))
            step = high.value + round((high.value - low.value) * level_db / _UNSCALED_RANGE_DB)
            lib.snd_mixer_selem_set_playback_volume_all(control, c_long(step))
        if lib.snd_mixer_selem_has_playback_switch(control):
            lib.snd_mixer_selem_set_playback_switch_all(control, 1)
        if lib.snd_mixer_selem_get_playback_dB(control, 0, byref(reached)) < 0:
            return level_db
        return reached.value / 100

    def _read(self, control: c_void_p) -> list[tuple[int, int]]:
        states = []
        for channel in _CHANNELS:
            step, on = c_long(), c_int()
            self._lib.snd_mixer_selem_get_playback_volume(control, channel, byref(step))
            self._lib.snd_mixer_selem_get_playback_switch(control, channel, byref(on))
            states.append((step.value, on.value))
        return states
