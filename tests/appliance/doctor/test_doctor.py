import json
import os
import re

import numpy as np
import pytest
import tomlkit

from appliance.config.schema import Config
from appliance.config.session import SessionSettings
from appliance.doctor import _measurements, _sound, machine
from appliance.doctor.examination import examine
from appliance.simulation.brain import Brain
from appliance.storage.profiles import find_profile
from audio_out.settings import AudioSettings
from firmware_bridge.emulators import make_emulator
from firmware_bridge.emulators.pty import PtyEmulator
from tests.rigs.live_box import live_box
from tests.rigs.worlds import install, trained_model

PERSON = "JaneDoe"  # in every path, port and code, so that a leak would show


@pytest.fixture
def home(tmp_path):
    (tmp_path / PERSON).mkdir()
    return tmp_path / PERSON


@pytest.fixture
def doctor(sabci, home):
    def run(*flags, env=None, **tables):
        config = {"format_version": 1, "state_dir": "state", "control_socket": "control"}
        (home / "c.toml").write_text(tomlkit.dumps(config | {"audio": {"device": "null"}} | tables))
        return sabci("doctor", "--config", home / "c.toml", *flags, status=1, env=env).stdout

    return run


def checks(output):
    assert PERSON not in output
    found = {check["part"]: check for check in json.loads(output)["checks"]}
    assert all(bool(it["remedy"]) == (it["status"] in ("fail", "warn")) for it in found.values())
    return found


def failing(output):
    on_this_machine = {"watchdog", "power", "pin release"}
    return {part for part, it in checks(output).items() if it["status"] == "fail"} - on_this_machine


def test_each_missing_part_fails_with_a_remedy_and_no_personal_data(doctor, home):
    (home / "state").write_text("a file")
    tables = {
        "amplifier": {"port": f"{home}/amplifier"},
        "audio": {"device": PERSON, "room_device": f"{PERSON}2"},
        "speech": {"prompts_dir": f"{home}/prompts"},
        "session": {"menu": f"{home}/menu.toml"},
        "gpio": {"chip_label": PERSON},
        "panel": {"start_pin": 5},
        "outputs": {"serial": {"port": f"{home}/serial"}},
    }
    assert failing(doctor("--json", **tables)) == {
        *("service", "storage", "sound", "room", "speech", "paradigm"),
        *("amplifier", "pins", "outputs", "model"),
    }
    text = doctor(**tables)
    assert f"{home}/amplifier" in text and text.count("Remedy: ") == text.count("FAIL ")


def test_a_bad_configuration_is_a_finding(doctor):
    assert failing(doctor("--json", **{PERSON: 1})) == {"configuration"}
    assert "amplifier" in doctor(amplifer={})


def test_a_runtime_that_dies_on_import_does_not_take_the_doctor_with_it(doctor, home):
    install(home / "state", trained_model())
    (home / "onnxruntime.py").write_text("import os; os.kill(os.getpid(), 9)")
    found = checks(doctor("--json", env=os.environ | {"PYTHONPATH": str(home)}))
    assert "crashes" in found["runtime"]["summary"] and found["model"]["status"] == "skip"


@pytest.mark.realtime
@pytest.mark.parametrize(("gain", "faults"), [(1, set()), (np.eye(8)[0], {"electrodes"})])
def test_without_the_service_it_tries_the_devices_itself(doctor, home, gain, faults):
    install(home / "state", trained_model())
    emulator = make_emulator("unicorn")
    brain = Brain(emulator.info.channels, emulator.info.rate_hz)
    with PtyEmulator(
        emulator, lambda _, count: brain.read(count) * gain, home / "tty"
    ) as amplifier:
        assert failing(doctor("--json", amplifier={"port": amplifier.port})) == {"service", *faults}


@pytest.mark.realtime
def test_a_lossy_link_is_a_rate_in_setup_and_in_the_report(doctor, sabci, home):
    def lossy(samples_uv):
        packets = [encode(row[None]) for row in samples_uv]
        return b"".join(it for it in packets if int.from_bytes(it[39:43], "little") % 50 < 23)

    install(home / "state", trained_model())
    emulator = make_emulator("unicorn")
    encode, emulator.encode = emulator.encode, lossy
    brain = Brain(emulator.info.channels, emulator.info.rate_hz)
    with PtyEmulator(emulator, lambda _, count: brain.read(count), home / "tty") as amplifier:
        doctor("-o", home / "report.json", amplifier={"port": amplifier.port})
        refusal = sabci("setup", "signal", "--config", home / "c.toml", "--seconds", 2, status=2)
    assert re.search(r"lost 5\d% of its samples", refusal.stderr)
    report = (home / "report.json").read_text()
    figures = json.loads(report)["measured"]
    assert failing(report) == {"service", "link"}
    assert figures["lost_share"] == pytest.approx(0.54, abs=0.03)
    assert figures["epoch_ms"] > 0 and figures["played_s"] > 0 and "underruns" in figures


