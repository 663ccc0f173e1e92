import threading
import time
from contextlib import closing

import pytest

from firmware_bridge.outputs.bank import OutputBank
from firmware_bridge.outputs.command import Command
from firmware_bridge.outputs.guard import OutputGuard
from firmware_bridge.outputs.settings import OutputSettings
from firmware_bridge.pins.factory import open_pins
from firmware_bridge.pins.settings import GpioSettings
from tests.rigs.output_bench import DIRECTION_PINS, eventually

FORWARD, NURSE = Command("move", "forward"), Command("switch", "nurse")


@pytest.fixture
def bench(make_bench):
    switches = {"pins": {"nurse": 25, "yes": 16, "ok": 16}, "pulse_s": 0.33}
    return make_bench(wheelchair={}, heartbeat={}, switches=switches, move_s=1.55, turn_s=0.42)


def test_an_answer_that_may_close_no_switch_still_goes_down_the_line(make_bench, far_end):
    serial = {"port": far_end.port, "nurse_call": True}
    bench = make_bench(switches={"pins": {"nurse": 25, "yes": 16}}, serial=serial).start()
    for command in Command("select", "yes"), NURSE:
        assert bench.bank.send(command, bench.now_s, on_pins=False)
    assert [line[2:4] for line in far_end.lines() if line[3]] == [["SELECT", "yes"]]
    assert bench.changes == []


def test_nothing_is_on_before_start(bench):
    bench.bank.set_armed(True)
    bench.run(1)
    assert not bench.send(FORWARD)
    assert not bench.send(NURSE)
    assert bench.changes == []


@pytest.mark.parametrize(
    ("command", "pin", "length_s"),
    [
        (NURSE, 25, 0.33),
        (Command("select", "yes"), 16, 0.33),
        (Command("select", "ok"), 16, 0.33),
        (FORWARD, 17, 1.55),
        (Command("move", "reverse"), 27, 1.55),
        (Command("move", "left"), 22, 0.42),
        (Command("move", "right"), 23, 0.42),
    ],
)
def test_a_command_is_one_pulse_on_one_pin(bench, command, pin, length_s):
    assert bench.start(armed=True).send(command)
    bench.run(5)
    others = [change for change in bench.changes if change[0] != 26]
    assert others == [(pin, True, 0), (pin, False, length_s)]


def test_the_connector_order_is_a_setting(make_bench):
    order = ["left", "right", "forward", "reverse"]
    bench = make_bench(wheelchair={"pins": [9, 10, 11, 12], "order": order})
    bench.start(armed=True).send(FORWARD)
    assert bench.high() == {11}


def test_only_a_move_in_a_known_direction_moves(bench):
    bench.start(armed=True)
    assert bench.send(Command("select", "forward"))
    assert bench.send(Command("switch", "forward"))
    assert not bench.send(Command("move", "up"))
    assert bench.changes == []


def test_a_move_needs_arming_and_something_to_move(bench, make_bench):
    assert not bench.start().send(FORWARD)
    assert bench.changes == []
    bare = make_bench(switches={"pins": {"yes": 16}})
    assert not bare.bank.can_move
    assert not bare.start(armed=True).send(FORWARD)


def test_a_flood_of_commands_never_latches_a_pin(bench):
    bench.start(armed=True)
    for _ in range(40):
        bench.send(FORWARD)
        bench.send(Command("move", "reverse"))
        bench.send(NURSE)
        bench.run(0.07)
    assert bench.waveform(17) == [(True, 0), (False, 1.55), (True, 1.82)]
    assert bench.waveform(27) == []
    assert bench.waveform(25)[:2] == [(True, 0), (False, 0.33)]


def test_a_halt_is_immediate_and_latched(bench):
    bench.start(armed=True).send(FORWARD)
    bench.send(NURSE)
    bench.run(0.01)
    assert bench.high() == {17, 25, 26}
    bench.bank.halt()
    assert bench.high() == set()
    count = len(bench.changes)
    bench.run(3)
    assert not bench.send(NURSE)
    assert len(bench.changes) == count
    assert bench.start().send(NURSE)


