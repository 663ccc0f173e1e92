"""How much of the signal a link loses."""

from collections import deque

from firmware_bridge.amplifiers.events import Lost, Samples

TOLERABLE_LOSS = 0.01
LOSS_REMEDY = (
    "Bring the amplifier closer and charge it. On Bluetooth, use its maker's dongle, on an "
    "extension lead and away from USB 3 sockets."
)
_RECENT_S = 30


class LossMeter:
    def __init__(self) -> None:
        self.seconds = 0.0
        self._lost_s = 0.0
        self._disconnections = 0
        self._connected = False
        self._marks = deque([(0.0, 0.0)], maxlen=_RECENT_S)  # the two sums, once a second

    def see(self, event: object) -> None:
        if isinstance(event, Samples):
            self._connected = True
            self.seconds += len(event.valid) * event.period_s
            self._lost_s += event.lost * event.period_s
            if self.seconds >= self._marks[-1][0] + 1:
                self._marks.append((self.seconds, self._lost_s))
        elif isinstance(event, Lost) and self._connected:
            self._connected = False
            self._disconnections += 1

    @property
    def recent_share(self) -> float | None:
        """Of the last half minute of signal. None before there is any."""
        seconds, lost_s = self._marks[0]
        if self.seconds <= seconds:
            return None
        return round((self._lost_s - lost_s) / (self.seconds - seconds), 4)

    def figures(self) -> dict[str, float]:
        return {
            "eeg_s": round(self.seconds, 1),
            "lost_share": round(self._lost_s / self.seconds, 5) if self.seconds else 0.0,
            "disconnections": self._disconnections,
        }
