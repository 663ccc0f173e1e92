"""systemd's notify protocol: one datagram of assignments. Silent outside systemd."""

import contextlib
import os
import socket
from collections.abc import Iterator

LONGEST_STATUS = 300


class Notifier:
    def __init__(self) -> None:
        # Taken out of the environment, so that no child process speaks for the service.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        watchdog_us = os.environ.pop("WATCHDOG_USEC", "")
        watched_pid = os.environ.pop("WATCHDOG_PID", str(os.getpid()))
        watched = watchdog_us.isdigit() and watched_pid == str(os.getpid())
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._feed_every_s = int(watchdog_us) / 1e6 / 4 if watched else None
        self._fed_s = float("-inf")

    def ready(self) -> None:
        self._send("READY=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        self._send("STATUS=" + " ".join(text.split())[:LONGEST_STATUS])  # a newline ends the field

    def feed_watchdog(self, now_s: float) -> None:
        if self._feed_every_s and now_s - self._fed_s >= self._feed_every_s:
            self._fed_s = now_s
            self._send("WATCHDOG=1")

    @contextlib.contextmanager
    def _patient(self, seconds: float) -> Iterator[None]:
        """Widens the watchdog's limit, while the outputs are neutral and the loop does not run."""
        if self._feed_every_s:
            self._send(f"WATCHDOG_USEC={seconds * 1e6:.0f}")
        yield
        if self._feed_every_s:
            self._send(f"WATCHDOG=1\nWATCHDOG_USEC={self._feed_every_s * 4e6:.0f}")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        # A manager too busy to listen must not hold up the session.
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link, contextlib.suppress(OSError):
            link.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
