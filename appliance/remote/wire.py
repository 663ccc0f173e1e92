"""What passes through ssh's standard input and output.

The box greets with one line. Every message after that is a 32-bit big-endian length and a
MessagePack map. Names travel only inside messages, as bytes, so no shell ever reads them.
"""

import struct
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import IO, TypeVar

import msgspec

from appliance.errors import ApplianceError

GREETING = b"sabci-remote "
VERSION = 1
CHUNK_BYTES = 2**16
_MESSAGE_LIMIT_BYTES = 2**26  # an inventory of about half a million files
_LENGTH = struct.Struct(">I")

# Takes a transfer's size in bytes, and yields a function that is told of each step.
Progress = Callable[[int], AbstractContextManager[Callable[[int], None]]]


class LinkBrokenError(ApplianceError):
    """The other side stopped in the middle of an exchange, or sent what it should not."""


class Message(msgspec.Struct, frozen=True, tag=True):
    pass


class Flash(Message, frozen=True):
    """Followed by `Chunk`s and an `End`; answered by `Installed`."""

    source: str
    size: int
    force: bool
    listener: str | None
    state_dir: bytes | None


class Installed(Message, frozen=True):
    name: str
    message: str
    warning: str | None = None


class Survey(Message, frozen=True):
    """Answered by `Inventory`."""

    listener: str | None
    state_dir: bytes | None


class File(msgspec.Struct, frozen=True):
    path: bytes
    size: int
    mtime_ns: int


class Inventory(Message, frozen=True):
    files: list[File]


class Fetch(Message, frozen=True):
    """Asks for a file whose beginning the asker may hold. Answered by `Sending` or `Skipped`."""

    path: bytes
    held_size: int
    held_sha256: str


class Sending(Message, frozen=True):
    """Followed by `Chunk`s from `offset` on, and an `End` with the whole file's hash."""

    offset: int
    mtime_ns: int


class Skipped(Message, frozen=True):
    reason: str


class Chunk(Message, frozen=True):
    content: bytes


class End(Message, frozen=True):
    sha256: str


class Refused(Message, frozen=True):
    """May stand for any answer, and ends the conversation."""

    reason: str


_DECODER = msgspec.msgpack.Decoder(
    Flash | Installed | Survey | Inventory | Fetch | Sending | Skipped | Chunk | End | Refused
)
Expected = TypeVar("Expected", bound=Message)


class Wire:
    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], peer: str) -> None:
        self._incoming = incoming
        self._outgoing = outgoing
        self._peer = peer

    def send(self, message: Message) -> None:
        content = msgspec.msgpack.encode(message)
        try:
            self._outgoing.write(_LENGTH.pack(len(content)) + content)
            self._outgoing.flush()
        except BrokenPipeError as error:
            self.receive(Refused)  # raises with the peer's reason, if it left one
            raise self._broken() from error

    def receive(self, *kinds: type[Expected]) -> Expected:
        (length,) = _LENGTH.unpack(self._read(_LENGTH.size))
        if length > _MESSAGE_LIMIT_BYTES:
            raise self._broken()
        try:
            message = _DECODER.decode(self._read(length))
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise self._broken() from error
        if isinstance(message, Refused):
            raise ApplianceError(f"{self._peer} answered: {printable(message.reason)}")
        if not isinstance(message, kinds):
            raise self._broken()
        return message

    def _read(self, size: int) -> bytes:
        content = self._incoming.read(size)
        if len(content) < size:
            raise self._broken()
        return content

    def _broken(self) -> LinkBrokenError:
        return LinkBrokenError(
            f"The connection to {self._peer} broke part way. Nothing is left half done: "
            "check the network and run the command again."
        )


def printable(text: object) -> str:
    """Spell out control characters and undecodable bytes, which a terminal would act on."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
