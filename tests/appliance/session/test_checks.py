"""No check takes the call away, and no model answers for someone it was not made for."""

import resource

import pytest

from appliance.session.view import State
from appliance.simulation.brain import Traits
from appliance.simulation.world import World
from appliance.storage.profiles import Profile
from tests.rigs.worlds import (
    KEEN,
    NURSE_PIN,
    has_said,
    press,
    quick_config,
    selections,
    toward,
    trained_model,
    wait,
    wired_world,
)

CHECKED = {"menu": "yes-no", "check_every_hours": 12, "wake_offer_every_s": 5}


def checks(world):
    return sum("a short check" in sentence for sentence in world.spoken)


def test_a_check_that_nobody_attends_to_is_put_off_until_they_wake(tmp_path):
    with wired_world(tmp_path, session=CHECKED) as world:
        world.obeys_cues = False
        press(world)
        assert world.run_until(lambda: world.view.state == State.RESTING, 200)
        assert not has_said(world, "does not fit")
        world.obeys_cues, world.wish = True, toward("yes")
        assert world.run_until(lambda: selections(world), 150)
        assert checks(world) == 2
        assert has_said(world, "The model fits.")


def test_the_nurse_can_be_called_in_the_middle_of_a_check(tmp_path):
    with wired_world(tmp_path, session=CHECKED) as world:
        world.obeys_cues, world.wish = False, toward("nurse")
        press(world)
        assert world.run_until(lambda: world.rises[NURSE_PIN], 60)


def test_after_a_misfit_only_a_call_is_taken_and_start_calibrates(tmp_path):
    session = CHECKED | {"calibration_rounds": 72, "train_on_box": False}  # so, no repair
    with wired_world(tmp_path, session=session, model=trained_model(), traits=KEEN) as world:
        world.listener.brain.traits = Traits(-4)
        press(world)
        assert world.run_until(lambda: world.view.state == State.RESTING, 200)
        assert "does not fit" in world.view.message
        assert world.request("status")["duty"] == "listening"
        assert not world.request("ask", "Warm?")["ok"]
    with wired_world(tmp_path, session=session) as world:  # a restart does not forget it
        world.obeys_cues, world.wish = False, toward("yes")
        wait(world, 60)
        assert not selections(world)
        world.wish = toward("nurse")
        assert world.run_until(lambda: world.rises[NURSE_PIN], 150)
        world.wish = toward(None)
        assert world.run_until(lambda: world.view.state == State.RESTING, 150)
        press(world)
        assert world.run_until(lambda: world.view.state == State.CALIBRATING, 20)
        assert world.request("status")["duty"] == "starting"


def test_a_passed_check_counts_until_it_expires(tmp_path):
    with wired_world(tmp_path, session=CHECKED | {"check_every_hours": 0.02}) as world:
        for pause_s, expected in [(0, 1), (0, 1), (80, 2)]:
            wait(world, pause_s)
            press(world)
            assert world.run_until(lambda: world.view.state == State.SELECTING, 100)
            assert checks(world) == expected
            press(world, "stop")


@pytest.mark.parametrize("attends_to_the_check", [True, False])
def test_another_listeners_model_answers_only_after_a_check(tmp_path, attends_to_the_check):
    Profile(tmp_path, "02").activate()
    with wired_world(tmp_path, session=CHECKED | {"check_every_hours": 0}) as world:
        world.obeys_cues, world.wish = attends_to_the_check, lambda dialogue, question: 0
        press(world)
        assert world.run_until(lambda: selections(world), 200) == attends_to_the_check
        assert has_said(world, "trained on listener 01")


def test_no_recording_is_claimed_that_the_disk_refused(tmp_path):
    config = quick_config(tmp_path, calibration_rounds=12, train_on_box=False)
    with World(config, render=False) as world:
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
        try:
            world.run("calibrate")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert "could not be stored" in world.view.message
