import errno
import socket
import struct
import sys
import threading
from types import SimpleNamespace

import pytest

from firmware_bridge.links import _adapters, bluez, discovery, rfcomm
from firmware_bridge.links.link import LinkError
from tests.rigs.bluez import ADDRESS, PAIR_WITH_PIN_1234, mock_bluez


@pytest.fixture
def service(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "bluetooth", None)  # as if PyBluez were not installed
    with mock_bluez(tmp_path, monkeypatch) as mock:
        yield mock


@pytest.fixture
def in_range(service):
    service.add_adapter()
    service.add_device(ADDRESS, "UN-2021.05.36")
    return service


def test_bluez_tools_find_and_pair_a_device(in_range):
    assert discovery.find_bluetooth_devices(1) == {ADDRESS: "UN-2021.05.36"}
    assert not in_range.is_paired()
    bluez.pair(ADDRESS, pin=None)
    assert in_range.is_paired()
    bluez.pair(ADDRESS, pin=None)  # a second pairing would be refused


def test_a_pin_is_asked_for_and_checked(in_range):
    in_range.on_pair(PAIR_WITH_PIN_1234)
    with pytest.raises(LinkError, match="add --pin"):
        bluez.pair(ADDRESS, pin=None)
    in_range.forget_agent()
    with pytest.raises(LinkError, match=r"failed \(AuthenticationFailed\)"):
        bluez.pair(ADDRESS, pin="0000")
    in_range.forget_agent()
    bluez.pair(ADDRESS, pin="1234")
    assert in_range.is_paired()


def test_a_device_out_of_range_is_named(in_range, monkeypatch):
    monkeypatch.setattr(bluez, "_FIND_S", 0.1)
    with pytest.raises(LinkError, match="00:00:02 is not in range"):
        bluez.pair("60:B6:47:00:00:02", pin=None)


def test_a_missing_adapter_service_or_program_is_named(service, tmp_path, monkeypatch):
    with pytest.raises(LinkError, match="no Bluetooth adapter"):
        bluez.scan(1)
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/absent")
    with pytest.raises(bluez.NoServiceError, match="systemctl start bluetooth"):
        bluez.scan(1)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(bluez.NoServiceError, match="apt install bluez"):
        bluez.scan(1)


def test_pybluez_is_preferred_where_it_is_installed(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    services = [{"protocol": "L2CAP", "port": 17}, {"protocol": "RFCOMM", "port": 3}]
    pybluez = SimpleNamespace(
        discover_devices=lambda **_: [(ADDRESS.lower(), "UN-1")], find_service=lambda **_: services
    )
    monkeypatch.setitem(sys.modules, "bluetooth", pybluez)
    assert discovery.find_bluetooth_devices(1) == {ADDRESS: "UN-1"}
    assert discovery.find_rfcomm_channel(ADDRESS) == 3


def test_without_pybluez_the_channel_comes_from_sdptool(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setitem(sys.modules, "bluetooth", None)
    assert discovery.find_rfcomm_channel(ADDRESS) is None
    (tmp_path / "sdptool").write_text("#!/bin/sh\necho '  \"RFCOMM\" (0x0003)\n    Channel: 6'\n")
    (tmp_path / "sdptool").chmod(0o755)
    assert discovery.find_rfcomm_channel(ADDRESS) == 6


def test_the_address_is_laid_out_as_the_kernel_wants():
    assert rfcomm.socket_address("01:02:03:04:05:a6", 7).hex() == "1f00a605040302010700"


def test_connecting_through_libc_reports_success_and_refusal():
    """Over loopback TCP, which connects by the same steps; RFCOMM itself needs a radio."""
    with socket.create_server(("127.0.0.1", 0)) as server, socket.socket() as client:
        port = struct.pack("!H4B8x", server.getsockname()[1], 127, 0, 0, 1)
        address = struct.pack("=H", socket.AF_INET) + port
        rfcomm.connect(client, address, threading.Event())
        assert client.getpeername() == server.getsockname()
    with socket.socket() as client, pytest.raises(OSError) as refusal:
        rfcomm.connect(client, address, threading.Event())
    assert refusal.value.errno == errno.ECONNREFUSED


def test_the_adapter_that_is_named_does_the_pairing(service):
    addresses = {name: service.add_adapter(name) for name in ("hci0", "hci1")}
    for name in addresses:
        service.add_device(ADDRESS, "UN-1", name)
    for count, (name, address) in enumerate(reversed(addresses.items()), 1):
        bluez.pair(ADDRESS, None, address)
        assert service.is_paired(name) and sum(map(service.is_paired, addresses)) == count
    with pytest.raises(LinkError, match="is not there"):
        bluez.scan(1, "00:00:00:00:00:09")


def test_a_dongle_is_preferred_and_blocked_radios_are_unblocked(tmp_path, monkeypatch):
    monkeypatch.setattr(_adapters, "SYSFS", tmp_path)
    monkeypatch.setattr(_adapters, "RFKILL", tmp_path / "rfkill")
    (tmp_path / "rfkill").touch()
    (listed := tmp_path / "class/bluetooth").mkdir(parents=True)
    for name, bus in (("hci90", "usb1"), ("hci90:11", "usb1"), ("hci91", "serial0")):
        (tmp_path / bus / name / "rfkill0").mkdir(parents=True)
        (listed / name).symlink_to(tmp_path / bus / name)
    assert _adapters.choose_adapter(None).name == "hci90"
    assert _adapters.choose_adapter("HCI91").name == "hci91"
    assert not _adapters.unblock()
    (listed / "hci90/rfkill0/soft").write_text("1\n")
    with pytest.raises(LinkError, match="hci7 is not there; this computer has hci90"):
        rfcomm.open_rfcomm(ADDRESS, 1, threading.Event(), "hci7")
    assert (tmp_path / "rfkill").read_bytes().hex() == "0000000002030000"
