"""No check takes the call away, and no model answers for someone it was not made for."""

import resource

import pytest

from appliance.session.activities._fit import fit_key, note_fit, note_misfit
from appliance.session.activities.model_check import _is_chance
from appliance.session.events import _Improved
from appliance.session.view import State
from appliance.simulation.brain import Traits
from appliance.simulation.world import World
from appliance.storage.profiles import Profile
from tests.rigs.worlds import (
    KEEN,
    LISTENING_PIN,
    NURSE_PIN,
    has_said,
    install,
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


def test_a_check_that_plainly_fits_ends_after_two_trials_and_a_better_model_inherits_it(
    tmp_path,
):
    with wired_world(tmp_path, session=CHECKED) as world:
        press(world)
        assert world.run_until(lambda: world.view.state == State.SELECTING, 100)
        assert sum(words.startswith("Listen for") for words in world.spoken) == 2
        press(world, "stop")
        old = world.setup.model.sha256
        install(tmp_path, trained_model(seed=5))
        assert world.run_until(lambda: world.setup.model.sha256 != old, 5)
        world.post(_Improved(old, world.setup.model.sha256))
        press(world)
        assert world.run_until(lambda: world.view.state == State.SELECTING, 20)
        assert checks(world) == 1


def test_a_pass_for_another_listeners_model_outlasts_a_restart(tmp_path):
    Profile(tmp_path, "02").activate()
    for expected in 1, 0:
        with wired_world(tmp_path, session=CHECKED | {"check_every_hours": 0}) as world:
            press(world)
            assert world.run_until(lambda: world.view.state == State.SELECTING, 100)
            assert checks(world) == expected
            press(world, "stop")


def test_a_misfit_bars_the_model_until_a_check_passes(tmp_path):
    session = CHECKED | {"train_on_box": False}
    with wired_world(tmp_path, session=session) as world:
        for strength, message in (-4, "not fit today. Please calibrate."), (4, "The model fits."):
            world.listener.brain.traits = Traits(strength)
            world.run("check")
            assert world.view.message.endswith(message)
            assert world.request("ask", "Warm?")["ok"] == (strength > 0)


def test_each_models_pass_is_kept_until_it_misfits(tmp_path):
    with wired_world(tmp_path) as world:
        context = world.box.session.context
        for note, model in (note_fit, "a"), (note_fit, "b"), (note_fit, "c"), (note_misfit, "b"):
            note(context, model)
        assert set(context.standing.passed) == {fit_key(context, model) for model in "ac"}


def test_night_puts_the_check_off(tmp_path):
    with wired_world(tmp_path, session=CHECKED) as world:
        world.request("night", True)
        press(world)
        assert world.run_until(lambda: world.view.state == State.SELECTING, 20)
        assert not checks(world)


@pytest.mark.parametrize(
    ("request_", "state"), [(["rest"], "resting"), (["ask", "Warm?"], "selecting")]
)
def test_a_check_gives_way_to_rest_and_to_a_question(tmp_path, request_, state):
    with wired_world(tmp_path, session=CHECKED) as world:
        press(world)
        assert world.run_until(lambda: world.view.cue, 30)
        assert world.request(*request_)["ok"]
        assert world.run_until(lambda: world.view.state == state, 5)


def test_after_a_second_check_with_no_response_start_calibrates(tmp_path):
    with wired_world(tmp_path, session=CHECKED | {"train_on_box": False}) as world:
        world.obeys_cues = False
        for is_offered in False, True:
            press(world)
            assert world.run_until(lambda: world.view.state == State.CHECKING, 5)
            assert world.run_until(lambda: world.view.state == State.RESTING, 200)
            assert has_said(world, "press Start now to calibrate") == is_offered
        press(world)
        assert world.run_until(lambda: world.view.state == State.CALIBRATING, 5)
        assert not world.high[LISTENING_PIN]
        assert world.outputs.halted


@pytest.mark.parametrize(("lower", "is_chance"), [(22, False), (25, True), (35, True), (38, False)])
def test_only_scores_far_from_chance_tell_a_misfit_from_a_sleeper(lower, is_chance):
    """The targets outscore so many of 60 others. Under chance that is 30, give or take 2."""
    llrs = [*range(1, 61)] * 5 + [lower + 0.5] * 100 + [0] * 300
    assert _is_chance(llrs, [0] * 300 + [1] * 400) == is_chance
