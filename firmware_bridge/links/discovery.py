"""Lists the ports that an amplifier could be on. Nothing here sends a byte to a serial port."""

import re
import shutil
import subprocess
from pathlib import Path
from types import ModuleType

from firmware_bridge.links import bluez
from firmware_bridge.links._adapters import choose_adapter, list_adapters, unblock

_STABLE_FOLDERS = (Path("/dev/serial/by-id"), Path("/dev/serial/by-path"))
_SERIAL_PORT_SERVICE = "1101"
_INQUIRY_UNIT_S = 1.28
_LOOK_UP_S = 15.0


def find_serial_ports(folders: tuple[Path, ...] = _STABLE_FOLDERS) -> list[str]:
    """Each USB serial adapter once, by the most stable name that it has."""
    by_device: dict[Path, str] = {}
    for folder in folders:
        for link in sorted(folder.glob("*")):
            by_device.setdefault(link.resolve(), str(link))
    return list(by_device.values())


def stable_name(port: str, folders: tuple[Path, ...] = _STABLE_FOLDERS) -> str:
    """A name for a port such as /dev/ttyUSB0 that outlasts replugging, if there is one."""
    path = Path(port).absolute()
    if path.is_symlink():  # somebody's deliberate choice
        return str(path)
    names = (name for name in find_serial_ports(folders) if Path(name).resolve() == path.resolve())
    return next(names, str(path))


def find_bluetooth_devices(seconds: int, adapter: str | None = None) -> dict[str, str]:
    """Name by address: from PyBluez if it is installed and finds any, else from BlueZ's tools."""
    unblock()
    chosen = choose_adapter(adapter)
    if pybluez := _load_pybluez():
        try:
            found = pybluez.discover_devices(
                duration=round(seconds / _INQUIRY_UNIT_S),
                lookup_names=True,
                flush_cache=True,
                device_id=int(chosen.name.removeprefix("hci")) if chosen else -1,
            )
        except (OSError, UnicodeDecodeError):  # BlueZ can switch the adapter on, or say why not
            found = []
        if found:
            return {address.upper(): name for address, name in found}
    return bluez.scan(seconds, chosen.address if chosen else None)


def find_rfcomm_channel(address: str, adapter: str | None = None) -> int | None:
    """The channel of a device's serial port service, or None if it cannot be looked up."""
    through = ["-i", adapter] if adapter and len(list_adapters()) > 1 else []
    if not through and (pybluez := _load_pybluez()):  # which cannot choose an adapter for this
        try:
            services = pybluez.find_service(uuid=_SERIAL_PORT_SERVICE, address=address)
        except OSError:
            return None
        return next((int(s["port"]) for s in services if s["protocol"] == "RFCOMM"), None)
    if (sdptool := shutil.which("sdptool")) is None:
        return None
    try:
        command = [sdptool, *through, "search", "--bdaddr", address, "SP"]
        listing = subprocess.run(command, capture_output=True, timeout=_LOOK_UP_S, check=False)
    except subprocess.TimeoutExpired:
        return None
    channel = re.search(rb"Channel: (\d+)", listing.stdout)
    return int(channel[1]) if channel else None


def _load_pybluez() -> ModuleType | None:
    try:
        import bluetooth
    except ImportError:  # also when its C part was built for another Python
        return None
    module: ModuleType = bluetooth
    return module if hasattr(module, "discover_devices") else None
