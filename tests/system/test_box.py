"""One box's story, from a blank Debian to its removal. Run by run.sh; each test needs the last.

A step may be repeated after a stall, so it must cope with what its own failure has left.
"""

import hashlib
import json
import os
import time
from pathlib import Path

import pytest

from appliance.session._duty import STEADY_S
from appliance.storage._standing import RING_AFTER_S
from models.box.files.brainvision import read_plain_brainvision
from tests.system.bedside import LED, LINES, LISTENING, NURSE, PIN_BY_ANSWER, START, STOP, Bedside
from tests.system.machine import Machine, wait_for
from tests.system.phone import Phone
from tests.system.stalls import despite_stalls

INSTALL = "/share/sabci/systemd/install.sh --wheelhouse /share/wheels --developer developer"
AMPLIFIER, RADIO = "00:AA:01:00:00:00", "00:AA:01:01:00:01"
LISTENER = "B7"
MODELS = f"/var/lib/sabci/listeners/{LISTENER}/models"
PULSE_S = 4.0
STALL_S = 8  # longer than the unit's watchdog allows
KEPT = f"find /etc/sabci {MODELS} /var/lib/sabci/recordings -type f -exec sha256sum {{}} + | sort"


@pytest.fixture(scope="module")
def machine():
    folder = Path(os.environ["SABCI_VM"])
    with Machine(folder, folder / "overlay.qcow2") as machine:
        machine.await_boot()
        yield machine
        if machine.is_on:
            (folder / "journal.log").write_text(machine.run("journalctl -o short-monotonic; sync"))


@pytest.fixture(scope="module")
def bedside(machine):
    return Bedside(machine)


@pytest.fixture
def phone(bedside):
    return bedside.phone


def model_in_use(phone):
    return phone.await_status(lambda status: status["model"], "a model")["model"]["sha256"]


def await_missing(phone, *parts):
    phone.await_status(lambda it: set(it["missing_parts"]) - {"model"} == {*parts}, parts)


def test_a_dry_run_changes_nothing(machine):
    survey = "find /etc /opt /usr/local /var/lib/dpkg/status -printf '%p %T@\n' | sha256sum"
    before = machine.run(survey)
    assert "useradd" in machine.run(f"{INSTALL} --page network --dry-run")
    assert machine.run(survey) == before
    assert not machine.succeeds("command -v espeak-ng")


def test_the_installer_gives_a_running_service(machine):
    assert "http://box.local:8750/#code=" in machine.run(f"{INSTALL} --page network")
    assert machine.unit("ActiveState") == "active"
    assert machine.run(f"ps -o user= -p {machine.unit('MainPID')}").strip() == "sabci"
    machine.run("systemd-analyze verify --recursive-errors=no sabci.service")
    machine.run("systemd-analyze security --threshold=30 sabci.service")
    machine.run("/opt/sabci/current/bin/python -c 'import bluetooth'")
    assert machine.run("cat /sys/class/watchdog/watchdog0/state") == "active\n"


def test_the_page_opens_to_a_phone_with_the_code(machine, phone):
    assert phone.await_state("waiting")["can_set_up"]
    assert Phone(machine.page_port, "0000-0000-0000-0000").request("/status")[0] == 401


def test_it_says_what_is_missing(machine, bedside, phone):
    bedside.connect("pins")
    machine.run("/opt/sabci/current/bin/python /root/guest/slow_down.py && systemctl restart sabci")
    await_missing(phone, "amplifier", "sound")
    assert "amplifier" in machine.unit("StatusText")


def test_the_page_sets_up_a_new_card_and_finds_crossed_loudspeakers(machine, bedside, phone):
    bedside.connect("sound", "bluetooth", "listener")
    (card,) = phone.set_up("overview")["cards"]
    phone.set_up("sound", device=card["device"], transducer="loudspeakers", mixer_db=-20)
    overview, heard = phone.set_up("overview"), {}
    for channel in overview["channels"]:
        machine.run(": > /run/side")
        phone.set_up("play", channel=channel)
        heard[machine.run("cat /run/side")] = channel
    assert heard == {"right": 0, "left": 1}
    phone.set_up("wires", channel_map=[heard["left"], heard["right"]])
    await_missing(phone, "amplifier")


def test_the_page_sets_up_the_amplifier_and_shows_the_cap(phone):
    assert RADIO in [adapter["address"] for adapter in phone.set_up("overview")["adapters"]]
    phone.set_up("amplifier", kind="unicorn", port=AMPLIFIER, adapter=RADIO)
    phone.await_status(lambda it: [*it["electrodes"].values()] == ["good"] * 8, "good electrodes")
    traces = phone.set_up("signal")["traces"]
    assert len(traces) == 8 and all(len(set(points)) > 5 for points in traces.values())


