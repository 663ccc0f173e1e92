"""Real-time priority for the threads between a stop line and the outputs."""

import os
from contextlib import suppress

_PRIORITY = 20  # the most that the unit allows


def raise_priority() -> None:
    """For the calling thread alone. Where that is not allowed, it runs on as it did."""
    with suppress(PermissionError):
        policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
        os.sched_setscheduler(0, policy, os.sched_param(_PRIORITY))
