"""From Start to a deliberate Stop the box listens, is about to, or rings."""

import os
import resource
from contextlib import contextmanager

import pytest

from appliance.session._duty import TRANSITIONS, Duty
from appliance.session.events import Trouble
from appliance.session.view import State
from appliance.simulation.intent import Speller
from appliance.storage._standing import read_standing, write_standing
from appliance.storage.profiles import find_profile
from audio_out.events import CardReady
from firmware_bridge.amplifiers.events import BatteryLow
from firmware_bridge.pins.events import Switched
from tests.rigs.worlds import (
    CARD_LOST,
    LISTENING_PIN,
    NURSE_PIN,
    YES_PIN,
    break_up_the_sound,
    duty,
    events,
    loosen,
    on_duty,
    press,
    selections,
    toward,
    wait,
    wired_world,
)


def moves(world):
    return [message for message in selections(world) if message["kind"] == "move"]


def lose_the_card(world):
    world.post(CARD_LOST)
    return lambda: world.post(CardReady())


def take_off_the_cap(world):
    return loosen(world, *range(8))


def turn_the_volume_off(world):
    world.request("volume", 0)
    return lambda: world.request("volume", 0.5)


@pytest.mark.parametrize(
    ("strike", "cause"),
    [
        (lose_the_card, "sound"),
        (take_off_the_cap, "electrodes"),
        (turn_the_volume_off, "volume"),
        (break_up_the_sound, "signal"),
    ],
)
def test_a_box_that_cannot_listen_rings_until_it_can(tmp_path, strike, cause):
    with on_duty(tmp_path) as world:
        assert world.high[LISTENING_PIN]
        struck_s, mend = world.now_s, strike(world)
        assert world.run_until(lambda: not world.high[LISTENING_PIN], 10)
        assert world.run_until(lambda: len(world.rises[NURSE_PIN]) == 2, 100)
        assert 59.9 <= world.rises[NURSE_PIN][0] - struck_s < 70
        assert {alarm["cause"] for alarm in events(world, "alarm")} == {cause}
        assert any("I cannot hear the listener" in words for words in world.spoken)
        assert not selections(world)

        mend()
        assert world.run_until(lambda: duty(world) == "listening", 20)
        world.wish = toward("2")
        assert world.run_until(lambda: selections(world), 60)
        assert len(world.rises[NURSE_PIN]) == 2
        assert world.high[LISTENING_PIN]


def test_an_acknowledged_alarm_comes_back_if_nothing_is_mended(tmp_path):
    with on_duty(tmp_path) as world:
        world.post(CARD_LOST)
        assert world.run_until(lambda: world.rises[NURSE_PIN], 65)
        assert not world.request("status")["alarm"]["acknowledged"]
        world.request("acknowledge")
        assert world.request("status")["alarm"]["acknowledged"]
        for _ in range(890):
            world.step(1)
        assert len(world.rises[NURSE_PIN]) == 1
        assert world.run_until(lambda: len(world.rises[NURSE_PIN]) == 2, 15)
        press(world, "stop")
        wait(world, 65)
        assert (len(world.rises[NURSE_PIN]), duty(world)) == (2, "off")


def test_spells_of_listening_too_short_for_a_call_count_as_none(tmp_path):
    with on_duty(tmp_path) as world:
        for _ in range(9):
            world.post(CARD_LOST)
            wait(world, 1)
            world.post(CardReady())
            wait(world, 9)
        assert world.rises[NURSE_PIN]


def test_a_nearly_empty_battery_rings_and_the_box_listens_on(tmp_path):
    with on_duty(tmp_path) as world:
        world.post(BatteryLow(13))
        wait(world, 1)
        assert not world.rises[NURSE_PIN]
        world.post(BatteryLow(7))
        world.wish = toward("2")
        assert world.run_until(lambda: selections(world), 60)
        assert (duty(world), events(world, "alarm")[0]["cause"]) == ("warning", "battery")
        world.request("acknowledge")
        rung = len(world.rises[NURSE_PIN])
        world.post(CARD_LOST)  # that is news, and was not acknowledged
        assert world.run_until(lambda: len(world.rises[NURSE_PIN]) > rung, 65)


def test_a_restart_keeps_the_menu_and_the_text_until_stop(tmp_path):
    with on_duty(tmp_path, menu="home") as world:
        world.wish = Speller("zebra").wanted_slot
        assert world.run_until(lambda: world.setup.dialogue.text == "z", 200)
    with wired_world(tmp_path, session={"menu": "home", "check_every_hours": 12}) as world:
        assert world.run_until(lambda: world.view.probabilities, 9)
        assert world.view.state == State.SELECTING
        assert (world.setup.dialogue.path, world.setup.dialogue.text) == (("speller",), "z")
        press(world, "stop")
    with wired_world(tmp_path) as world:
        wait(world, 5)
        assert (world.view.state, duty(world)) == (State.READY, "off")


def test_without_resume_a_restart_is_latched_and_rings(tmp_path):
    with on_duty(tmp_path, resume=False):
        pass
    with wired_world(tmp_path, session={"resume": False}) as world:
        assert world.run_until(lambda: world.rises[NURSE_PIN], 60)
        assert world.view.state == State.READY
        press(world)
        assert duty(world) == "listening"


def test_a_crash_loop_rings(tmp_path):
    with on_duty(tmp_path):
        pass
    rang = []
    for _ in range(6):
        with wired_world(tmp_path) as world:
            wait(world, 10)
            rang.append(any("keeps restarting" in words for words in world.spoken))
    assert rang[:3] == [False] * 3
    assert rang[-1]


