"""Runs every check in order, and sums them up for a bug report."""

import platform
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from appliance.config.loader import load_config
from appliance.config.schema import Config
from appliance.daemon.client import ask
from appliance.doctor import _measurements, _sound, contents, devices, machine
from appliance.doctor.finding import Finding, failed, passed, skipped
from appliance.errors import ApplianceError

FORMAT_VERSION = 1
_PACKAGES = (
    *("sabci", "numpy", "scipy", "onnxruntime", "pyalsaaudio", "pyserial", "gpiozero"),
    *("lgpio", "adafruit-lgpio", "scikit-learn", "mne-lsl", "piper-tts"),
)


def examine(config_path: Path, sysfs: Path = Path("/sys")) -> Iterator[tuple[str, Finding]]:
    """Yield each part's name and finding as soon as it is known."""
    yield "system", machine.check_system()
    yield "runtime", (runtime := machine.check_runtime())
    yield "power", machine.check_power(sysfs)
    yield "heat", _measurements.check_heat(sysfs)
    yield "watchdog", machine.check_watchdog(sysfs)
    yield "pin release", machine.check_pin_release(sysfs)
    try:
        config = load_config(config_path)
    except (ApplianceError, OSError) as error:
        remedy = "Correct it, or name another with --config. The other parts cannot be checked."
        yield "configuration", failed("The configuration cannot be used.", remedy, error)
        return
    yield "configuration", passed("The configuration is valid.", str(config_path))
    status, finding = _check_service(config)
    yield "service", finding
    yield "start-up", _measurements.check_start_up(status)
    yield "storage", contents.check_storage(config)
    yield "sound", devices.check_sound(config, status)
    yield "underruns", _measurements.check_underruns(config, status)
    yield "room", _sound.check_room(config, status)
    yield "volume", _sound.check_volume(config, status)
    yield "speech", contents.check_speech(config)
    yield "paradigm", contents.check_paradigm(config)
    amplifier = config.amplifier
    yield "bluetooth", machine.check_bluetooth(sysfs, amplifier.port, amplifier.adapter)
    yield from devices.check_amplifier(config, status)
    yield "serial latency", machine.check_serial_latency(sysfs, amplifier.port)
    ports = [amplifier.port, *config.outputs.used_ports().values()]
    yield "console", machine._check_console(sysfs, ports)
    yield "pins", devices.check_pins(config, status)
    yield "panel", devices.check_panel(status)
    yield "outputs", devices.check_outputs(config, status)
    if runtime.status == "pass":
        yield "model", contents.check_model(config)
        yield "epoch time", _measurements.check_epoch_time(config)
    else:
        yield "model", skipped("It needs the runtime.")


def bug_report(findings: Mapping[str, Finding]) -> dict[str, object]:
    """Built from what is known to be impersonal, rather than by striking out what is not."""
    versions = {"python": platform.python_version(), "kernel": platform.release()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    with suppress(OSError):
        versions["system"] = platform.freedesktop_os_release()["PRETTY_NAME"]
    with suppress(OSError):
        versions["board"] = Path("/proc/device-tree/model").read_text().strip("\0")
    return {
        "format_version": FORMAT_VERSION,
        "ok": all(finding.status != "fail" for finding in findings.values()),
        "versions": versions,
        "measured": {name: it for found in findings.values() for name, it in found.figures.items()},
        "checks": [
            {"part": part, "status": found.status, "summary": found.summary, "remedy": found.remedy}
            for part, found in findings.items()
        ],
    }


def _check_service(config: Config) -> tuple[devices.Status, Finding]:
    try:
        status = ask(config.control_socket, {"command": "status"})
    except ApplianceError as error:
        remedy = "Run: sudo systemctl start sabci. If it will not stay up: journalctl -u sabci"
        return None, failed("The service does not answer.", remedy, error)
    if "state" not in status or "threads" in status["missing_parts"]:
        remedy = "Run: sudo systemctl restart sabci"
        return None, failed("The service is stuck.", remedy, status["message"])
    return status, passed(f"The service runs, in the state '{status['state']}'.", status["message"])
