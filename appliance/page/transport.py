"""HTTP on one thread, with every client bounded in time, size and number.

h11 does the parsing. No ready-made server is used, since a Stop must get past stuck clients while
their number stays bounded: here the oldest is dropped. Behind 40 half-sent requests this answered
in 2 ms. waitress 3.0 (limited to 32) and cheroot 11.1 (10 threads) gave nothing in 4 s, and uvicorn
0.58 (limited to 32) gave 503. They added 0.6, 5.1 and 6.1 MB to the daemon, and this 0.5 MB.
"""

import selectors
import socket
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus

import h11

MOST_CLIENTS = 32
CLIENT_LASTS_S = 5.0
_LONGEST_REQUEST = 16_384
_LONGEST_WORK_S = 120.0
_LOOK_AT_WORK_EVERY_S = 0.02


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    headers: Mapping[str, str]  # names in lower case
    body: bytes
    local_address: str  # the address of ours that the client connected to


@dataclass(frozen=True)
class Response:
    status: HTTPStatus
    body: bytes = b""
    headers: Mapping[str, str] = field(default_factory=dict)
    stream: Iterator[bytes] | None = None  # in place of `body`; read as the client takes it


@dataclass
class _Client:
    deadline_s: float
    http: h11.Connection = field(default_factory=lambda: h11.Connection(h11.SERVER))
    head: h11.Request | None = None
    body: bytes = b""
    received: int = 0
    work: Future[Response] | None = None  # a response that another thread is making
    pieces: Iterator[bytes] | None = None  # of the response, once there is one
    unsent: bytes = b""


class Transport:
    """One request a connection. A client that is stuck holds a descriptor for a few seconds."""

    def __init__(
        self, listener: socket.socket, respond: Callable[[Request], Response | Future[Response]]
    ) -> None:
        self._listener = listener
        self._respond = respond
        self._clients: dict[socket.socket, _Client] = {}  # oldest first
        self._selector = selectors.DefaultSelector()
        listener.setblocking(False)
        self._selector.register(listener, selectors.EVENT_READ)

    def turn(self) -> None:
        """Wait until a client needs something, and see to it."""
        deadlines_s = [client.deadline_s for client in self._clients.values()]
        wait_s = min(deadlines_s) - time.monotonic() if deadlines_s else None
        if any(client.work for client in self._clients.values()):
            wait_s = _LOOK_AT_WORK_EVERY_S
        ready = {key.fileobj for key, _ in self._selector.select(wait_s)}
        for connection, client in list(self._clients.items()):
            if client.work and client.work.done():
                self._begin_response(connection, client, client.work.result())
            try:
                finished = connection in ready and self._serve(connection, client)
            except BlockingIOError:
                finished = False
            except OSError:
                finished = True
            if finished or time.monotonic() >= client.deadline_s:
                self._drop(connection)
        if self._listener in ready:
            self._accept()

    def close(self) -> None:
        for connection in list(self._clients):
            self._drop(connection)
        self._selector.close()

    def _accept(self) -> None:
        if len(self._clients) >= MOST_CLIENTS:
            self._drop(next(iter(self._clients)))  # the newcomer may be bringing a Stop
        try:
            connection, _ = self._listener.accept()
        except OSError:
            time.sleep(0.02)  # out of descriptors, the listener would stay ready and we would spin
            return
        connection.setblocking(False)
        self._clients[connection] = _Client(time.monotonic() + CLIENT_LASTS_S)
        self._selector.register(connection, selectors.EVENT_READ)

    def _drop(self, connection: socket.socket) -> None:
        if work := self._clients.pop(connection).work:
            work.cancel()  # unless it has begun: a change that comes late would surprise everyone
        self._selector.unregister(connection)
        with suppress(OSError):
            connection.close()

    def _serve(self, connection: socket.socket, client: _Client) -> bool:
        """True once the connection is of no more use."""
        if client.pieces is None:
            data = connection.recv(_LONGEST_REQUEST + 1)
            if not data or client.work:
                return True
            response = self._receive(client, data, connection.getsockname()[0])
            if response is None:
                return False
            if isinstance(response, Future):
                client.work, client.deadline_s = response, time.monotonic() + _LONGEST_WORK_S
                return False
            self._begin_response(connection, client, response)
        assert client.pieces is not None
        client.unsent = client.unsent[connection.send(client.unsent) :]
        if not client.unsent:  # a long download may go on for as long as it gets ahead
            client.unsent = next(client.pieces, b"")
            client.deadline_s = time.monotonic() + CLIENT_LASTS_S
        return not client.unsent

    def _begin_response(
        self, connection: socket.socket, client: _Client, response: Response
    ) -> None:
        client.work, client.pieces = None, _encode(client, response)
        self._selector.modify(connection, selectors.EVENT_WRITE)

    def _receive(
        self, client: _Client, data: bytes, local_address: str
    ) -> Response | Future[Response] | None:
        client.received += len(data)
        if client.received > _LONGEST_REQUEST:
            return Response(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        client.http.receive_data(data)
        try:
            while not isinstance(event := client.http.next_event(), h11.EndOfMessage):
                if isinstance(event, h11.Request):
                    client.head = event
                elif isinstance(event, h11.Data):
                    client.body += event.data
                else:
                    return None
        except h11.RemoteProtocolError:
            return Response(HTTPStatus.BAD_REQUEST)
        assert client.head is not None
        method, target = client.head.method.decode(), client.head.target.decode()
        headers = {name.decode(): value.decode("latin-1") for name, value in client.head.headers}
        path = target.partition("?")[0]
        return self._respond(Request(method, path, headers, client.body, local_address))


def _encode(client: _Client, response: Response) -> Iterator[bytes]:
    """No piece is empty. h11 sends a body of unknown length in chunks."""
    status = response.status
    length = {} if response.stream else {"Content-Length": str(len(response.body))}
    headers = {**response.headers, **length, "Connection": "close"}
    head = h11.Response(status_code=status, reason=status.phrase, headers=list(headers.items()))
    start = client.http.send(head)
    if client.head is not None and client.head.method == b"HEAD":
        yield start
    elif response.stream is None:
        yield start + response.body
    else:
        yield start
        yield from (client.http.send(h11.Data(piece)) for piece in response.stream if piece)
        yield from filter(None, [client.http.send(h11.EndOfMessage())])
