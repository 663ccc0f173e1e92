"""The thread that ends pulses on time, whatever the session is doing."""

import sys
import threading
import time

from firmware_bridge._priority import raise_priority
from firmware_bridge.outputs.bank import OutputBank

_LONGEST_SLEEP_S = 0.25
_ALIVE_S = 2.0
_SWITCH_THREADS_S = 0.001


class OutputGuard:
    def __init__(self, bank: OutputBank) -> None:
        self._bank = bank
        self._closing = False
        self._turned_s = time.monotonic()
        self._thread = threading.Thread(target=self._run, name="outputs", daemon=True)

    def start(self) -> None:
        # A stop makes several system calls, and after each must win the interpreter back from
        # any busy thread. At Python's usual 5 ms a time, that would use up most of the 50 ms.
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_THREADS_S))
        self._thread.start()

    def alive(self, now_s: float) -> bool:
        return self._thread.is_alive() and now_s - self._turned_s < _ALIVE_S

    def close(self) -> None:
        """Leaves the bank halted and open."""
        self._closing = True
        self._bank.changed.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        raise_priority()
        try:
            while not self._closing:
                self._bank.changed.clear()
                self._turned_s = time.monotonic()
                due_s = self._bank.tick(self._turned_s)
                self._bank.changed.wait(min(due_s - time.monotonic(), _LONGEST_SLEEP_S))
        finally:
            self._bank.end_duty()  # nobody is left to end a pulse
