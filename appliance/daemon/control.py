"""The control socket: a JSON line in, a JSON line out, and a stream of selections for watchers."""

import contextlib
import json
import os
import socket
import socketserver
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from queue import Empty, Full, Queue
from typing import Any

from appliance._setup.loan import LEND, Loan
from appliance.errors import ApplianceError
from appliance.storage.files import make_private_folder

LONGEST_REQUEST_BYTES = 16_384  # the longest question with its choices, all in escapes
MOST_CLIENTS = 32
CLIENT_TIMEOUT_S = 5.0
WATCHER_BACKLOG = 256
POLL_S = 0.2

Answer = Callable[[dict[str, Any]], dict[str, Any]]


class ControlServer(socketserver.ThreadingUnixStreamServer):
    daemon_threads = True
    request_queue_size = MOST_CLIENTS

    def __init__(
        self, path: Path, answer: Answer, *, lend: Callable[[], Loan] | None = None
    ) -> None:
        self._lend = lend
        self._path = path
        self._answer = answer
        self._watchers: set[Queue[bytes]] = set()
        self._seats = threading.BoundedSemaphore(MOST_CLIENTS)
        self._closed = False
        self._thread = threading.Thread(
            target=self.serve_forever, args=(POLL_S,), name="control", daemon=True
        )
        try:
            make_private_folder(path.parent)
            _clear_stale_socket(path)
            super().__init__(os.fspath(path), socketserver.BaseRequestHandler)
            path.chmod(0o660)
        except OSError as error:
            raise ApplianceError(
                f"Cannot open the control socket {path}: {error.strerror or error}. "
                "Set control_socket to a short path in a folder that you may write to."
            ) from error

    def start(self) -> None:
        self._thread.start()

    def alive(self, now_s: float) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        self._closed = True
        if self._thread.is_alive():
            self.shutdown()
        self.server_close()
        self._path.unlink(missing_ok=True)

    def publish(self, message: Mapping[str, object]) -> None:
        for backlog in list(self._watchers):
            try:
                backlog.put_nowait(_line(message))
            except Full:  # hanging up tells it of the gap; skipping lines would not
                self._watchers.discard(backlog)

    def finish_request(self, request: Any, client_address: Any) -> None:
        if not self._seats.acquire(blocking=False):
            return
        try:
            with contextlib.suppress(OSError):  # the client left, or stopped reading
                self._serve(request)
        finally:
            self._seats.release()

    def _serve(self, connection: socket.socket) -> None:
        connection.settimeout(CLIENT_TIMEOUT_S)
        with connection.makefile("rb") as lines:
            while line := lines.readline(LONGEST_REQUEST_BYTES):
                try:
                    request = json.loads(line)
                except (ValueError, RecursionError):
                    request = None
                if not isinstance(request, dict):
                    hint = 'Send one short JSON object a line, such as {"command": "status"}.'
                    return connection.sendall(_line({"ok": False, "message": hint}))
                if request.get("command") == "watch":
                    return self._stream(connection)
                if request.get("command") == LEND and self._lend:
                    return _lend_while_connected(connection, self._lend)
                connection.sendall(_line(self._answer(request)))

    def _stream(self, connection: socket.socket) -> None:
        backlog: Queue[bytes] = Queue(WATCHER_BACKLOG)
        self._watchers.add(backlog)
        try:
            connection.sendall(_line({"ok": True, "message": "Watching."}))
            while backlog in self._watchers and not self._closed:
                try:
                    connection.sendall(backlog.get(timeout=POLL_S))
                except Empty:
                    connection.send(b"")  # fails once the watcher has gone
        finally:
            self._watchers.discard(backlog)


def _lend_while_connected(connection: socket.socket, lend: Callable[[], Loan]) -> None:
    try:
        loan = lend()
        try:
            connection.sendall(_line({"ok": True, "message": loan.why}))
            connection.settimeout(None)
            connection.recv(1)
        finally:
            loan.give_back()
    except ApplianceError as refusal:
        return connection.sendall(_line({"ok": False, "message": str(refusal)}))
    connection.sendall(_line({"ok": True, "message": "The box goes on."}))


def _line(message: Mapping[str, object]) -> bytes:
    return json.dumps(message).encode() + b"\n"


def _clear_stale_socket(path: Path) -> None:
    if not path.is_socket():
        return
    with socket.socket(socket.AF_UNIX) as probe:
        try:
            probe.connect(os.fspath(path))
        except ConnectionRefusedError:
            return path.unlink()
    raise ApplianceError(f"Another box already answers at {path}. Stop it first.")