def test_disarming_ends_a_move_but_not_a_call_for_the_nurse(bench):
    bench.start(armed=True).send(FORWARD)
    bench.send(NURSE)
    bench.bank.set_armed(False)
    bench.bank.set_armed(True)
    assert bench.high() == {25}


def test_the_heartbeat_is_ten_hertz(bench):
    bench.start().run(0.22)
    expected = [(True, 0), (False, 0.05), (True, 0.1), (False, 0.15), (True, 0.2)]
    assert bench.waveform(26) == expected


def test_a_hung_session_loses_its_heartbeat_and_its_move(bench):
    bench.start(armed=True).send(FORWARD)
    bench.beating = False
    bench.run(1.2)
    assert bench.waveform(17) == [(True, 0), (False, 1.0)]
    assert bench.waveform(26)[-1] <= (False, 1.0)
    assert not bench.send(NURSE)
    bench.beating = True
    bench.run(0.01)
    assert bench.high() == {26}


def test_beats_end_a_move_even_if_ticks_have_stopped(bench):
    bench.start(armed=True).send(Command("move", "left"))
    bench.bank.beat(bench.now_s + 0.5)
    assert bench.high() == set()


def test_a_new_bank_is_neither_vouched_for_nor_armed(bench):
    bench.bank.release()
    assert not bench.send(NURSE)
    bench.bank.beat(bench.now_s)
    assert not bench.send(FORWARD)
    assert bench.send(NURSE)


def test_a_closed_bank_stays_closed(bench):
    bench.bank.close()
    assert bench.start(armed=True).bank.halted
    assert not bench.bank.call(NURSE, bench.now_s)


def test_a_move_that_one_output_fails_reaches_no_other(make_bench, far_end):
    bench = make_bench(wheelchair={}, serial={"port": far_end.port}).start(armed=True)
    far_end.take()
    bench.pins.factory.pin(DIRECTION_PINS["forward"]).function = "input"
    assert not bench.send(FORWARD)
    assert "MOVE" not in [line[2] for line in far_end.lines()]


def test_a_pin_that_fails_halts_the_others_and_is_retried(bench):
    bench.start(armed=True).send(FORWARD)
    bench.pins.factory.pin(25).function = "input"  # writing to it now raises
    assert not bench.send(NURSE)
    assert bench.high() == set()
    assert "GPIO 25" in bench.bank.problem
    bench.run(3)
    assert bench.start().bank.halted
    bench.pins.factory.pin(25).function = "output"
    bench.run(1.2)
    assert bench.bank.problem is None
    assert bench.bank.halted


def test_a_bank_without_outputs_needs_no_gpio_chip():
    with closing(OutputBank(OutputSettings(), open_pins(GpioSettings()))) as bank:
        bank.release()
        bank.beat(0.0)
        assert bank.send(Command("select", "yes"), 0.0)


def test_the_guard_ends_a_pulse_in_real_time(bench):
    times_s = []
    bench.pins.factory.watchers.append(lambda c: c.pin == 25 and times_s.append(c.time_s))
    with closing(OutputGuard(bench.bank)) as guard:
        guard.start()
        bench.bank.release()
        sent_s = time.monotonic()
        bench.bank.beat(sent_s)
        assert bench.bank.send(NURSE, sent_s)
        eventually(lambda: len(times_s) == 2)
        assert times_s[1] >= sent_s + 0.33
        eventually(lambda: guard.alive(time.monotonic()))
    assert bench.bank.halted
    assert not guard.alive(time.monotonic())


def test_a_guard_that_dies_leaves_the_bank_halted(bench, monkeypatch):
    deaths = []
    monkeypatch.setattr(threading, "excepthook", deaths.append)
    monkeypatch.setattr(bench.bank, "tick", lambda now_s: 1 / 0)
    bench.start(armed=True).send(FORWARD)
    with closing(OutputGuard(bench.bank)) as guard:
        guard.start()
        eventually(lambda: deaths)
        assert not bench.high() & set(DIRECTION_PINS.values())
