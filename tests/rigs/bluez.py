"""A mock of BlueZ's service on a private bus, for the real `bluetoothctl` to talk to."""

import contextlib
import shutil
import subprocess
import time

import pytest

SYSTEM_PYTHON = "/usr/bin/python3"  # the one that has Debian's python3-dbusmock
ADDRESS = "60:B6:47:00:00:01"
_DEVICE_PATH = f"/org/bluez/hci0/dev_{ADDRESS.replace(':', '_')}"
_BUS = """<busconfig><type>system</type><listen>unix:path={path}</listen>
<policy context="default"><allow user="*"/><allow own="*"/>
<allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""

# Like BlueZ, ask the agent for a PIN. It is the newest client still on the bus.
PAIR_WITH_PIN_1234 = """
clients = [name for name in self.connection.list_names() if name.startswith(":")]
newest = max(clients, key=lambda name: int(name.rpartition(".")[2]))
agent = self.connection.get_object(newest, "/org/bluez/agent", introspect=False)
if agent.RequestPinCode(dbus.ObjectPath(self.path), dbus_interface="org.bluez.Agent1") != "1234":
    raise dbus.exceptions.DBusException("no", name="org.bluez.Error.AuthenticationFailed")
self.Set("org.bluez.Device1", "Paired", dbus.Boolean(True, variant_level=1))
"""


class Bluez:
    def __init__(self, bus):
        self.bus = bus

    def call(self, path, method, *arguments, check=True):
        command = ["dbus-send", f"--bus={self.bus}", "--print-reply", "--dest=org.bluez"]
        return subprocess.run(
            [*command, path, method, *arguments], capture_output=True, check=check
        )

    def add_adapter(self, adapter="hci0"):
        """Gives its address."""
        self.call("/", "org.bluez.Mock.AddAdapter", f"string:{adapter}", "string:box")
        address = f"00:01:02:03:04:0{adapter[-1]}"
        words = ["string:org.bluez.Adapter1", "string:Address", f"variant:string:{address}"]
        self.call(f"/org/bluez/{adapter}", "org.freedesktop.DBus.Properties.Set", *words)
        return address

    def add_device(self, address, name, adapter="hci0"):
        words = (f"string:{word}" for word in (adapter, address, name))
        self.call("/", "org.bluez.Mock.AddDevice", *words)

    def on_pair(self, code):
        """Run Python `code` in the mock when the device at ADDRESS is asked to pair."""
        words = ["org.bluez.Device1", "Pair", "", "", code]
        self.call(
            _DEVICE_PATH, "org.freedesktop.DBus.Mock.AddMethod", *(f"string:{w}" for w in words)
        )

    def forget_agent(self):
        """BlueZ does this when a client leaves; the mock does not."""
        self.call(
            "/org/bluez", "org.bluez.AgentManager1.UnregisterAgent", "objpath:/org/bluez/agent"
        )

    def is_paired(self, adapter="hci0"):
        names = ["string:org.bluez.Device1", "string:Paired"]
        path = _DEVICE_PATH.replace("hci0", adapter)
        return b"true" in self.call(path, "org.freedesktop.DBus.Properties.Get", *names).stdout


@contextlib.contextmanager
def _running(command, **options):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, **options) as child:
        try:
            yield
        finally:
            child.terminate()


def _wait_until(condition):
    deadline_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


@contextlib.contextmanager
def mock_bluez(folder, monkeypatch):
    probe = subprocess.run(
        [SYSTEM_PYTHON, "-c", "import dbusmock"], capture_output=True, check=False
    )
    if probe.returncode or not shutil.which("bluetoothctl"):
        pytest.skip("needs: apt install bluez python3-dbusmock")
    socket_path, config = folder / "bus", folder / "bus.conf"
    config.write_text(_BUS.format(path=socket_path))
    bluez = Bluez(f"unix:path={socket_path}")
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bluez.bus)
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder))  # where bluetoothctl keeps its history
    with _running(["dbus-daemon", f"--config-file={config}", "--nofork"]):
        _wait_until(socket_path.exists)
        with _running([SYSTEM_PYTHON, "-m", "dbusmock", "--system", "--template", "bluez5"]):
            ping = "org.freedesktop.DBus.Peer.Ping"
            _wait_until(lambda: bluez.call("/", ping, check=False).returncode == 0)
            yield bluez
