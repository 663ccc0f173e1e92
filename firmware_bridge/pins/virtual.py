"""Pins that exist only in memory, which another process can work through a Unix socket.

Both ways the socket carries one JSON object a line; docs/contributor/testing.md lists them.
"""

import selectors
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
from gpiozero import GPIOZeroError
from gpiozero.pins.mock import MockFactory, MockPin

from firmware_bridge.errors import BridgeError
from firmware_bridge.pins.virtual_client import Change, Greeting, SetContact

_LONGEST_LINE = 256


class _VirtualPin(MockPin):  # type: ignore[misc]
    def __init__(self, factory: "VirtualFactory", info: Any) -> None:
        self._grounded = False
        super().__init__(factory, info)

    def clear_states(self) -> None:
        super().clear_states()
        self.states: deque[Any] = deque(maxlen=0)  # gpiozero's list would grow all day

    def ground(self, grounded: bool) -> None:
        self._grounded = grounded
        if self.function == "input":
            self._set_pull(self.pull)

    def drive_high(self) -> None:
        if self._grounded:
            super().drive_low()
        else:
            super().drive_high()

    def _change_state(self, value: bool) -> bool:
        changed: bool = super()._change_state(value)
        if changed and self.function == "output":
            self.factory.report(Change(self._number, value, time.monotonic()))
        return changed


class VirtualFactory(MockFactory):  # type: ignore[misc]
    failures = (GPIOZeroError,)

    def __init__(self, socket_path: Path | None = None) -> None:
        super().__init__(revision="c03111", pin_class=_VirtualPin)
        self.watchers: list[Callable[[Change], None]] = []
        self._server = None if socket_path is None else _Server(Path(socket_path), self)

    def set_contact(self, number: int, closed: bool) -> None:
        """Join a pin to ground, as a pressed button does, or part them."""
        self.pin(number).ground(closed)

    def high_outputs(self) -> list[int]:
        pins = list(self.pins.values())
        return [pin._number for pin in pins if pin.function == "output" and pin.state]

    def report(self, change: Change) -> None:
        for watcher in self.watchers:
            watcher(change)

    def close(self) -> None:
        if self._server is not None:
            self._server.close()
            self._server = None
        super().close()


class _Server:
    def __init__(self, path: Path, factory: VirtualFactory) -> None:
        self._path = path
        self._factory = factory
        self._listener = _listen(path)
        self._clients: dict[socket.socket, bytes] = {}  # each with its unfinished line
        self._lock = threading.RLock()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._closing = False
        factory.watchers.append(self._broadcast)
        self._thread = threading.Thread(target=self._serve, name="virtual pins", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._listener.shutdown(socket.SHUT_RDWR)  # wakes the thread
        self._thread.join()
        for client in list(self._clients):
            self._drop(client)
        self._selector.close()
        self._listener.close()
        self._path.unlink(missing_ok=True)

    def _serve(self) -> None:
        while True:
            ready = {key.fileobj for key, _ in self._selector.select()}
            if self._closing:
                return
            if self._listener in ready:
                self._welcome(self._listener.accept()[0])
            for client in [client for client in self._clients if client in ready]:
                self._read(client)

    def _welcome(self, client: socket.socket) -> None:
        client.setblocking(False)
        self._selector.register(client, selectors.EVENT_READ)
        with self._lock:
            self._clients[client] = b""
            self._send(client, Greeting(self._factory.high_outputs()))

    def _read(self, client: socket.socket) -> None:
        try:
            data = client.recv(4096)
            *lines, rest = (self._clients[client] + data).split(b"\n")
            requests = [msgspec.json.decode(line, type=SetContact) for line in lines]
        except (OSError, ValueError, msgspec.DecodeError):
            self._drop(client)
            return
        self._clients[client] = rest
        for request in requests:
            self._factory.set_contact(request.pin, request.closed)
            self._send(client, request)
        if not data or len(rest) > _LONGEST_LINE:
            self._drop(client)

    def _drop(self, client: socket.socket) -> None:
        with self._lock:
            del self._clients[client]
        self._selector.unregister(client)
        client.close()

    def _broadcast(self, change: Change) -> None:
        with self._lock:
            for client in self._clients:
                self._send(client, change)

    def _send(self, client: socket.socket, message: msgspec.Struct) -> None:
        try:
            client.sendall(msgspec.json.encode(message) + b"\n")
        except OSError:  # it has left or stopped reading, and must not hold up a pin
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)


def _listen(path: Path) -> socket.socket:
    listener = socket.socket(socket.AF_UNIX)
    try:
        if path.is_socket() and _abandoned(path):
            path.unlink()
        listener.bind(str(path))
        path.chmod(0o660)
        listener.listen()
    except OSError as error:
        listener.close()
        raise BridgeError(
            f"The virtual pins cannot be served at {path}: {error.strerror or error}. "
            "Stop the box that uses it, or set another socket under [gpio]."
        ) from error
    return listener


def _abandoned(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) != 0
