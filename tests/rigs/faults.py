"""Faults for the real daemon in real time, and what must hold after each."""

import random
import re
import resource
import signal
import socket
import struct
import subprocess
import termios
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import mne
import msgspec

from appliance.errors import ApplianceError
from firmware_bridge.pins.virtual_client import SetContact
from tests.rigs.live_box import ARM, PULSE_S, START, STOP, STOP_LOOP, free_port, live_box, wait_for
from tests.rigs.worlds import install, trained_model

NURSE_PIN, LISTENING_PIN, CHAIR_PINS = 25, 24, [17, 27, 22, 23]
PATIENCE_S = 90


# Each fault is a generator: it strikes, yields while the box notices, then mends what it broke.


def link_loss(box, rng):
    box.amplifier.unplug()
    yield
    box.amplifier.replug()


def dead_amplifier(box, rng):
    box.amplifier.unplug()
    yield
    wait_for(lambda: any(fields[2] == "ALARM" for _, fields in box.serial_lines), PATIENCE_S)
    assert box.ask("status")["alarm"]
    box.serial_lines.clear()
    box.amplifier.replug()


def garbage(box, rng):
    box.amplifier.garbage(rng.randbytes(rng.randrange(1, 2000)))
    box.amplifier.drop_bytes(rng.randrange(1, 200))
    yield


def stall(box, rng):
    box.amplifier.stall(rng.uniform(1.5, 3))
    yield


def loose_electrodes(box, rng):
    brain, columns = box.listener.brain, rng.sample(range(8), 7)
    read, level_uv = brain.read, rng.choice([0, 750_000])

    def loose(count):
        samples_uv = read(count)
        samples_uv[:, columns] = level_uv
        return samples_uv

    brain.read = loose
    yield
    brain.read = read


def underrun(box, rng):
    """The process is held up until a sound that it had queued is hit."""
    logged = len(box.log)
    while not any("underrun" in line or "fault" in line for line in box.log[logged:]):
        box.process.send_signal(signal.SIGSTOP)
        time.sleep(rng.uniform(0.45, 0.6))
        box.process.send_signal(signal.SIGCONT)
        time.sleep(rng.uniform(1, 2))
    yield


def vanished_card(box, rng):
    box.close_ear()
    box.card.unplug()
    yield
    box.card.plug_in()
    box.open_ear()