def test_a_model_for_another_amplifier_or_a_damaged_one_fails(doctor, home):
    install(home / "state", trained_model())
    facts = {"format_version": 1, "channels": [PERSON], "rate_hz": 250}
    (home / "state/amplifier.json").write_text(json.dumps(facts))
    assert "another amplifier" in checks(doctor("--json"))["model"]["summary"]
    next(home.rglob("*.onnx")).write_bytes(b"")
    assert "could be loaded" in checks(doctor("--json"))["model"]["summary"]


@pytest.mark.realtime
def test_a_running_service_is_asked_and_not_disturbed():
    def failures():
        found = examine(box.config_path, sysfs=box.folder)
        return [part for part, finding in found if finding.status == "fail"]

    with live_box() as box:
        box.boot()
        assert failures() == [] and box.ask("status")["state"] == "ready"
        box.amplifier.unplug()
        box.wait_for_state("waiting")
        assert failures() == ["amplifier"]


@pytest.mark.parametrize(
    ("preset", "audio", "status"),
    [
        ("daily6", {}, "pass"),
        ("daily6", {"transducer": "headphones"}, "warn"),
        ("bone6", {}, "warn"),
        ("bone6", {"transducer": "loudspeakers"}, "pass"),
        ("bone6", {"channels": 4, "room_channels": (2, 3)}, "pass"),
        ("bone6", {"room_device": "null"}, "pass"),
    ],
)
def test_a_worn_transducer_needs_a_room_output(preset, audio, status):
    config = Config(audio=AudioSettings(**audio), session=SessionSettings(preset=preset))
    assert _sound.check_room(config, None).status == status


def test_the_volume_that_counts_is_the_one_in_use(home):
    config = Config(state_dir=home)
    assert _sound.check_volume(config, None).status == "pass"
    find_profile(home).remember(volume=0.05)
    assert _sound.check_volume(config, None).status == "warn"
    assert _sound.check_volume(config, {"volume": 0.1}).status == "pass"


PI = {"firmware/devicetree/base/model": "Raspberry Pi 5 Model B\0"}
PERSIST = "module/pinctrl_rp1/parameters/persist_gpio_outputs"
PI_4 = {"firmware/devicetree/base/model": "Raspberry Pi 4 Model B Rev 1.5\0"}
PERSIST_4 = PERSIST.replace("rp1", "bcm2835")
HEAT = "class/thermal/thermal_zone0/temp"
CONSOLE = "class/tty/console/active"
VOLTS = {"class/hwmon/hwmon1/name": "rpi_volt\n"}
ALARM = "class/hwmon/hwmon1/in0_lcrit_alarm"
BLOCKED = "class/bluetooth/hci0/rfkill0/soft"
TIMER = "bus/usb-serial/devices/ttyUSB0/latency_timer"


def check_bluetooth(sysfs):
    return machine.check_bluetooth(sysfs, "00:AA:01:00:00:00")


def check_console(sysfs):
    (sysfs / "serial0").symlink_to(sysfs / "ttyAMA10")
    return machine._check_console(sysfs, ["", str(sysfs / "serial0")])


def check_latency(sysfs):
    (sysfs / "by-id").symlink_to(sysfs / "ttyUSB0")
    return machine.check_serial_latency(sysfs, str(sysfs / "by-id"))


@pytest.mark.parametrize(
    ("check", "files", "status"),
    [
        (machine.check_pin_release, {}, "skip"),
        (machine.check_pin_release, PI, "fail"),
        (machine.check_pin_release, PI | {PERSIST: "Y\n"}, "fail"),
        (machine.check_pin_release, PI | {PERSIST: "N\n"}, "pass"),
        (machine.check_pin_release, PI | {PERSIST: "N\n", PERSIST_4: "Y\n"}, "pass"),
        (machine.check_pin_release, PI_4 | {PERSIST: "Y\n", PERSIST_4: "N\n"}, "pass"),
        (machine.check_pin_release, PI_4 | {PERSIST: "N\n", PERSIST_4: "Y\n"}, "fail"),
        (_measurements.check_heat, {HEAT: "55000\n"}, "pass"),
        (_measurements.check_heat, {HEAT: "84000\n"}, "warn"),
        (check_console, {CONSOLE: "ttyAMA10 tty1\n"}, "fail"),
        (check_console, {CONSOLE: "tty1\n"}, "pass"),
        (check_bluetooth, {BLOCKED: "0\n", BLOCKED.replace("hci0", "hci1"): "0\n"}, "warn"),
        (machine.check_power, VOLTS | {ALARM: "1\n"}, "fail"),
        (machine.check_power, VOLTS | {ALARM: "0\n"}, "pass"),
        (machine.check_watchdog, {"class/watchdog/watchdog0/state": "inactive\n"}, "fail"),
        (machine.check_watchdog, {"class/watchdog/watchdog0/state": "active\n"}, "pass"),
        (check_bluetooth, {}, "fail"),
        (check_bluetooth, {BLOCKED: "1\n"}, "fail"),
        (check_bluetooth, {BLOCKED: "0\n"}, "pass"),
        (check_latency, {TIMER: "16\n"}, "fail"),
        (check_latency, {TIMER: "1\n"}, "pass"),
    ],
)
def test_what_the_kernel_reports(tmp_path, check, files, status):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert check(tmp_path).status == status
