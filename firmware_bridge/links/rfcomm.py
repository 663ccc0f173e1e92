"""Bluetooth RFCOMM, whether or not Python was built with `socket.AF_BLUETOOTH`."""

import ctypes
import errno
import os
import select
import socket
import struct
import threading
import time

from firmware_bridge.links._adapters import AF_BLUETOOTH as _AF_BLUETOOTH
from firmware_bridge.links._adapters import choose_adapter, unblock
from firmware_bridge.links.link import Link, LinkError

_BTPROTO_RFCOMM = 3
_CONNECT_TIMEOUT_S = 12.0  # paging a device that is switched off takes 5 s to fail

_NO_ADAPTER = "this computer has no working Bluetooth. Check it with: bluetoothctl show"
_NOT_PAIRED = "it refused. Pair it with: sabci setup amplifier"
_ADVICE_BY_ERRNO = {
    errno.EAFNOSUPPORT: _NO_ADAPTER,
    errno.EPROTONOSUPPORT: _NO_ADAPTER,
    errno.EHOSTUNREACH: _NO_ADAPTER,
    errno.EACCES: _NOT_PAIRED,
    errno.ECONNREFUSED: _NOT_PAIRED,
    errno.EBUSY: "another program is connected to it. Stop that program",
}


def open_rfcomm(
    address: str, channel: int, cancel: threading.Event, adapter: str | None = None
) -> Link:
    """With no `adapter`, the kernel takes whichever it likes."""
    unblock()  # BlueZ then switches the radio on, in time for a later attempt
    chosen = choose_adapter(adapter) if adapter else None
    try:
        connection = socket.socket(_AF_BLUETOOTH, socket.SOCK_STREAM, _BTPROTO_RFCOMM)
        try:
            if chosen:
                _bind(connection, chosen.address)
            connect(connection, socket_address(address, channel), cancel)
        except OSError:
            connection.close()
            raise
    except OSError as error:
        advice = _ADVICE_BY_ERRNO.get(
            error.errno or 0, f"{error.strerror}. Switch it on and bring it within range"
        )
        raise LinkError(f"Cannot reach the amplifier at {address}: {advice}.") from error
    return Link(address, connection.fileno(), connection.close, cancel)


def socket_address(address: str, channel: int) -> bytes:
    """The kernel's `struct sockaddr_rc`, which holds the address backwards."""
    return struct.pack(
        "=H6sBx", _AF_BLUETOOTH, bytes(reversed(bytes.fromhex(address.replace(":", "")))), channel
    )


def _bind(connection: socket.socket, adapter_address: str | None) -> None:
    if adapter_address is None:
        raise OSError(errno.EHOSTUNREACH, "the adapter is off")
    raw_address = socket_address(adapter_address, 0)
    if ctypes.CDLL(None, use_errno=True).bind(connection.fileno(), raw_address, len(raw_address)):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def connect(connection: socket.socket, raw_address: bytes, cancel: threading.Event) -> None:
    """Connect through libc: Python's own call knows only the families it was built with."""
    connection.setblocking(False)
    libc = ctypes.CDLL(None, use_errno=True)
    failed = libc.connect(connection.fileno(), raw_address, len(raw_address))
    number = ctypes.get_errno() if failed else 0
    if number == errno.EINPROGRESS:
        number = _await_outcome(connection, cancel)
    if number:
        raise OSError(number, os.strerror(number))


def _await_outcome(connection: socket.socket, cancel: threading.Event) -> int:
    settled = select.poll()
    settled.register(connection, select.POLLOUT)
    deadline_s = time.monotonic() + _CONNECT_TIMEOUT_S
    while not settled.poll(100):
        if cancel.is_set():
            return errno.ECANCELED
        if time.monotonic() > deadline_s:
            return errno.ETIMEDOUT
    return connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
