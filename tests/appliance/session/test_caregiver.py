"""From a box that is switched on to a listener who answers, in simulated time."""

import json
import shutil

import pytest

from appliance.session.view import State
from appliance.simulation.brain import Traits
from appliance.simulation.world import World
from appliance.storage.profiles import find_profile
from firmware_bridge.amplifiers.events import BatteryLow
from models.box.files.brainvision import read_plain_brainvision
from tests.rigs.worlds import (
    KEEN,
    install,
    loosen,
    press,
    quick_config,
    ready_world,
    selections,
    toward,
    trained_model,
    wait,
)


def test_start_alone_leads_through_calibration_to_answers(tmp_path):
    config = quick_config(tmp_path, menu="yes-no", calibration_rounds=72, check_every_hours=12)
    with World(config, traits=KEEN, render=False) as world:
        assert "no model" in world.view.message
        press(world)
        press(world)  # a nervous second press is no answer to an offer not yet made
        wait(world, 5)
        assert "press Start again" in world.view.message
        press(world)
        assert world.run_until(lambda: not world.box.session.busy, 600)
        assert world.view.message in world.spoken
        assert world.setup.model.verdict == "good"

        events = read_plain_brainvision(world.box.recordings.path).events
        assert (len(events), events.target.sum()) == (72 * 6, 72)
        world.wish = toward("no")
        press(world)
        assert world.run_until(lambda: world.view.said, 40)
        assert list(world.view.said) == ["No."]


def test_a_listener_with_no_response_gets_no_model(tmp_path):
    config = quick_config(tmp_path, calibration_rounds=72)
    with World(config, traits=Traits(strength=0), render=False) as world:
        world.run("calibrate")
        assert "no reliable response" in world.view.message.lower()
        assert world.setup.model is None


def test_without_training_the_recording_waits_for_the_workstation(tmp_path):
    config = quick_config(tmp_path, calibration_rounds=150, train_on_box=False)
    with World(config, render=False) as world:
        world.run("calibrate")
        assert "ready for the workstation" in world.spoken[-1]
        assert "Have a short rest." in world.spoken
        assert world.box.recordings.path.is_file()


def test_start_names_the_electrodes_to_fix(tmp_path):
    with ready_world(tmp_path) as world:
        mend = loosen(world, 1)
        wait(world, 6)
        world.wish = toward("3")
        press(world)
        assert world.run_until(lambda: selections(world), 60)
        assert sum("C3" in words for words in world.spoken) == 1
        press(world, "stop")

        mend()
        loosen(world, *range(8))
        wait(world, 6)
        world.run("calibrate")
        assert "Then press Start" in world.view.message


def test_a_cap_that_comes_off_pauses_the_session(tmp_path):
    with ready_world(tmp_path) as world:
        press(world)
        assert world.run_until(lambda: world.view.state == State.SELECTING, 10)
        mend = loosen(world, *range(8))
        world.wish = toward("3")
        wait(world, 60)
        assert world.view.message.startswith("Paused")
        assert world.outputs.halted
        assert not selections(world)
        mend()
        assert world.run_until(lambda: selections(world), 60)


def test_low_battery_is_spoken_between_trials(tmp_path):
    with ready_world(tmp_path) as world:
        world.wish = toward("1")
        press(world)
        assert world.run_until(lambda: max(world.view.probabilities.values(), default=0) > 0.3, 60)
        world.post(BatteryLow(13))
        assert world.run_until(lambda: "13 percent" in world.spoken[-1], 30)
        assert len(selections(world)) == 1


@pytest.mark.parametrize("resume", [True, False])
def test_a_new_model_waits_for_rest(tmp_path, resume):
    with ready_world(tmp_path, session={"resume": resume}) as world:
        first = world.setup.model.sha256
        press(world)
        install(tmp_path, trained_model(seed=5))
        wait(world, 20)
        assert world.setup.model.sha256 == first
        world.request("rest")
        assert world.run_until(lambda: world.setup.model.sha256 != first, 10)
        assert world.view.state == State.RESTING
        assert world.request("status")["duty"] == "listening"


def test_each_listener_has_their_own_model_volume_and_history(tmp_path):
    with ready_world(tmp_path) as world:
        world.request("volume", 0.4)
        world.wish = toward("2")
        press(world)
        assert world.run_until(lambda: world.view.said, 60)
        assert not world.request("listener", "02")["ok"]
        press(world, "stop")
        assert not world.request("listener", "../02")["ok"]

        assert world.request("listener", "02")["ok"]
        world.step()
        status = world.request("status")
        assert (status["model"], status["said"], status["days"]) == (None, [], [])
        assert (status["volume"], status["listeners"]) == (0.7, ["01", "02"])
        world.request("listener", "01")
        world.step()
        status = json.loads(json.dumps(world.request("status")))
        assert (status["volume"], status["days"][0]["selections"]) == (0.4, 1)


@pytest.mark.parametrize(("free_mb", "is_recorded"), [(99, False), (102, True)])
def test_use_leaves_100_mb_free_and_goes_on(tmp_path, monkeypatch, free_mb, is_recorded):
    usage = shutil.disk_usage(tmp_path)._replace(free=free_mb * 1_000_000)
    with ready_world(tmp_path) as world:
        monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
        world.wish = toward("2")
        world.request("start")
        assert world.run_until(lambda: selections(world), 30)
    assert world.box.recordings.path.exists() == is_recorded


def test_damaged_statistics_are_set_aside_and_the_box_works(tmp_path):
    history = tmp_path / "listeners/01/history.json"
    history.parent.mkdir(parents=True)
    history.write_text('{"format_version": 1, "days": [{"da')
    with ready_world(tmp_path) as world:
        assert world.view.state == State.READY
        assert world.request("status")["days"] == []
    assert "days" in next(history.parent.glob("history.json.unread-*")).read_text()


def test_the_listener_changes_even_if_that_cannot_be_saved(tmp_path):
    with ready_world(tmp_path) as world:
        (tmp_path / "active.json").mkdir()
        world.request("listener", "02")
        wait(world, 2)
        assert (world.setup.profile.code, world.setup.model) == ("02", None)
        assert "cannot save" in world.view.notice
    assert find_profile(tmp_path).code == "02"  # as `flash` and a restart find it
