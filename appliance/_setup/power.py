"""Switching the box off. The service has no right to: it leaves a file that systemd watches for."""

import math
import os
from pathlib import Path

HOLD_S = 3.0
STUCK_S = 20.0


def power_off_file() -> Path | None:
    """The unit names it. So a daemon that was started by hand never switches a computer off."""
    return Path(name) if (name := os.environ.get("SABCI_POWER_OFF")) else None


class LongPress:
    """Stop, held from when the box was off duty and then let go. A stuck button is never let go."""

    def __init__(self) -> None:
        self.offered = False  # letting go now would count
        self._was_idle = False
        self._since_s = math.inf

    def see(self, held: bool, idle: bool, now_s: float) -> bool:
        """True once, when it is complete."""
        complete = self.offered and idle and not held
        if not held:
            self._was_idle, self._since_s = idle, math.inf
        elif self._was_idle:
            self._since_s = min(self._since_s, now_s)
        self.offered = idle and HOLD_S <= now_s - self._since_s < STUCK_S
        return complete