def test_the_page_sets_up_the_nurse_call_and_the_listener(machine, bedside, phone):
    machine.adapter.plug_in()

    def offered_port():
        overview = phone.set_up("overview")
        return overview["call"]["serial"] or "".join(overview["ports"])

    port = wait_for(offered_port, "the adapter")
    buttons = {"start": START, "stop": STOP, "led": LED, "call": None}
    phone.set_up("call", nurse=NURSE, listening=LISTENING, serial=port, **buttons)
    await_missing(phone)
    seen = len(bedside.edges())
    machine.adapter.forget()
    phone.set_up("test_call")
    bedside.await_pulse(NURSE, seen)
    assert [line[3] for line in machine.adapter.lines("SWITCH")] == ["nurse"]
    phone.command("listener", value=LISTENER)
    phone.await_status(lambda status: status["listener"] == LISTENER, "the listener")


def test_the_adapter_is_quick_and_sound_has_real_time_priority(machine, phone):
    phone.await_state("ready")
    assert machine.run("cat /sys/bus/usb-serial/devices/ttyUSB*/latency_timer") == "1\n"
    assert "FF" in machine.run(f"ps -Lo class= -p {machine.unit('MainPID')}")


def test_the_box_calibrates_and_trains(bedside, phone):
    bedside.stop()
    phone.await_state("ready")
    phone.command("calibrate")
    phone.await_state("calibrating")
    assert "Press Stop first" in phone.request("/setup", {"action": "undo"})[1]["message"]
    busy = "calibrating", "training"
    ended = phone.await_status(lambda it: it["state"] not in busy, "the training", limit_s=900)
    assert "Press Start to begin" in ended["message"], ended["message"]
    assert phone.await_status(lambda it: it["model"], "the model")["model"]["verdict"] == "good"


def test_the_doctor_finds_nothing_wrong(machine, phone):
    phone.await_state("ready")
    report = json.loads(machine.run("sabci doctor --json", as_developer=True))
    passed = {check["part"] for check in report["checks"] if check["status"] == "pass"}
    assert passed >= {"watchdog", "sound", "amplifier", "electrodes", "pins", "outputs", "model"}
    assert report["measured"].keys() >= {"epoch_ms", "underruns", "lost_share", "start_up_s"}


def test_each_answer_reaches_its_pin_and_the_serial_line(bedside, phone):
    bedside.stop()
    assert not bedside.is_high(LISTENING)
    bedside.start()
    for _ in PIN_BY_ANSWER:
        assert bedside.answer() == pytest.approx(PULSE_S, abs=0.8)
    assert bedside.is_high(LISTENING) and {"Yes.", "No."} <= {*phone.status()["said"]}


def test_a_model_is_pulled_trained_and_flashed_without_root(
    machine, bedside, phone, sabci, tmp_path_factory
):
    """During a session, whose end it must wait for."""
    folder = tmp_path_factory.mktemp("workstation")
    nobody = "setpriv --reuid=nobody --regid=nogroup --clear-groups"
    assert not machine.succeeds(f"{nobody} ls /var/lib/sabci")
    if phone.status()["duty"] == "off":  # by this step's own Stop
        bedside.start()
    sabci("pull", "box", "-F", machine.ssh_config, "-o", folder / "pulled")
    assert any(len(read_plain_brainvision(it).events) for it in folder.rglob("*task-use*.vhdr"))
    model, old = folder / "model.onnx", model_in_use(phone)
    sabci("train", *folder.rglob("*_eeg.vhdr"), "-o", model)
    assert "Installed" in sabci("flash", model, "box", "-F", machine.ssh_config).stdout
    bedside.answer()
    assert model_in_use(phone) == old
    bedside.stop()
    new = hashlib.sha256(model.read_bytes()).hexdigest()
    wait_for(lambda: model_in_use(phone) == new != old, "the flashed model")


def test_the_flashed_model_answers(bedside):
    """The duty that begins here has to outlast every fault that follows."""
    bedside.stop()
    bedside.start()
    bedside.answer()


def test_it_listens_again_after_a_dropped_bluetooth_link(machine, bedside, phone):
    breaks = bedside.await_listening()["measured"]["disconnections"]
    machine.run(f"hcitool -i hci0 dc {RADIO}")
    phone.await_status(
        lambda it: it["measured"]["disconnections"] > breaks, "the break", limit_s=60
    )
    bedside.answer()


def test_it_listens_on_without_its_adapter_and_takes_it_back(machine, bedside, phone):
    bedside.await_listening()
    machine.adapter.unplug()
    try:
        await_missing(phone, "outputs")
        assert phone.status()["duty"] == "listening"  # the nurse's pin is still there
    finally:
        machine.adapter.plug_in()
    bedside.answer()


