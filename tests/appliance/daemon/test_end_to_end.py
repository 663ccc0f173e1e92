"""The real `sabci run` process, in real time."""

import json
import signal
import socket
import subprocess
import sys

import pytest

from firmware_bridge.pins.virtual_client import VirtualPinsClient
from tests.rigs.live_box import PIN_BY_ANSWER, PULSE_S, SABCI, START, STOP, live_box, wait_for
from tests.rigs.worlds import install, trained_model

pytestmark = pytest.mark.realtime

ROOMY = {"buffer_s": 0.4}  # a busy test machine must not void the stimuli


def first_answer(box, answer):
    box.attend(answer)
    box.boot()
    box.pins.press(START)
    return wait_for(box.answers, timeout_s=120)[0]


def test_the_attended_sound_arrives_on_serial_and_on_its_pin(sabci):
    with live_box("lateral6", audio=ROOMY) as box:
        assert first_answer(box, "2") == "2"
        pulse = box.pins.wait_for_pulse(PIN_BY_ANSWER["2"])
        assert pulse.duration_s == pytest.approx(PULSE_S, abs=0.1)
        assert not any(box.pins.pulses(pin) for key, pin in PIN_BY_ANSWER.items() if key != "2")

        box.pins.press(STOP)
        status = box.wait_for_state("ready")
        assert box.end() == 0
        (recording,) = box.recordings()
        replayed = json.loads(
            sabci("replay", next(box.state_dir.rglob("*.onnx")), recording).stdout.splitlines()[0]
        )
        assert replayed["choice"] == "-90"
        assert status["said"]
        assert not any(said in line for said in status["said"] for line in box.log)


def test_swapped_loudspeakers_give_another_selection():
    with live_box("lateral6", audio=ROOMY | {"channel_map": [0, 4, 2, 3, 1, 5]}) as box:
        assert first_answer(box, "2") == "5"


def test_an_amplifier_that_is_held_up_for_a_moment_only_delays_the_answer():
    """A rig's amplifier is a thread of the test's process, which a busy machine can hold up."""
    with live_box(audio=ROOMY) as box:
        box.boot()
        box.pins.press(START)
        box.wait_for_state("selecting")
        box.amplifier.stall(1.5)
        wait_for(lambda: any("stalled" in line for line in box.log))
        box.attend("2")
        assert wait_for(box.answers, timeout_s=120)[0] == "2"


def test_ctl_drives_the_box_and_streams_selections(sabci):
    with live_box(audio=ROOMY) as box:
        box.attend("4")
        box.boot()
        ctl = ["ctl", "--config", box.config_path]
        assert json.loads(sabci(*ctl, "status", "--json").stdout)["state"] == "ready"
        assert "Volume 60%" in sabci(*ctl, "volume", "0.6").stdout
        assert "0 to 1" in sabci(*ctl, "volume", "7", status=2).stderr
        assert "Another box" in sabci("run", "--config", box.config_path, status=2).stderr

        command = [SABCI, *ctl, "watch"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watcher:
            sabci(*ctl, "start")
            assert "Press Stop first" in sabci(*ctl, "calibrate", status=2).stderr
            events = map(json.loads, watcher.stdout)
            assert next(e for e in events if e["event"] == "selection")["name"] == "4"
            sabci(*ctl, "stop")
            assert "ready" in sabci(*ctl, "status").stdout
            box.attend("2")
            assert sabci(*ctl, "ask", "Tea?", "--choices", "a, b", "--wait").stdout == "b\n"
            assert box.end(signal.SIGINT) == 0
        assert "No box answers" in sabci(*ctl, "status", status=2).stderr


def break_model(box):
    stored = next(box.state_dir.rglob("*.onnx"))
    stored.write_bytes(stored.read_bytes()[:1000])


OTHER_ELECTRODES = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]


@pytest.mark.parametrize(
    ("tables", "damage", "cause"),
    [
        ({"amplifier": {"port": "/dev/no-amplifier"}}, None, "/dev/no-amplifier"),
        ({"audio": {"device": "no-card"}}, None, "no-card"),
        ({"outputs": {"serial": {"port": "/dev/no-display"}}}, None, "/dev/no-display"),
        ({"session": {"mneu": "home"}}, None, "menu"),
        ({"session": {"preset": "daily7"}}, None, "daily6"),
        ({"amplifier": {"channels": OTHER_ELECTRODES}}, None, "Fz"),
        ({}, break_model, "Install it again"),
    ],
)
def test_a_bad_start_is_one_message_and_exit_2(tables, damage, cause):
    with live_box(**tables) as box:
        if damage:
            damage(box)
        box.launch()
        assert box.end(None) == 2
        (message,) = box.log
        assert cause in message
        assert not box.answers()


def test_the_service_waits_for_its_parts_and_tells_systemd(tmp_path):
    with (
        live_box(with_model=False) as box,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
    ):
        manager.bind(str(box.folder / "notify"))
        manager.settimeout(30)
        box.variables = {"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "2000000"}

        def hear(words):
            wait_for(lambda: words in manager.recv(4096).decode(), every_s=0)

        box.amplifier.unplug()
        box.launch("--keep-waiting")
        hear("READY=1")
        hear(box.amplifier.port)
        hear("WATCHDOG=1")
        box.pins = VirtualPinsClient(box.folder / "pins")
        assert not box.ask("start")["ok"]
        box.amplifier.replug()
        hear("no model")
        install(box.state_dir, trained_model())
        hear("Ready. Press Start.")
        assert not any(map(box.pins.pulses, PIN_BY_ANSWER.values()))


def test_the_daemon_imports_nothing_heavy():
    script = "import sys, appliance.daemon.service; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = {"sklearn", "mne", "onnx", "matplotlib", "scipy", "models.workstation"}
    assert not heavy.intersection(loaded)
