"""What is said and recorded while the cap is off."""

import pytest

from appliance.session.view import State
from tests.rigs.worlds import has_said, loosen, on_duty, press, ready_world, rest, wait, wired_world


def pauses(world):
    return sum(words.startswith("Paused") for words in world.spoken)


def take_off_the_cap(world):
    put_back = loosen(world, *range(8))
    assert world.run_until(lambda: "Paused" in world.view.message, 40)
    return put_back


def test_a_long_pause_on_duty_is_said_once_and_recorded_for_a_minute(tmp_path):
    with on_duty(tmp_path) as world:
        eeg, put_back = world.box.session.eeg, take_off_the_cap(world)
        wait(world, 1)
        assert (pauses(world), has_said(world, "Too little signal")) == (1, False)
        wait(world, 57)
        assert eeg.run
        wait(world, 66)
        assert (pauses(world), eeg.run) == (1, None)
        put_back()
        assert world.run_until(lambda: has_said(world, "The signal is back."), 10)
        assert eeg.run == ("use", world.setup.model, True)


def test_a_calibration_keeps_its_one_recording_through_a_pause_and_reminds(tmp_path):
    with ready_world(tmp_path) as world:
        world.request("calibrate")
        assert world.run_until(lambda: world.view.cue, 30)
        run, put_back = world.box.session.eeg.run_id, take_off_the_cap(world)
        wait(world, 122)
        assert pauses(world) == 2
        put_back()
        assert world.run_until(lambda: world.view.state == State.CALIBRATING, 10)
        assert world.box.session.eeg.run_id is run


@pytest.mark.parametrize(("off_s", "is_spoken"), [(15, False), (32, True)])
def test_a_sleeper_who_turns_over_is_not_spoken_to(tmp_path, off_s, is_spoken):
    with on_duty(tmp_path) as world:
        rest(world)
        put_back = take_off_the_cap(world)
        wait(world, off_s)
        put_back()
        assert world.run_until(lambda: world.view.state == State.RESTING, 10)
        wait(world, 3)
        assert len(world.spoken) == 2 * is_spoken


def test_one_bad_electrode_is_named_once_and_not_to_a_sleeper(tmp_path):
    with on_duty(tmp_path, wake_offer_every_s=3) as world:
        rest(world)
        loosen(world, 1)
        wait(world, 20)
        assert not world.spoken
        press(world)
        wait(world, 45)
        assert sum("C3" in words for words in world.spoken) == 1


@pytest.mark.parametrize("back_after_s", [1, 15])
def test_start_gives_the_electrodes_ten_seconds_and_then_waits_on_duty(tmp_path, back_after_s):
    with wired_world(tmp_path) as world:
        put_back = loosen(world, *range(8))
        wait(world, 6)
        press(world)
        wait(world, back_after_s)
        put_back()
        assert world.run_until(lambda: world.view.state == State.SELECTING, 20)
        assert pauses(world) == (back_after_s > 10)
