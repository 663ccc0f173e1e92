"""What Start and Stop do in each state, and what the caregiver is told."""

from dataclasses import replace

import pytest

from appliance.session.events import Trouble
from appliance.session.view import State
from appliance.simulation.world import World
from appliance.storage._judges_memory import read_judges_memory
from appliance.storage._standing import Standing, read_standing, write_standing
from audio_out.events import CardReady
from firmware_bridge.amplifiers.events import Connected, Lost
from firmware_bridge.pins.events import Switched
from models.box._judge.logged import logged_trials
from models.box.settings import StoppingRule
from tests.rigs.worlds import (
    CARD_LOST,
    LISTENING_PIN,
    duty,
    events,
    has_said,
    on_duty,
    press,
    quick_config,
    ready_world,
    rest,
    selections,
    toward,
    wait,
    wired_world,
)


def test_stop_is_spoken_only_if_something_stopped_and_leaves_nothing_owed(tmp_path):
    with wired_world(tmp_path, session={"check_every_hours": 12}) as world:
        press(world, "stop")
        assert (world.view.message, has_said(world, "Stopped")) == ("Ready. Press Start.", False)
        assert not world.rises[LISTENING_PIN]
        press(world)
        assert world.run_until(lambda: world.view.cue, 30)
        rest(world)
        press(world, "stop")
        assert list(world.spoken) == ["Stopped."]
    assert read_standing(tmp_path) == Standing(listener="01")


def test_with_no_usable_model_start_takes_no_duty(tmp_path):
    with World(quick_config(tmp_path / "new"), render=False) as world:
        assert world.view.message.endswith("Press Start to calibrate.")
        press(world)
        assert duty(world) == "off"
    with ready_world(tmp_path / "other") as world:
        info = world.box.session.eeg.amplifier
        world.box.handle(Connected(replace(info, rate_hz=2 * info.rate_hz)), world.now_s)
        assert world.request("start")["ok"]
        assert duty(world) == "off"
        assert "another amplifier" in world.view.message


@pytest.mark.parametrize(("resume", "then"), [(True, "listening"), (False, "off")])
def test_start_with_a_part_missing_begins_when_it_is_back_if_the_box_may_resume(
    tmp_path, resume, then
):
    with wired_world(tmp_path, session={"resume": resume}) as world:
        world.post(CARD_LOST)
        world.step()
        assert not world.request("start")["ok"]
        assert read_standing(tmp_path).on == resume
        assert ("busy" in world.request("practice")["message"]) == resume
        world.post(CardReady())
        wait(world, 6)
        assert duty(world) == then


def test_start_warns_of_an_unwired_call_though_the_menu_has_none(tmp_path):
    with ready_world(tmp_path) as world:
        press(world)
        assert world.run_until(lambda: has_said(world, "nurse switch is not wired"), 10)


def test_each_activity_needs_its_own_parts(tmp_path):
    with wired_world(tmp_path) as world:
        world.box.handle(Lost("No bytes.", "It has stopped."), world.now_s)
        assert not world.request("check")["ok"]
        assert world.request("speakers")["ok"]
        world.box.handle(Switched("stop_loop", False), world.now_s)
        assert not world.box.session.running


def test_a_fault_is_spoken_once_and_then_that_the_box_listens_again(tmp_path):
    with on_duty(tmp_path) as world:
        world.spoken.clear()
        for reason in "one detail", "another":
            world.post(Trouble("screen", reason, "The screen is off."))
            wait(world, 3)
        assert (world.view.state, world.view.message) == (State.FAULT, "Not listening. another")
        world.post(Trouble("screen", "a third", "The screen is slow."))
        wait(world, 3)
        world.post(Trouble("screen", None))
        wait(world, 3)
        expected = ["The screen is off.", "The screen is slow.", "Listening again."]
        assert list(world.spoken)[:3] == expected
        press(world, "stop")
        assert world.view.state == State.READY


def test_a_sleeper_is_told_of_a_fault_unless_it_is_the_amplifiers(tmp_path):
    with on_duty(tmp_path) as world:
        rest(world)
        world.post(Trouble("screen", "The screen is off."))
        assert world.run_until(lambda: has_said(world, "The screen is off."), 2)


def test_an_amplifier_that_starts_again_ends_the_trial_and_its_recording(tmp_path):
    with on_duty(tmp_path) as world:
        world.post(Connected(world.box.session.eeg.amplifier))
        first = world.box.recordings.path
        assert world.run_until(lambda: has_said(world, "The amplifier started again."), 10)
        assert world.run_until(lambda: world.box.recordings.path != first, 10)


@pytest.mark.parametrize(("part", "stays_armed"), [("room", True), ("outputs", False)])
@pytest.mark.parametrize("armed_meanwhile", [False, True])
def test_any_fault_or_repair_disarms_but_the_rooms(tmp_path, part, stays_armed, armed_meanwhile):
    with on_duty(tmp_path) as world:
        session = world.box.session
        steps = [Trouble(part, "It is gone."), Switched("arm", True), Trouble(part, None)]
        for event in steps if armed_meanwhile else steps[1::-1]:
            session.handle(event, world.now_s)
        assert session.context.armed == stays_armed


@pytest.mark.parametrize(("listener", "path"), [("01", ("needs",)), ("02", ())])
def test_a_restart_goes_back_to_the_menu_only_for_the_same_listener(tmp_path, listener, path):
    write_standing(tmp_path, Standing(on=True, listener=listener, path=("needs",)))
    with wired_world(tmp_path, session={"menu": "home"}) as world:
        assert world.setup.dialogue.path == path


def test_what_the_judge_has_learnt_outlasts_stop_and_a_restart(tmp_path):
    with on_duty(tmp_path) as world:
        world.wish = toward("2")
        assert world.run_until(lambda: selections(world), 60)
        press(world, "stop")
        learnt = read_judges_memory(world.setup.profile)
    assert learnt["background"]["epochs"] > 0
    with wired_world(tmp_path) as world:
        assert world.box.session.context.judge.memory() == learnt
        press(world)
        assert world.run_until(lambda: world.view.probabilities, 30)
    assert logged_trials(world.box.recordings.path, StoppingRule())[1].memory == learnt


def test_a_question_outlasts_a_long_fault_that_is_over(tmp_path):
    with on_duty(tmp_path) as world:
        world.post(CARD_LOST)
        wait(world, 20)
        world.post(CardReady())
        assert world.run_until(lambda: duty(world) == "listening", 10)
        world.wish = lambda dialogue, question: 0 if dialogue.enquiry else None
        world.request("ask", "Warm?")
        assert world.run_until(lambda: events(world, "answer"), 40)
        assert events(world, "answer")[0]["answer"] == "yes"
