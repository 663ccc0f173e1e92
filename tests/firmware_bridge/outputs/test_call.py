"""The call for help, which no halt forbids, and the contact that shows that the box can hear."""

import pytest

from firmware_bridge.outputs.command import Command

NURSE, ALARM = Command("switch", "nurse"), Command("alarm", "amplifier", "I cannot listen.")
NURSE_PIN, YES_PIN, LISTENING_PIN = 25, 16, 24
SWITCHES = {"pins": {"nurse": NURSE_PIN, "yes": YES_PIN, "listening": LISTENING_PIN}}


@pytest.mark.parametrize("command", [NURSE, ALARM])
def test_a_call_passes_a_halt_and_lasts_its_whole_pulse(make_bench, command):
    bench = make_bench(switches=SWITCHES)
    assert bench.bank.call(command, bench.now_s)
    bench.run(0.2)
    bench.bank.halt()
    bench.run(2)
    assert bench.changes == [(NURSE_PIN, True, 0), (NURSE_PIN, False, 0.5)]


@pytest.mark.parametrize("kind", ["select", "switch", "move"])
def test_nothing_else_passes_as_a_call(make_bench, kind):
    bench = make_bench(switches=SWITCHES, wheelchair={}).start(armed=True)
    assert not bench.bank.call(Command(kind, "forward" if kind == "move" else "yes"), bench.now_s)
    assert bench.changes == []


def test_the_end_of_the_duty_spares_nothing(make_bench):
    bench = make_bench(switches=SWITCHES).start()
    bench.bank.set_listening(True)
    bench.bank.call(NURSE, bench.now_s)
    bench.run(0.1)
    assert bench.high() == {NURSE_PIN, LISTENING_PIN}
    bench.bank.end_duty()
    assert bench.high() == set()


def test_a_halt_spares_the_call_alone(make_bench):
    bench = make_bench(switches=SWITCHES).start()
    bench.send(Command("select", "yes"))
    bench.bank.call(NURSE, bench.now_s)
    bench.bank.halt()
    assert bench.high() == {NURSE_PIN}


def test_the_listening_contact_opens_when_a_pin_beside_it_fails(make_bench):
    bench = make_bench(switches=SWITCHES).start()
    bench.bank.set_listening(True)
    bench.run(0.1)
    bench.pins.factory.pin(YES_PIN).function = "input"  # writing to it now raises
    bench.send(Command("select", "yes"))
    assert bench.high() == set()


def test_the_listening_contact_opens_when_the_session_hangs(make_bench):
    bench = make_bench(switches=SWITCHES)
    bench.bank.set_listening(True)
    bench.run(1)
    bench.beating = False
    bench.run(3)
    assert bench.waveform(LISTENING_PIN) == [(True, 0), (False, 2)]


def test_the_serial_line_tells_the_alarm_from_the_listeners_call(make_bench, far_end):
    bench = make_bench(serial={"port": far_end.port})
    far_end.take()
    assert not bench.bank.can_switch("nurse")
    bench.bank.call(NURSE, bench.now_s)
    bench.bank.call(ALARM, bench.now_s)
    assert [line[2:4] for line in far_end.lines()] == [["SWITCH", "nurse"], ["ALARM", "amplifier"]]


def test_a_call_that_cannot_get_out_opens_the_listening_contact(make_bench, far_end):
    serial = {"port": far_end.port, "nurse_call": True}
    bench = make_bench(serial=serial, switches={"pins": {"listening": LISTENING_PIN}}).start()
    bench.bank.set_listening(True)
    bench.run(1)
    assert (bench.bank.call_is_cut, bench.high()) == (False, {LISTENING_PIN})
    far_end.unplug()
    bench.run(1)
    assert (bench.bank.call_is_cut, bench.high()) == (True, set())
    assert not bench.bank.call(NURSE, bench.now_s)
