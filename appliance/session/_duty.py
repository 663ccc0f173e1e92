"""From Start to a deliberate Stop the box is listening, about to listen, or ringing for someone."""

import math
from enum import StrEnum

from appliance.session.events import Trouble
from appliance.storage._standing import RING_AFTER_S

RING_EVERY_S = 30.0
ACKNOWLEDGED_FOR_S = 900.0
LONGEST_CALIBRATION_S = 3600.0
# A call takes about this long. After a few lapses, a shorter spell of listening counts as none.
STEADY_S = 30.0
FORGIVEN_LAPSES = 2


class Duty(StrEnum):
    OFF = "off"
    RECOVERING = "recovering"
    LISTENING = "listening"
    STARTING = "starting"  # calibrating, at the caregiver's wish
    WARNING = "warning"  # listening, and ringing because that is about to end
    RINGING = "ringing"
    ACKNOWLEDGED = "acknowledged"


class Change(StrEnum):
    START = "Start"
    STOP = "Stop"
    HEARS = "can hear"
    DEAF = "cannot hear"
    CALIBRATES = "calibration"
    OVERDUE = "time is up"
    THREAT = "threat"
    NO_THREAT = "no threat"
    ACKNOWLEDGE = "acknowledged"


_WHILE_DEAF = {Change.HEARS: Duty.LISTENING, Change.CALIBRATES: Duty.STARTING}
# Stop leads from each to OFF. Any other change that is not listed leaves the state as it is.
TRANSITIONS: dict[Duty, dict[Change, Duty]] = {
    Duty.OFF: {Change.START: Duty.RECOVERING},
    Duty.RECOVERING: _WHILE_DEAF | {Change.OVERDUE: Duty.RINGING},
    Duty.LISTENING: {
        Change.DEAF: Duty.RECOVERING,
        Change.THREAT: Duty.WARNING,
        Change.CALIBRATES: Duty.STARTING,
    },
    Duty.STARTING: {
        Change.HEARS: Duty.LISTENING,
        Change.DEAF: Duty.RECOVERING,
        Change.OVERDUE: Duty.RINGING,
    },
    Duty.WARNING: {
        Change.NO_THREAT: Duty.LISTENING,
        Change.ACKNOWLEDGE: Duty.LISTENING,
        Change.DEAF: Duty.RINGING,
        Change.CALIBRATES: Duty.STARTING,
    },
    Duty.RINGING: _WHILE_DEAF | {Change.ACKNOWLEDGE: Duty.ACKNOWLEDGED},
    Duty.ACKNOWLEDGED: _WHILE_DEAF | {Change.OVERDUE: Duty.RINGING},
}
_DEAFNESS = "deafness"


class Watch:
    """Keeps the duty's state and its clocks. It knows nothing of devices."""

    def __init__(self) -> None:
        self.duty = Duty.OFF
        self.cause: Trouble | None = None  # why the box cannot hear, or soon will not
        self.unheard_s = 0.0  # since it last listened steadily
        self._seen_s: float | None = None
        self._heard_s = self._calibrated_s = 0.0
        self._lapses = 0  # since it last listened steadily
        self._rung_s = -math.inf
        # Whoever has heard of a low battery must still be called when it runs out.
        self._acknowledged_s: dict[str, float] = {}

    @property
    def on(self) -> bool:
        return self.duty is not Duty.OFF

    @property
    def rings(self) -> bool:
        return self.duty in (Duty.RINGING, Duty.WARNING)

    @property
    def hears(self) -> bool:
        return self.duty in (Duty.LISTENING, Duty.WARNING)

    def start(self, unheard_s: float = 0.0, restarts: int = 0) -> None:
        if not self.on:
            self.unheard_s, self._heard_s, self._seen_s = unheard_s, 0.0, None
            self._lapses = 2 * restarts  # only one restart is forgiven
            self._take(Change.START)

    def stop(self) -> None:
        self.duty, self.cause, self.unheard_s, self._rung_s = Duty.OFF, None, 0.0, -math.inf
        self._acknowledged_s.clear()

    def acknowledge(self, now_s: float) -> None:
        if self.rings:
            self._acknowledged_s[self._alarm] = now_s
            self._rung_s = -math.inf
            self._take(Change.ACKNOWLEDGE)

    def see(
        self, now_s: float, obstacle: Trouble | None, threat: Trouble | None, *, calibrating: bool
    ) -> None:
        """`obstacle` keeps the box from hearing now; `threat` soon will, or cuts off the call."""
        passed_s = max(now_s - (now_s if self._seen_s is None else self._seen_s), 0.0)
        self._seen_s, self.cause = now_s, obstacle or threat
        self._heard_s = 0.0 if obstacle else self._heard_s + passed_s
        self._calibrated_s = self._calibrated_s + passed_s if calibrating else 0.0
        if calibrating and self._calibrated_s < LONGEST_CALIBRATION_S:
            self.unheard_s = 0.0
            return self._take(Change.CALIBRATES)
        self._lapses += self.hears and obstacle is not None
        if self._heard_s >= STEADY_S or not (obstacle or self._lapses):
            self.unheard_s, self._lapses = 0.0, 0
            self._acknowledged_s.pop(_DEAFNESS, None)
        elif obstacle or self._lapses > FORGIVEN_LAPSES:
            self.unheard_s += passed_s
        self._take(Change.DEAF if obstacle else Change.HEARS)
        is_known = now_s - self._acknowledged_s.get(self._alarm, -math.inf) < ACKNOWLEDGED_FOR_S
        if not obstacle:
            return self._take(Change.THREAT if threat and not is_known else Change.NO_THREAT)
        if self.unheard_s >= RING_AFTER_S or calibrating:
            self._take(Change.OVERDUE)
        if is_known:
            self._take(Change.ACKNOWLEDGE)

    def ring_is_due(self, now_s: float) -> bool:
        """True once for each ring."""
        due = self.rings and now_s - self._rung_s >= RING_EVERY_S
        self._rung_s = now_s if due else self._rung_s
        return due

    @property
    def _alarm(self) -> str:
        return self.cause.part if self.hears and self.cause else _DEAFNESS

    def _take(self, change: Change) -> None:
        self.duty = TRANSITIONS[self.duty].get(change, self.duty)
