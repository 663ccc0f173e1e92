"""A QEMU machine with no route out, reached by ssh, and the far end of its USB serial adapter."""

import signal
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

PATIENCE_S = 300
KERNEL_STARTS_WITHIN_S = 90
# At fixed addresses, QEMU need not translate a library again for each process. The kernel's check
# of its timer fails if the host stalls just then.
KERNEL_OPTIONS = "root=/dev/vda rw console=ttyS0 mitigations=off norandmaps no_timer_check"


def wait_for(condition, what, limit_s=PATIENCE_S, pause_s=2.0):
    deadline_s = time.monotonic() + limit_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"waited {limit_s} s for {what}"
        time.sleep(pause_s)
    return result


def free_ports(count):
    with ExitStack() as held:
        probes = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


class Machine:
    """Writes go to `overlay`, so the built disk stays blank."""

    def __init__(self, folder, overlay):
        self._scratch = tempfile.TemporaryDirectory(prefix="sabci-vm-")
        scratch = Path(self._scratch.name)
        self.adapter = UsbSerial(scratch / "usb")
        self.ssh_config = folder / "ssh_config"
        self._console = folder / "console.log"
        self._console.write_text("")
        port, self.page_port = free_ports(2)
        self.ssh_config.write_text(
            f"Host box\nHostName 127.0.0.1\nPort {port}\nUser developer\nHostKeyAlias box\n"
            f'IdentityFile "{folder}/key"\nIdentitiesOnly yes\nBatchMode yes\nConnectTimeout 20\n'
            f'UserKnownHostsFile "{folder}/known_hosts"\nStrictHostKeyChecking yes\n'
            "KexAlgorithms curve25519-sha256\nServerAliveInterval 30\n"
        )
        # A login costs seconds of the emulated processor, so root keeps one open.
        self._shared = ["-oControlMaster=auto", f"-oControlPath={scratch}/ssh"]
        self._shared += ["-oControlPersist=600", "-lroot"]
        if not overlay.exists():
            backing = ["-b", folder / "disk.ext4", "-F", "raw"]
            subprocess.run(["qemu-img", "create", "-qf", "qcow2", *backing, overlay], check=True)
        forwards = f"hostfwd=tcp:127.0.0.1:{port}-:22,hostfwd=tcp:127.0.0.1:{self.page_port}-:8750"
        options = {
            "-machine": "q35,accel=tcg",
            "-cpu": "Westmere",  # AVX is slower to emulate than to do without
            "-smp": "2",
            "-m": "2048",
            "-display": "none",
            "-action": "watchdog=none",  # or a long stall of the host would reset the guest
            "-serial": "chardev:console",
            "-kernel": folder / "vmlinuz",
            "-initrd": folder / "initrd",
            "-append": KERNEL_OPTIONS,
            "-drive": f"file={overlay},if=virtio,cache=unsafe",
            "-nic": f"user,model=virtio-net-pci,restrict=on,{forwards}",
            "-virtfs": f"local,path={folder}/share,mount_tag=share,security_model=none,readonly=on",
            "-chardev": f"socket,id=usb,path={scratch}/usb,server=on,wait=off",
        }
        devices = ["-device", "qemu-xhci", "-device", "usb-serial,chardev=usb,serial=TEST1"]
        devices += ["-chardev", f"file,id=console,path={self._console},append=on"]
        flat = [word for pair in options.items() for word in pair]
        self._command = ["qemu-system-x86_64", *flat, *devices]
        self._start_qemu()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.adapter.unplug()
        self._hang_up()
        self._qemu.terminate()
        self._qemu.wait()
        self._scratch.cleanup()

    @property
    def is_on(self):
        return self._qemu.poll() is None

    def switch_on(self):
        if not self.is_on:
            self.adapter.unplug()
            self._start_qemu()
        self.await_boot()

    def await_boot(self):
        wait_for(lambda: not self.is_on or self.succeeds("true"), "the boot", 600)
        assert self.is_on, "QEMU has ended"
        if not self.succeeds("mountpoint /share"):
            options = "trans=virtio,ro,msize=512000,cache=loose"
            self.run(f"mkdir -p /share && mount -t 9p -o {options} share /share")
            self.run("cp -r /share/sabci/tests/system/guest /root")
            # To the console, which can be read even when the guest does not answer.
            unit = "systemd-run -q -u stalls -p StandardOutput=file:/dev/ttyS0"
            self.run(f"{unit} python3 /root/guest/watch_stalls.py")

    def stall(self, seconds):
        self._qemu.send_signal(signal.SIGSTOP)
        try:
            time.sleep(seconds)
        finally:
            self._qemu.send_signal(signal.SIGCONT)

    def stalls_noticed(self):
        return self._console.read_bytes().count(b"host stalled")

    def reboot(self):
        boot = "cat /proc/sys/kernel/random/boot_id"
        before = self.run(boot)
        self.run("systemd-run --on-active=2 --timer-property=AccuracySec=1 systemctl reboot")
        self._hang_up()
        wait_for(
            lambda: self._ssh(boot, ["-lroot"]).stdout not in ("", before), "a new boot", 600, 5
        )
        self.await_boot()

    def run(self, script, *, status=0, as_developer=False):
        result = self._ssh(script, [] if as_developer else self._shared)
        assert result.returncode == status, f"{script}\n{result.stdout}\n{result.stderr}"
        return result.stdout

    def succeeds(self, script):
        return self._ssh(script, self._shared).returncode == 0

    def unit(self, name):
        """A property of the service."""
        return self.run(f"systemctl show sabci --value -p {name}").strip()

    def _start_qemu(self):
        """On a busy host, the kernel now and then hangs before it has touched the disk."""
        starts = self._starts_of_init()
        for attempts_left in (2, 1, 0):
            self._qemu = subprocess.Popen(self._command)
            try:
                wait_for(lambda: self._starts_of_init() > starts, "init", KERNEL_STARTS_WITHIN_S)
                return
            except AssertionError:
                self._qemu.kill()
                self._qemu.wait()
                if not attempts_left:
                    raise

    def _starts_of_init(self):
        return self._console.read_bytes().count(b"as init process")

    def _ssh(self, script, options):
        command = ["ssh", "-F", self.ssh_config, *options, "box", script]
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)

    def _hang_up(self):
        self._ssh("", [*self._shared, "-Oexit"])


class UsbSerial:
    """QEMU plugs an FTDI adapter into the guest while this socket is connected."""

    def __init__(self, path):
        self._path = path
        self._socket = None
        self._received = bytearray()

    def plug_in(self):
        if self._socket is not None:
            return
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(str(self._path))
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def unplug(self):
        if self._socket is not None:
            self._socket.shutdown(socket.SHUT_RDWR)
            self._reader.join()
            self._socket.close()
            self._socket = None

    def forget(self):
        self._received.clear()

    def lines(self, verb=None):
        """The whole lines since `forget`, split into their fields."""
        rows = [line.split(",") for line in self._received.decode().split("\r\n")[:-1]]
        return [row for row in rows if row[0] == "SABCI1" and verb in (None, row[2])]

    def _read(self):
        with suppress(ConnectionResetError):  # the machine was switched off
            while data := self._socket.recv(4096):
                self._received += data