def test_the_stop_hook_rings_for_a_daemon_that_never_comes_up(tmp_path, sabci):
    with on_duty(tmp_path / "state"):
        pass
    config = tmp_path / "sabci.toml"
    with serial_far_end() as (port, read):
        config.write_text(f'state_dir = "state"\n[outputs.serial]\nport = "{port}"\n')
        sabci("setup", "outputs", "--neutral", "--config", config)
        assert b"ALARM" not in read()
        standing = read_standing(tmp_path / "state")
        standing.unheard_s = 55  # after ten more such deaths
        write_standing(tmp_path / "state", standing)
        sabci("setup", "outputs", "--neutral", "--config", config)
        assert b",ALARM,program," in read()


@contextmanager
def serial_far_end():
    master, slave = os.openpty()
    try:
        yield os.ttyname(slave), lambda: os.read(master, 65536)
    finally:
        os.close(master)
        os.close(slave)


def test_the_duty_is_stored_on_a_full_disk(tmp_path):
    with wired_world(tmp_path, session={"record_use": False}) as world:
        wait(world, 3)
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
        try:
            press(world)
            stored = [read_standing(tmp_path).on]
            press(world, "stop")
            stored.append(read_standing(tmp_path).on)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert stored == [True, False]
        wait(world, 6)
        assert not (tmp_path / "duty.unsaved").is_symlink()


def spike(world):
    world.outputs.halt()


def brief_fault(world):
    world.post(CARD_LOST)
    world.post(CardReady())


def brief_pause(world):
    mend = take_off_the_cap(world)
    assert world.run_until(lambda: world.view.message.startswith("Paused"), 20)
    mend()


@pytest.mark.parametrize("strike", [spike, brief_fault, brief_pause])
def test_motion_does_not_resume_until_the_switch_goes_off_and_on(tmp_path, strike):
    with on_duty(tmp_path, menu="home") as world:
        world.post(Switched("arm", True))
        world.wish = toward("forward")
        assert world.run_until(lambda: "go ahead" in world.view.labels.values(), 90)
        strike(world)
        assert world.run_until(lambda: any("not armed" in said for said in world.view.said), 60)
        assert not moves(world)
        assert world.request("status")["must_rearm"]
        world.post(Switched("arm", False))
        world.post(Switched("arm", True))
        assert world.run_until(lambda: moves(world), 60)


def test_a_switch_that_is_found_on_does_not_arm(tmp_path):
    with wired_world(tmp_path) as world:
        world.post(Switched("arm", True, initial=True))
        press(world)
        assert world.run_until(lambda: "arming switch" in world.spoken[-1], 10)
        assert not world.request("status")["armed"]


def test_an_open_stop_loop_lets_only_the_call_through(tmp_path):
    with on_duty(tmp_path, menu="yes-no") as world:
        world.post(Switched("stop_loop", False))
        world.wish = toward("yes")
        assert world.run_until(lambda: world.view.said, 60)
        world.wish = toward("nurse")
        assert world.run_until(lambda: world.rises[NURSE_PIN], 90)
        assert not world.rises[YES_PIN]
        assert not events(world, "alarm")


def test_a_stop_that_is_never_released_is_no_deliberate_stop(tmp_path):
    with on_duty(tmp_path) as world:
        press(world, "stop")
        wait(world, 3)
        world.post(Trouble("panel", "The Stop button is held down."))
        assert world.run_until(lambda: duty(world) == "listening", 8)
        world.request("stop")
        wait(world, 15)
        assert duty(world) == "off"


def test_the_call_switch_rings_and_wakes(tmp_path):
    with on_duty(tmp_path) as world:
        world.request("rest")
        assert world.run_until(lambda: world.view.state == State.RESTING, 10)
        press(world, "call")
        assert world.rises[NURSE_PIN]
        assert world.view.state == State.SELECTING
        press(world, "stop")
        wait(world, 6)
        press(world, "call")
        assert len(world.rises[NURSE_PIN]) == 2


def test_a_faint_volume_rises_no_further_than_it_must(tmp_path):
    find_profile(tmp_path).remember(volume=0.08)
    with wired_world(tmp_path) as world:
        assert world.request("status")["volume"] == 0.1


@pytest.mark.parametrize("check_every_hours", [0, 8])
def test_a_long_pause_is_no_stall(check_every_hours, tmp_path):
    session = {"pause_s": 55, "check_every_hours": check_every_hours}
    with wired_world(tmp_path, session=session) as world:
        world.wish = toward("1")
        press(world)
        assert world.run_until(lambda: len(selections(world)) == 2, 400)
        assert len(world.rises[LISTENING_PIN]) == 1


def test_silence_outlasts_neither_start_nor_a_restart(tmp_path):
    find_profile(tmp_path).remember(volume=0.0)
    with wired_world(tmp_path) as world:
        assert world.request("status")["volume"] == 0.7
        world.request("volume", 0.4)
        world.request("volume", 0)
        assert not world.request("practice")["ok"]
        assert world.request("start")["ok"]
        assert world.request("status")["volume"] == 0.4


def test_start_waits_for_a_new_listeners_setup(tmp_path):
    with wired_world(tmp_path) as world:
        world.request("listener", "02")
        assert not world.request("start")["ok"]
        assert duty(world) == "off"


def test_the_manual_shows_the_table_of_transitions(pytestconfig):
    rows = (pytestconfig.rootpath / "docs/builder/running.md").read_text().splitlines()
    for state in Duty:
        moves = "; ".join(f"{change}: `{to}`" for change, to in TRANSITIONS[state].items())
        assert any(row.startswith(f"| `{state}` |") and moves in row for row in rows), moves
