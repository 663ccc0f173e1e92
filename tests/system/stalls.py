"""To the guest, a stall of the host is a hang of everything, and the box treats it as a fault."""

import time

import pytest

MOST_ATTEMPTS = 4
NOTICED_WITHIN_S = 3


def despite_stalls(machine, step):
    """Repeats a step only if it failed while the guest noticed a stall. Gives those failures."""
    failures = []
    while True:
        before = machine.stalls_noticed()
        try:
            step()
            return failures
        except (Exception, pytest.fail.Exception) as failure:
            time.sleep(NOTICED_WITHIN_S)
            failures.append(failure)
            if machine.stalls_noticed() == before or len(failures) == MOST_ATTEMPTS:
                raise
