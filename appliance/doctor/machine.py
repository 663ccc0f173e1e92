"""Checks of the computer itself, which need no configuration."""

import os
import platform
import re
import signal
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from appliance.doctor.finding import Finding, failed, passed, skipped, warned
from firmware_bridge.links._adapters import list_adapters
from firmware_bridge.links.link import is_bluetooth_address

REINSTALL = "Run systemd/install.sh again."
_PROBE_WITHIN_S = 120


def check_system() -> Finding:
    if sys.maxsize < 2**32:
        return failed("This is a 32-bit system.", "Write Raspberry Pi OS (64-bit) to the card.")
    return passed(f"64-bit {platform.machine()}, Python {platform.python_version()}.")


def check_runtime() -> Finding:
    """In a child, since a build for a newer processor kills whoever imports it."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", "import onnxruntime; print(onnxruntime.__version__)"],
            env=os.environ | {"ORT_DISABLE_TELEMETRY": "1"},
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_WITHIN_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return failed("onnxruntime hangs when it is loaded.", REINSTALL)
    if child.returncode < 0:
        cause = signal.strsignal(-child.returncode)
        return failed(f"onnxruntime crashes on this processor ({cause}).", REINSTALL)
    if child.returncode:
        return failed("onnxruntime does not load.", REINSTALL, child.stderr.strip()[-300:])
    return passed(f"onnxruntime {child.stdout.strip()} loads.")


def check_power(sysfs: Path) -> Finding:
    """The Pi's firmware raises this alarm; a weak supply drops USB devices and corrupts cards."""
    for monitor in sysfs.glob("class/hwmon/*"):
        if _read(monitor / "name") == "rpi_volt":
            if _read(monitor / "in0_lcrit_alarm") == "1":
                return failed(
                    "The supply voltage is too low.",
                    "Use the board's own power supply, and a powered hub for the sound card.",
                )
            return passed("The supply voltage is sufficient now.")
    return skipped("This board does not report its voltage.")


def check_pin_release(sysfs: Path) -> Finding:
    """A Pi's kernel holds the pin drivers of every Pi, and strict_gpiod sets only its own."""
    board = _read(sysfs / "firmware/devicetree/base/model") or ""
    driver = "*"
    if board.startswith("Raspberry Pi"):
        driver = "rp1" if re.search(r"(Pi|Module) 5", board) else "bcm2835"
    settings = sysfs.glob(f"module/pinctrl_{driver}/parameters/persist_gpio_outputs")
    flags = [_read(path) for path in settings]
    if "Y" in flags:
        return failed(
            "A pin would keep its level if the program died.",
            "Put dtparam=strict_gpiod in config.txt, as the installer does, and reboot.",
        )
    if "N" in flags:
        return passed("A pin is released when the program dies (strict_gpiod).")
    if board.startswith("Raspberry Pi"):
        return failed(
            "This kernel does not say whether it releases a dead program's pins.",
            "Update Raspberry Pi OS (sudo apt full-upgrade), and reboot.",
        )
    return skipped("This is not a Raspberry Pi.")


def check_watchdog(sysfs: Path) -> Finding:
    watchdogs = sorted(sysfs.glob("class/watchdog/*"))
    if not watchdogs:
        return skipped("This machine has no hardware watchdog.")
    states = {_read(path / "state") for path in watchdogs}
    if "active" in states:
        return passed("The hardware watchdog is running.")
    if states == {None}:
        return skipped("This kernel does not say whether its watchdog runs.")
    return failed("The hardware watchdog is off.", "Run systemd/install.sh, and reboot.")


def check_bluetooth(sysfs: Path, port: str, adapter: str | None = None) -> Finding:
    if not is_bluetooth_address(port):
        return skipped("The amplifier is not on Bluetooth.")
    present = list_adapters(sysfs)
    if not present:
        remedy = "Plug one in, or take dtoverlay=disable-bt out of config.txt and reboot."
        return failed("There is no Bluetooth adapter.", remedy)
    usable = [each for each in present if adapter is None or each.is_named_by(adapter)]
    again = "set the amplifier up again."
    if not usable:
        return failed("The amplifier's adapter is not there.", f"Plug it in, or {again}", adapter)
    if all(each.blocked for each in usable):
        return failed("Bluetooth is switched off.", "Run: sudo rfkill unblock bluetooth")
    if len(usable) > 1:
        return warned("There are several adapters, and any may be used.", f"To choose, {again}")
    if usable[0].usb:
        return passed("The amplifier uses a USB Bluetooth adapter.", adapter)
    if any(each.usb for each in present):
        summary = "The amplifier uses the built-in radio, though a dongle is there."
        return warned(summary, f"A dongle loses less. To use it, {again}")
    return passed("The amplifier uses the built-in Bluetooth radio.", adapter)


def _check_console(sysfs: Path, ports: Iterable[str]) -> Finding:
    """Raspberry Pi OS runs one on /dev/serial0. Its messages could drive a motor."""
    consoles = (_read(sysfs / "class/tty/console/active") or "").split()
    for port in ports:
        if port.startswith("/") and os.path.realpath(port).rpartition("/")[2] in consoles:
            remedy = "Use a USB adapter, or turn off the serial login shell in raspi-config."
            return failed("The system's console shares a configured serial port.", remedy, port)
    return passed("No configured port is the system's console.")


def check_serial_latency(sysfs: Path, port: str) -> Finding:
    timer = None
    if port.startswith("/"):
        name = os.path.realpath(port).rpartition("/")[2]
        timer = _read(sysfs / "bus/usb-serial/devices" / name / "latency_timer")
    if timer is None:
        return skipped("The amplifier is not on an FTDI adapter.")
    if int(timer) > 1:
        return failed(
            f"The FTDI adapter holds samples back for {timer} ms.",
            "Run systemd/install.sh for its udev rule, then plug the adapter in again.",
        )
    return passed("The FTDI adapter passes samples on within 1 ms.")


def _read(path: Path) -> str | None:
    try:
        return path.read_text(errors="replace").strip("\0\n ")
    except OSError:
        return None