def test_the_watchdog_restarts_a_frozen_daemon_with_outputs_neutral(machine, bedside):
    bedside.await_listening()
    process, restarts = machine.unit("MainPID"), int(machine.unit("NRestarts"))
    pin = PIN_BY_ANSWER[bedside.wish()]
    high, freeze = f"grep -q 1 {LINES}/sim_gpio{pin}/value", f"kill -STOP {process}"
    try:
        machine.run(f"timeout 300 sh -c 'until {high}; do sleep 0.2; done' && {freeze} && {high}")
    finally:
        bedside.forget_wish()
    machine.adapter.forget()
    wait_for(lambda: machine.adapter.lines("STOP"), "the stop hook's line", pause_s=0.05)
    assert not bedside.is_high(pin) and not bedside.is_high(LISTENING)
    bedside.await_listening()
    assert int(machine.unit("NRestarts")) == restarts + 1
    assert "Failed with result 'watchdog'" in machine.run("journalctl -u sabci")
    assert not machine.adapter.lines("SELECT")
    bedside.answer()


def test_a_stall_of_the_host_costs_only_a_repeat(machine, bedside):
    stalls_s = [STALL_S]

    def beats_steadily():
        bedside.await_listening()
        machine.adapter.forget()
        began_s = time.monotonic()
        if stalls_s:
            machine.stall(stalls_s.pop())
        wait_for(lambda: len(machine.adapter.lines("BEAT")) >= 4, "heartbeats", pause_s=0.1)
        assert time.monotonic() - began_s < STALL_S

    assert despite_stalls(machine, beats_steadily), "the stall went unnoticed"
    bedside.answer()


def test_it_rings_when_it_cannot_listen(machine, bedside, phone):
    bedside.await_listening()
    time.sleep(STEADY_S)  # or, after the faults before, it rings at once
    seen, began_s = len(bedside.edges()), time.monotonic()
    machine.adapter.forget()
    bedside.switch_amplifier_off()
    try:
        alarms = wait_for(lambda: machine.adapter.lines("ALARM"), "the alarm")
        assert time.monotonic() - began_s == pytest.approx(RING_AFTER_S, abs=20)
        assert alarms[0][3] == "amplifier" and not bedside.is_high(LISTENING)
        bedside.await_pulse(NURSE, seen)
        assert phone.status()["duty"] == "ringing"
        phone.command("acknowledge")
        assert phone.status()["alarm"]["acknowledged"]
    finally:
        bedside.connect("listener")
    bedside.answer()
    assert bedside.is_high(LISTENING) and not phone.status()["alarm"]


def test_it_listens_again_after_a_reboot(machine, bedside, phone):
    machine.run("cp /root/guest/parts.service /etc/systemd/system && systemctl -q enable parts")
    model = bedside.await_listening()["model"]
    machine.reboot()
    bedside.answer()
    assert phone.status()["model"] == model


def test_the_journal_holds_nothing_that_the_listener_said(machine, phone):
    journal = machine.run("journalctl -o cat _SYSTEMD_UNIT=sabci.service")
    assert "calibrating" in journal and "selecting" in journal and "Traceback" not in journal
    assert not {"yes", "yes.", "no.", *phone.status()["sounds"]} & set(journal.lower().split())


def test_a_damaged_model_gives_way_to_the_last_good_one(machine, bedside):
    machine.run(f"truncate -s 100 $(ls -t {MODELS}/*.onnx | head -1) && systemctl restart sabci")
    bedside.answer()
    assert "last good one" in machine.run("journalctl -b -u sabci")


def test_a_failed_upgrade_leaves_the_box_running(machine, bedside):
    bedside.stop()
    bedside.switch_amplifier_off()
    before = machine.unit("MainPID"), machine.run("ls -l /opt/sabci")
    assert not machine.succeeds(f"{INSTALL} --wheelhouse /mnt")
    assert (machine.unit("MainPID"), machine.run("ls -l /opt/sabci")) == before


def test_an_upgrade_keeps_configuration_models_and_recordings(machine):
    kept, release = machine.run(KEPT), machine.run("readlink /opt/sabci/current").strip()
    assert all(suffix in kept for suffix in (".toml", ".onnx", ".eeg"))
    machine.run(INSTALL)
    assert not machine.succeeds(f"test -e {release}") and machine.run(KEPT) == kept


def test_the_page_shuts_the_box_down_and_it_comes_back_off_duty(machine, bedside, phone):
    machine.switch_on()
    bedside.stop()
    phone.set_up("shut_down")
    wait_for(lambda: not machine.is_on, "the machine to switch itself off")
    machine.switch_on()
    machine.adapter.plug_in()
    assert phone.await_state("ready")["duty"] == "off"


def test_the_upgraded_box_answers(bedside):
    bedside.stop()
    bedside.start()
    bedside.answer()


def test_uninstalling_keeps_the_configuration_and_the_state(machine):
    machine.run("! systemctl -q is-active sabci || systemctl stop sabci")
    kept = machine.run(KEPT)
    machine.run(f"{INSTALL} --uninstall")
    assert machine.run("find /opt /usr/local /etc/systemd /etc/udev -name '*sabci*'") == ""
    assert machine.run(KEPT) == kept
