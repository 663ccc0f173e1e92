"""The duty's clocks and the arming switch, second by second."""

import pytest

from appliance.session._arming import Arming
from appliance.session._duty import Duty, Watch
from appliance.session.events import Trouble
from firmware_bridge.pins.events import Switched

DEAF, BATTERY, CUT = (Trouble(part, "broken") for part in ("amplifier", "battery", "call"))


class Clocked(Watch):
    def __init__(self, **past):
        super().__init__()
        self.now_s, self.rung = 100, []
        self.start(**past)

    def live(self, seconds, obstacle=None, threat=None, calibrating=False):
        for _ in range(seconds):
            self.now_s += 1
            self.see(self.now_s, obstacle, threat, calibrating=calibrating)
            self.rung += [self.now_s - 100] * self.ring_is_due(self.now_s)
        return self.duty


def test_it_rings_after_a_minute_and_then_every_half():
    watch = Clocked()
    watch.live(10)
    assert watch.live(59, DEAF) is Duty.RECOVERING
    assert watch.live(70, DEAF) is Duty.RINGING
    assert (watch.rung, watch.cause) == ([70, 100, 130], DEAF)
    assert watch.live(1) is Duty.LISTENING


def test_an_acknowledgement_lasts_a_quarter_of_an_hour_and_only_for_that_spell():
    watch = Clocked()
    watch.live(61, DEAF)
    watch.acknowledge(watch.now_s)
    assert watch.live(899, DEAF) is Duty.ACKNOWLEDGED
    assert watch.live(1, DEAF) is Duty.RINGING
    watch.acknowledge(watch.now_s)
    watch.live(30)
    watch.live(60, DEAF)
    assert watch.rung == [61, 961, 1051]


def test_a_known_threat_silences_neither_another_nor_deafness():
    watch = Clocked()
    assert watch.live(2, threat=BATTERY) is Duty.WARNING
    watch.acknowledge(watch.now_s)
    assert watch.live(5, threat=BATTERY) is Duty.LISTENING
    assert watch.live(1, threat=CUT) is Duty.WARNING
    assert watch.live(1, DEAF, BATTERY) is Duty.RINGING
    assert watch.rung == [1, 8]


@pytest.mark.parametrize(("heard_s", "first_ring_s"), [(29, [147]), (30, [])])
def test_after_two_lapses_a_short_spell_of_listening_counts_as_deaf(heard_s, first_ring_s):
    watch = Clocked()
    for _ in range(10):
        watch.live(heard_s)
        watch.live(10, DEAF)
    assert watch.rung[:1] == first_ring_s


@pytest.mark.parametrize(("restarts", "rings"), [(1, False), (2, True)])
def test_deafness_counts_on_across_restarts(restarts, rings):
    watch = Clocked(unheard_s=45, restarts=restarts)
    watch.live(1, DEAF)
    watch.live(20)
    watch.live(2, DEAF)
    assert watch.rings == rings


def test_a_calibration_may_take_an_hour():
    watch = Clocked()
    watch.live(50, DEAF)
    assert watch.live(3599, DEAF, calibrating=True) is Duty.STARTING
    assert watch.unheard_s == 0
    assert watch.live(1, DEAF, calibrating=True) is Duty.RINGING


def test_stop_forgets_and_a_second_start_does_not():
    watch = Clocked()
    watch.live(50, DEAF)
    watch.start()
    assert watch.live(11, DEAF) is Duty.RINGING
    watch.stop()
    assert (watch.on, watch.unheard_s, watch.cause) == (False, 0, None)
    watch.start()
    assert watch.live(60, DEAF) is Duty.RECOVERING
    assert watch.live(1, DEAF) is Duty.RINGING
    assert watch.rung == [61, 122]


def test_only_a_switch_that_was_seen_to_close_arms():
    arming, seen = Arming(), []
    on, off, found_on = Switched("arm", True), Switched("arm", False), Switched("arm", True, True)
    for step in None, found_on, on, off, on, "fault", on, off, "fault", on:
        if step:
            arming.lapse() if step == "fault" else arming.see(step)
        seen.append("armed" if arming.armed else "lapsed" if arming.lapsed else "off")
    assert " ".join(seen) == "off lapsed lapsed off armed lapsed lapsed off off armed"
