"""This computer's Bluetooth adapters, as the kernel knows them, with or without BlueZ."""

import fcntl
import socket
import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from firmware_bridge.links.link import LinkError

SYSFS = Path("/sys")
RFKILL = Path("/dev/rfkill")
AF_BLUETOOTH = 31
_BTPROTO_HCI = 1
_HCIGETDEVINFO = 0x800448D3
_DEVICE_INFO = struct.Struct("=H8s6s76x")  # struct hci_dev_info: number, name, address backwards
_UNBLOCK_ALL_BLUETOOTH = struct.pack("=IBBBB", 0, 2, 3, 0, 0)  # struct rfkill_event


@dataclass(frozen=True)
class Adapter:
    name: str  # hci0; the numbers change places from boot to boot
    address: str | None  # None until the kernel has spoken to it
    usb: bool
    blocked: bool

    def is_named_by(self, name: str) -> bool:
        return name.upper() in (self.name.upper(), self.address)


def list_adapters(sysfs: Path | None = None) -> list[Adapter]:
    folders = ((sysfs or SYSFS) / "class/bluetooth").glob("hci*")
    numbered = {int(path.name[3:]): path for path in folders if path.name[3:].isdigit()}
    return [
        Adapter(
            path.name,
            _address(number),
            any(part.startswith("usb") for part in path.resolve().parts),
            _is_blocked(path),
        )
        for number, path in sorted(numbered.items())
    ]


def unblock() -> bool:
    """True if a radio was blocked and no longer is. Raspberry Pi OS starts some that way."""
    if any(adapter.blocked for adapter in list_adapters()):
        with suppress(OSError), RFKILL.open("r+b", 0) as switchboard:
            return bool(switchboard.write(_UNBLOCK_ALL_BLUETOOTH))
    return False


def choose_adapter(name: str | None) -> Adapter | None:
    """The named one. Else a dongle, since a board's own radio shares its aerial with Wi-Fi."""
    adapters = list_adapters()
    if name is None:
        dongles = [adapter for adapter in adapters if adapter.usb]
        return next(iter(dongles[-1:] or adapters), None)
    for adapter in adapters:
        if adapter.is_named_by(name):
            return adapter
    present = ", ".join(f"{each.name} ({each.address})" for each in adapters) or "none"
    raise LinkError(
        f"The Bluetooth adapter {name} is not there; this computer has {present}. "
        "Plug it in, or set the amplifier up again."
    )


def _is_blocked(adapter: Path) -> bool:
    with suppress(OSError):
        return any(path.read_text().strip() == "1" for path in adapter.glob("rfkill*/soft"))
    return False


def _address(number: int) -> str | None:
    with suppress(OSError), socket.socket(AF_BLUETOOTH, socket.SOCK_RAW, _BTPROTO_HCI) as kernel:
        answer = fcntl.ioctl(kernel, _HCIGETDEVINFO, _DEVICE_INFO.pack(number, b"", b""))
        address: bytes = _DEVICE_INFO.unpack(answer)[2]
        return address[::-1].hex(":").upper() if any(address) else None
    return None
