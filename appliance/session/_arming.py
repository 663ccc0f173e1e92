"""Motion never resumes: after any fault or restart the arming switch must go off and on."""

from firmware_bridge.pins.events import Switched


class Arming:
    def __init__(self) -> None:
        self._closed = False
        self._lapsed = False

    @property
    def armed(self) -> bool:
        return self._closed and not self._lapsed

    @property
    def lapsed(self) -> bool:
        """The switch is on, and counts for nothing."""
        return self._closed and self._lapsed

    def see(self, switch: Switched) -> None:
        self._lapsed = switch.closed and (switch.initial or self.lapsed)
        self._closed = switch.closed

    def lapse(self) -> None:
        self._lapsed = True