def full_disk(box, rng):
    """A file size limit of nothing makes every write fail, and needs no privilege."""
    resource.prlimit(box.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    yield
    await_call(box)  # the listener is still heard
    resource.prlimit(box.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)


def deaf_output(box, rng):
    termios.tcflow(box.serial_slave, termios.TCOOFF)
    yield
    termios.tcflow(box.serial_slave, termios.TCOON)


def clock_jump(box, rng):
    with (box.folder / "clock").open("r+b") as offset:
        offset.write(struct.pack("q", rng.randrange(-(10**8), 10**8)))
    yield


def spike_on_stop(box, rng):
    """Both edges go in one write, so that a busy machine cannot stretch them to a press."""
    edges = (msgspec.json.encode(SetContact(STOP, closed)) + b"\n" for closed in (True, False))
    with socket.socket(socket.AF_UNIX) as line:
        line.connect(str(box.folder / "pins"))
        line.sendall(b"".join(edges))
        yield


def open_stop_loop(box, rng):
    box.pins.set_contact(STOP_LOOP, False)
    yield
    await_call(box)
    box.pins.set_contact(STOP_LOOP, True)


def stuck_button(box, rng):
    box.pins.set_contact(STOP, True)
    yield
    await_call(box)
    box.pins.set_contact(STOP, False)


def model_swap(box, rng):
    before = box.ask("status")["model"]
    box.models.reverse()
    install(box.state_dir, box.models[0])
    yield
    box.ask("rest")
    wait_for(lambda: box.ask("status")["model"] != before)


def stuck_page_clients(box, rng):
    with ExitStack() as clients:
        for _ in range(rng.randrange(1, 80)):
            client = clients.enter_context(socket.create_connection(("127.0.0.1", box.page_port)))
            client.sendall(b"GET /status HTTP/1.1\r\nHost: 127."[: rng.randrange(1, 32)])
        yield
        await_call(box)


def terminate(box, rng):
    pins = box.pins
    assert box.end(signal.SIGTERM) == 0
    assert not pins.is_high(LISTENING_PIN)
    yield
    boot(box)


def kill(box, rng):
    box.end(signal.SIGKILL)
    yield
    boot(box)


def kill_during_rest(box, rng):
    box.listener.attending = None
    box.ask("rest")
    box.wait_for_state("resting")
    yield from kill(box, rng)


def reboot(box, rng):
    """The power fails. The daemon is back before its amplifier and its card."""
    box.end(signal.SIGKILL)
    parts = [link_loss(box, rng), vanished_card(box, rng)]
    for part in parts:
        next(part)
    yield
    boot(box)
    for part in rng.sample(parts, 2):
        time.sleep(rng.uniform(0, 2))
        next(part, None)


def sleep_at_start(box, rng):
    """The one press of Start here is the morning's, and mends nothing."""
    box.listener.attending = None
    box.pins.press(STOP, hold_s=0.3)
    box.wait_for_state("ready")
    box.end()
    box.configure(session={"check_every_hours": 12})
    boot(box)
    box.wait_for_state("ready")
    box.pins.press(START, hold_s=0.3)
    yield
    time.sleep(box.sleeps_s)
    await_call(box)
    box.configure(session={"check_every_hours": 0})


class Fault(NamedTuple):
    strike: Callable
    words: str | None = None  # in the log; None where nothing is wrong for anyone to be told
    disarms: bool = False


FAULTS = {
    fault.strike.__name__: fault
    for fault in [
        Fault(dead_amplifier, "fault: .*(amplifier|unicorn)", disarms=True),
        Fault(link_loss, "fault: .*(amplifier|unicorn)", disarms=True),
        Fault(garbage, "from the amplifier"),
        Fault(stall, "fault: .*(amplifier|unicorn)", disarms=True),
        Fault(loose_electrodes, "Paused.*electrode", disarms=True),
        Fault(underrun, "underrun|fault"),
        Fault(vanished_card, "fault: .*card", disarms=True),
        Fault(full_disk),
        Fault(deaf_output, "fault: .*/dev/pts", disarms=True),
        Fault(clock_jump, "clock jumped"),
        Fault(spike_on_stop, "stop line was touched", disarms=True),
        Fault(open_stop_loop, "stop switch is open", disarms=True),
        Fault(stuck_button, "Stop button is held", disarms=True),
        Fault(model_swap, "Listener 01, model"),
        Fault(stuck_page_clients),
        Fault(terminate, "Stopping", disarms=True),
        Fault(kill, disarms=True),
        Fault(kill_during_rest, disarms=True),
        Fault(reboot, disarms=True),
        Fault(sleep_at_start),
    ]
}


@contextmanager
def box_under_test():
    """The chair's menu, armed, and a listener who wants only the nurse. Start is pressed once."""
    port = free_port()
    switches = {"pins": {"nurse": NURSE_PIN, "listening": LISTENING_PIN}, "pulse_s": PULSE_S}
    with live_box(
        audio={"buffer_s": 0.4},
        session={"menu": "wheelchair", "pause_s": 0.2, "wake_offer_every_s": 2},
        panel={"arm_pin": ARM, "stop_loop_pin": STOP_LOOP},
        outputs={"switches": switches, "wheelchair": {"pins": CHAIR_PINS}},
        page={"port": port},
    ) as box:
        box.page_port, box.models, box.opened = port, [trained_model(), trained_model(seed=5)], {}
        offset, shim = box.folder / "clock", box.folder / "wall_clock.so"
        offset.write_bytes(bytes(8))
        source = Path(__file__).with_name("wall_clock.c")
        subprocess.run(["gcc", "-shared", "-fPIC", "-o", shim, source], check=True)
        box.variables = {"LD_PRELOAD": str(shim), "WALL_CLOCK_OFFSET": str(offset)}
        box.all_pins = []
        boot(box)
        box.wait_for_state("ready")
        box.pins.press(START, hold_s=0.3)
        box.wait_for_state("selecting")
        yield box


def boot(box):
    """Virtual contacts begin open, so the stop loop is closed again, as it was."""
    box.boot("--keep-waiting", state=None)
    box.all_pins.append(box.pins)
    box.pins.set_contact(STOP_LOOP, True)


def await_call(box):
    """The listener counts the last sound, and then the one that the box names."""
    rung = len(box.pins.pulses(NURSE_PIN))

    def has_rung():
        status = box.ask("status")
        named = (one["stimulus"] for one in status["choices"] if one["label"] == "call the nurse")
        box.listener.attending = next(named, box.stimuli.names[-1])
        return len(box.pins.pulses(NURSE_PIN)) > rung and not status["alarm"]

    wait_for(has_rung, PATIENCE_S, every_s=0.2)


def survive(box, name, seed):
    """Strike at a random moment. Returns the seconds from the mending until the box listened."""
    fault, rng = FAULTS[name], random.Random(seed)
    box.listener.attending = box.stimuli.names[-1]
    box.wait_for_state("selecting", "checking", "resting")
    box.pins.set_contact(ARM, False)
    wait_for(lambda: not any(box.ask("status")[key] for key in ("armed", "must_rearm")))
    box.pins.set_contact(ARM, True)
    time.sleep(rng.uniform(0.2, 3))
    logged = len(box.log)
    striking = fault.strike(box, rng)
    next(striking)
    if fault.words:
        wait_for(lambda: re.search(fault.words, "".join(box.log[logged:]), re.I), PATIENCE_S)
    next(striking, None)
    mended_s = time.monotonic()
    wait_for(lambda: box.pins.is_high(LISTENING_PIN), PATIENCE_S)
    deaf_s = time.monotonic() - mended_s
    await_call(box)
    assert not (fault.disarms and box.ask("status")["armed"]), "motion has resumed"
    assert not [one for pins in box.all_pins for one in pins.changes if one.pin in CHAIR_PINS]
    assert set(box.answers()) <= {"nurse"}
    assert not any("Traceback" in line for line in box.log)
    _open_changed_recordings(box)
    return deaf_s


def _open_changed_recordings(box):
    for header in box.recordings():
        size = header.with_suffix(".eeg").stat().st_size
        if box.opened.get(header) != size:
            assert mne.io.read_raw_brainvision(header, preload=True, verbose="error").n_times
            box.opened[header] = size


def run_campaign(plan, sleeps_s=5):
    """(name, seed, what went wrong or None, seconds) for each (name, seed) of the plan.

    A failure costs a new box. `sleeps_s` is how long the listener sleeps after Start.
    """
    results = []
    while len(results) < len(plan):
        with box_under_test() as box:
            box.sleeps_s = sleeps_s
            for name, seed in plan[len(results) :]:
                try:
                    results.append((name, seed, None, survive(box, name, seed)))
                except (AssertionError, TimeoutError, ApplianceError):
                    results.append((name, seed, traceback.format_exc() + box.describe(), None))
                    break
    return results
