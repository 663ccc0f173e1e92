"""A thread that owns a device, and does for other threads what they ask of it."""

import threading
import time
from collections import deque
from collections.abc import Callable


class DeviceThread:
    """A subclass's `_run` calls `_take_requests` on each turn, until `_closing` is set."""

    def __init__(self, name: str, stuck_after_s: float) -> None:
        self._stuck_after_s = stuck_after_s
        self._requests: deque[Callable[[], None]] = deque()
        self._closing = threading.Event()
        self._turned_s = time.monotonic()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._turned_s = time.monotonic()
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(self._stuck_after_s)

    def alive(self, now_s: float) -> bool:
        return self._thread.is_alive() and now_s - self._turned_s < self._stuck_after_s

    def _run(self) -> None:
        raise NotImplementedError

    def _take_requests(self) -> None:
        self._turned_s = time.monotonic()
        while self._requests:
            self._requests.popleft()()
