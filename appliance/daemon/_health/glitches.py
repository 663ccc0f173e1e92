"""Logs the small faults that a session rides out, without flooding the journal."""

import logging
import time
from collections import Counter

from appliance.session.events import Event
from audio_out.events import Played
from firmware_bridge.amplifiers.events import Samples

LOG_EVERY_S = 5.0
CLOCK_JUMP_S = 5.0
LOST_SAMPLES = "Samples lost or garbled on the way from the amplifier: %d."
BROKEN_SOUNDS = "Sounds voided by an underrun or a missing card: %d."

log = logging.getLogger(__name__)


class Glitches:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._logged_s = float("-inf")
        self._wall_offset_s = time.time() - time.monotonic()

    def see(self, event: Event) -> None:
        if isinstance(event, Samples) and event.lost:
            self._counts[LOST_SAMPLES] += event.lost
        elif isinstance(event, Played) and not event.intact:
            self._counts[BROKEN_SOUNDS] += 1

    def tick(self, now_s: float) -> None:
        if self._counts and now_s - self._logged_s >= LOG_EVERY_S:
            for message, count in self._counts.items():
                log.warning(message, count)
            self._counts.clear()
            self._logged_s = now_s
        offset_s = time.time() - time.monotonic()
        if abs(jump_s := offset_s - self._wall_offset_s) > CLOCK_JUMP_S:
            log.warning("The wall clock jumped by %+.0f s. Timing does not depend on it.", jump_s)
        self._wall_offset_s = offset_s
