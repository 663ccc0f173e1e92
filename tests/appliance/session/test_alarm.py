"""Each cause of an alarm is named, and what the box has counted toward one outlasts a restart."""

from dataclasses import replace

import pytest

from appliance.config.session import SessionSettings
from appliance.session.actions import Emit
from appliance.session.events import Trouble
from appliance.session.session import Session
from appliance.storage._standing import Standing, read_standing, write_standing
from audio_out.events import CardReady
from firmware_bridge.amplifiers.events import BatteryLow, Connected
from firmware_bridge.outputs.command import Command
from firmware_bridge.pins.events import Pressed
from models.box.settings import StoppingRule
from tests.rigs.worlds import (
    CARD_LOST,
    LISTENING_PIN,
    NURSE_PIN,
    duty,
    events,
    has_said,
    on_duty,
    press,
    rest,
    selections,
    toward,
    wait,
    wired_world,
)


def alarm(world):
    return (world.request("status")["alarm"] or {}).get("cause", "")


def transcribed_alarms(world):
    return sum(entry["kind"] == "alarm" for entry in world.request("status")["transcript"])


def test_a_box_whose_sounds_never_end_says_that_it_is_not_asking(tmp_path):
    with on_duty(tmp_path) as world:
        world.card.play_until, struck_s = lambda *arguments: [], world.now_s
        assert world.run_until(lambda: not world.high[LISTENING_PIN], 50)
        assert world.now_s - struck_s > 40
        assert world.run_until(lambda: world.rises[NURSE_PIN], 62)
        assert "not asking" in alarm(world)


def test_another_amplifier_on_duty_rings_for_a_calibration(tmp_path):
    with on_duty(tmp_path) as world:
        info = world.box.session.eeg.amplifier
        world.post(Connected(replace(info, channels=tuple(f"E{n}" for n in range(8)))))
        assert world.run_until(lambda: world.rises[NURSE_PIN], 65)
        assert "another amplifier" in alarm(world)
        assert "another amplifier" in world.view.message


def test_a_cut_nurse_call_is_said_in_the_gaps_and_the_box_listens_on(tmp_path):
    with on_duty(tmp_path) as world:
        world.pins.factory.pin(NURSE_PIN).function = "input"  # writing to it now raises
        press(world, "call")
        assert world.run_until(lambda: has_said(world, "nurse call does not work"), 60)
        assert duty(world) == "warning"
        assert not has_said(world, "cannot hear")


def test_the_transcript_gets_an_alarm_once_however_long_it_rings_and_again_next_time(tmp_path):
    with on_duty(tmp_path) as world:
        for times in 1, 2:
            world.post(CARD_LOST)
            assert world.run_until(lambda times=times: len(events(world, "alarm")) == 2 * times, 95)
            assert transcribed_alarms(world) == times
            world.post(CardReady())
            wait(world, 35)


def test_a_warning_is_transcribed_once_and_start_only_acknowledges_it(tmp_path):
    with on_duty(tmp_path) as world:
        rest(world)
        world.post(BatteryLow(10))
        assert world.run_until(lambda: len(events(world, "alarm")) == 2, 35)
        assert transcribed_alarms(world) == 1
        assert has_said(world, "nearly empty")
        press(world)
        wait(world, 2)
        assert (duty(world), world.view.state) == ("listening", "resting")


def test_the_time_unheard_is_stored_and_steady_listening_forgives_it_and_the_restarts(tmp_path):
    write_standing(tmp_path, Standing(on=True, restarts=1))
    with wired_world(tmp_path) as world:
        world.post(CARD_LOST)
        wait(world, 20)
        assert 22 <= read_standing(tmp_path).unheard_s <= 26
        assert read_standing(tmp_path).restarts == 2
        world.post(CardReady())
        wait(world, 40)
        assert (read_standing(tmp_path).unheard_s, read_standing(tmp_path).restarts) == (0, 0)


@pytest.mark.parametrize(("restarts", "is_a_loop"), [(1, False), (2, True)])
def test_the_third_restart_is_named_only_until_the_box_has_been_up_a_while(
    tmp_path, restarts, is_a_loop
):
    write_standing(tmp_path, Standing(on=True, restarts=restarts, unheard_s=55))
    with wired_world(tmp_path) as world:
        world.post(CARD_LOST)
        wait(world, 2)
        assert ("keeps restarting" in alarm(world)) == is_a_loop
        wait(world, 10)
        assert "sound card" in alarm(world)


def test_a_latched_fault_is_named_in_its_alarm_with_what_to_do_next(tmp_path):
    with on_duty(tmp_path, resume=False) as world:
        world.post(CARD_LOST)
        assert world.run_until(lambda: events(world, "alarm"), 65)
        assert events(world, "alarm")[0]["cause"] == "sound"
        assert alarm(world).endswith("Check its cable. Then press Start.")
        assert world.view.message == "Stopped: hw:1 is gone."
        world.post(CardReady())
        wait(world, 1)
        over = "That is over now. Press Start."
        assert alarm(world).endswith(over) and world.view.message.endswith(over)
        assert world.spoken[-1].endswith(over)


def test_a_stuck_stop_that_comes_free_in_time_was_a_deliberate_one(tmp_path):
    with on_duty(tmp_path) as world:
        press(world, "stop")
        for reason in "The Stop button is held down.", None, "The buttons do not work.":
            wait(world, 3)
            world.post(Trouble("panel", reason))
        wait(world, 10)
        assert duty(world) == "off"


def test_the_call_switch_works_before_anything_has_loaded():
    session = Session(SessionSettings(), StoppingRule())
    session.handle(Pressed("call", 0.0), 0.0)
    assert Emit(Command("switch", "nurse", "Calling the nurse.")) in session.take_actions()


def test_the_call_switch_cuts_into_a_trial_and_says_the_menus_own_words(tmp_path):
    menu = tmp_path / "menu.toml"
    menu.write_text("title = 'Ward'\nitems = [{id = 'a', switch = 'nurse', say = 'Sister!'}]")
    with on_duty(tmp_path, menu=str(menu)) as world:
        press(world, "call")
        assert world.run_until(lambda: "Sister!" in world.spoken, 1)
        press(world, "call")  # a tremor
        assert (len(selections(world)), list(world.view.said)) == (1, ["Sister!"])
        world.wish = toward("a")
        assert world.run_until(lambda: len(world.view.said) == 2, 60)
