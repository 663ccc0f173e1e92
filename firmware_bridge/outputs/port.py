"""A serial port for outputs: writing never waits, and a device that stops reading is noticed."""

import os
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from firmware_bridge.errors import BridgeError

STALL_S = 1.0
_DRAIN_S = 0.25


def require_port(port: str) -> None:
    if not port.strip() or "\0" in port:
        raise ValueError("`port` must name a serial device, such as one in /dev/serial/by-id")


class OutputPort:
    """Closed until `connect`. Any failure closes it again, drops what is unsent, and raises."""

    def __init__(self, path: str, baud: int, purpose: str) -> None:
        self._path = path
        self._baud = baud
        self._name = f"The {purpose} at {path}"
        self._serial: serial.Serial | None = None
        self._unsent = b""
        self._accepted = 0  # bytes taken by `write`
        self._delivered = 0  # bytes known to have left
        self._stuck_since_s: float | None = None
        self._stalled = False

    @property
    def is_open(self) -> bool:
        return self._serial is not None

    def connect(self) -> bool:
        """Open the port if it is closed. After a stall, False until a later write has left."""
        if self.is_open:
            self._stalled &= self._backlog() > 0
        else:
            self._open()
        return not self._stalled

    def write(self, data: bytes) -> None:
        self._unsent += data
        self._accepted += len(data)
        # Not Serial.write: with a full buffer it waits, and with write_timeout=0 it spins.
        with self._device() as device, suppress(BlockingIOError):
            self._unsent = self._unsent[os.write(device.fileno(), self._unsent) :]

    def discard_backlog(self) -> bool:
        """Drop what has not left yet, so that a stop is next. Says whether there was any."""
        if not self._backlog():
            return False
        self._unsent = b""
        with self._device() as device:
            device.reset_output_buffer()
        return True

    def read(self) -> bytes:
        with self._device() as device:
            return device.read(4096)

    def keep_moving(self, now_s: float) -> None:
        """Push on with what is unsent, and check that bytes are leaving."""
        if self._unsent:
            self.write(b"")
        delivered = self._accepted - self._backlog()
        if delivered == self._accepted:
            self._stuck_since_s = None
        elif delivered > self._delivered or self._stuck_since_s is None:
            self._stuck_since_s = now_s
        elif now_s - self._stuck_since_s >= STALL_S:
            self._stalled = True
            raise self._fail("has stopped reading. Restart the device.")
        self._delivered = delivered

    def error(self, reason: str) -> BridgeError:
        return BridgeError(f"{self._name} {reason}")

    def close(self) -> None:
        """Give the last bytes, which say "stop", a moment to leave."""
        deadline_s = time.monotonic() + _DRAIN_S
        with suppress(BridgeError):
            while self._backlog() and time.monotonic() < deadline_s:
                time.sleep(0.005)
        self._abandon()

    def _open(self) -> None:
        try:
            self._serial = serial.Serial(self._path, self._baud, timeout=0, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            raise BridgeError(f"{self._name} {_why_not_open(error)}") from error
        self._accepted = self._delivered = 0
        self._stuck_since_s = None

    def _backlog(self) -> int:
        with self._device() as device:
            return len(self._unsent) + device.out_waiting

    def _fail(self, reason: str) -> BridgeError:
        self._abandon()
        return self.error(reason)

    def _abandon(self) -> None:
        # Closing a tty waits up to 30 s for its backlog, which would also reach the device late.
        with suppress(OSError, termios.error):
            if self._serial is not None and (self._unsent or self._serial.out_waiting):
                self._serial.reset_output_buffer()
        device, self._serial, self._unsent = self._serial, None, b""
        if device is not None:
            with suppress(OSError):
                device.close()

    @contextmanager
    def _device(self) -> Iterator[serial.Serial]:
        gone = "is disconnected. Plug it back in."
        if self._serial is None:
            raise self._fail(gone)
        try:
            yield self._serial
        except (OSError, termios.error) as error:  # pyserial lets both through unwrapped
            raise self._fail(gone) from error


def _why_not_open(error: Exception) -> str:
    cause = error.__context__
    if isinstance(cause, FileNotFoundError):
        return "is missing. Plug it in, or correct its port in the configuration."
    if isinstance(cause, PermissionError):
        return "may not be opened. Add this user to the dialout group."
    if isinstance(cause, BlockingIOError):
        return "is in use. Stop the other program (a running box: sudo systemctl stop sabci)."
    return f"does not work as a serial port ({error}). Correct its port and baud."
