import time
from contextlib import closing
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import BridgeError
from firmware_bridge.pins.contact import Contact
from firmware_bridge.pins.events import Pressed, Switched
from firmware_bridge.pins.factory import open_pins
from firmware_bridge.pins.panel import Panel
from firmware_bridge.pins.settings import GpioSettings, PanelSettings
from tests.rigs.output_bench import eventually

START, STOP, LED, ANSWER, ARM, LOOP = 5, 6, 12, 13, 19, 20
SETTINGS = PanelSettings(
    start_pin=START, stop_pin=STOP, led_pin=LED, answer_pin=ANSWER, arm_pin=ARM, stop_loop_pin=LOOP
)
bounces = st.lists(st.tuples(*[st.floats(1e-5, 0.02)] * 2), max_size=8)


class Front:
    def __init__(self, pins):
        self.pins, self.events, self.halts = pins, [], []
        self.set = pins.factory.set_contact
        self.set(LOOP, True)

    def open(self):
        return closing(Panel(SETTINGS, self.pins, self.events.append, lambda: self.halts.append(1)))

    def presses(self):
        return [event.button for event in self.events if isinstance(event, Pressed)]


@pytest.fixture
def front():
    with closing(open_pins(GpioSettings(backend="virtual"))) as pins:
        yield Front(pins)


@given(bounces, bounces, st.sampled_from([None, True, False]))
def test_a_bouncing_contact_closes_once_and_opens_once(closing_s, opening_s, urgent):
    contact, changes = Contact(False, 0.0, urgent), []
    for level, start_s, gaps_s in [(True, 1.0, closing_s), (False, 2.0, opening_s)]:
        for edge, time_s in enumerate(accumulate(sum(gaps_s, ()), initial=start_s)):
            changes += contact.see(level == (edge % 2 == 0), time_s)
        changes += contact.see(level, start_s + 0.9)
    assert [level for level, _ in changes] == [True, False]
    if urgent is not None:
        assert (urgent, 1.0 if urgent else 2.0) in changes  # on the very first edge


def test_a_spike_is_no_press():
    contact = Contact(False, 0.0)
    assert contact.see(True, 1.0) + contact.see(False, 1.01) + contact.see(False, 2.0) == []


@pytest.mark.parametrize(("pin", "button"), [(START, "start"), (ANSWER, "answer")])
def test_a_press_bears_the_time_of_its_edge(front, pin, button):
    with front.open():
        before_s = time.monotonic()
        front.set(pin, True)
        after_s = time.monotonic()
        assert eventually(front.presses) == [button]
    assert before_s <= front.events[-1].time_s <= after_s
    assert not front.halts


@pytest.mark.parametrize(
    ("pin", "closed", "words"), [(STOP, True, "held down"), (LOOP, False, "loop is open")]
)
def test_stop_halts_within_the_edge_and_for_as_long_as_it_lasts(front, pin, closed, words):
    with front.open() as panel:
        assert panel.problem is None
        front.set(pin, closed)
        assert front.halts
        eventually(lambda: len(front.halts) > 3)
        assert words in panel.problem
        assert len(front.events) == 3  # two first levels, and this once
        front.set(pin, not closed)
        eventually(lambda: panel.problem is None)


def test_stop_works_when_the_back_end_reports_no_edges(front):
    with front.open():
        front.pins.factory.pin(STOP).when_changed = None
        front.set(STOP, True)
        assert eventually(front.presses) == ["stop"]
        assert front.halts


def test_a_start_button_stuck_from_boot_starts_nothing_until_pressed_anew(front):
    front.set(START, True)
    with front.open():
        front.set(ANSWER, True)
        assert eventually(front.presses) == ["answer"]
        front.set(START, False)
        time.sleep(0.05)
        front.set(START, True)
        eventually(lambda: front.presses() == ["answer", "start"])


def test_switches_report_their_first_level_and_disarming_is_immediate(front):
    with front.open():
        assert front.events == [Switched("stop_loop", True), Switched("arm", False)]
        front.set(ARM, True)
        eventually(lambda: front.events[-1] == Switched("arm", True))
        front.set(ARM, False)
        assert front.events[-1] == Switched("arm", False)


def test_the_led_blinks_for_a_fault_is_steady_when_ready_and_dark_at_the_end(front):
    changes = []
    front.pins.factory.watchers.append(changes.append)
    with front.open() as panel:
        panel.show("fault")
        eventually(lambda: len(changes) > 6)
        panel.show("ready")
        time.sleep(0.25)
        eventually(lambda: changes[-1].high)
        count = len(changes)
        time.sleep(0.5)
        assert len(changes) == count
    assert (changes[-1].pin, changes[-1].high) == (LED, False)


def test_a_pin_in_use_is_named_and_the_others_are_given_back(front):
    with closing(front.pins.output(ARM, "a test")), pytest.raises(BridgeError, match="GPIO 19"):
        front.open()
    with front.open() as panel:
        assert panel.alive(time.monotonic())


def test_arming_needs_a_way_to_stop():
    with pytest.raises(ValueError, match="stop_pin or stop_loop_pin"):
        PanelSettings(arm_pin=19)


def test_a_spike_on_stop_halts_and_is_no_press(front, monkeypatch):
    monkeypatch.setattr("firmware_bridge.pins.contact.SETTLE_S", 30.0)  # however slow this test is
    with front.open():
        front.set(STOP, True)
        front.set(STOP, False)
        assert front.halts
    assert not front.presses()
