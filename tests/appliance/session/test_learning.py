"""The box learns its listener, in simulated time and with its real child process."""

import threading
from dataclasses import replace
from unittest.mock import Mock

from appliance.daemon._performers.trainer import _Job
from appliance.session.view import State
from appliance.simulation.brain import Traits
from appliance.simulation.world import World
from appliance.storage import model_store
from appliance.storage.profiles import find_profile
from models.box._listener.lesson import Learnt
from tests.rigs.worlds import (
    has_said,
    install,
    on_duty,
    quick_config,
    ready_world,
    selections,
    toward,
    trained_model,
)


def trend(world):
    return [point["how"] for point in world.request("status")["learning"]["trend"]]


def talk_and_rest(world, answers):
    world.wish = lambda dialogue, question: (len(world.view.said) + 1) % 5
    world.request("start")
    assert world.run_until(lambda: len(world.view.said) >= answers, 60 * answers)
    world.wish = lambda dialogue, question: None
    world.request("rest")
    assert world.run_until(lambda: world.view.state == State.RESTING, 60)
    world.run_until(lambda: False, 2)


def test_a_short_calibration_is_enough_and_use_improves_on_it(tmp_path):
    with World(quick_config(tmp_path), traits=Traits(1.8), render=False) as world:
        shown = []
        world.run("calibrate", lambda: shown.append((world.view.cue, world.view.progress)))
        assert world.now_s < 200
        assert world.setup.model.metadata.provenance.targets == 108
        assert len({cue for cue, _ in shown} - {None}) == 6
        progress = [share for _, share in shown if share is not None]
        assert progress == sorted(progress) and progress[-1] > 0

        talk_and_rest(world, 11)
        assert trend(world) == ["calibration", "use"]
        assert world.setup.model.metadata.provenance.uncued_trials >= 10
        assert world.view.state == State.RESTING


def test_use_does_not_displace_a_flashed_model(tmp_path, monkeypatch):
    with ready_world(tmp_path) as world:
        lessons = []
        monkeypatch.setattr(_Job, "_run", lambda job: lessons.append(job))
        talk_and_rest(world, 10)
        assert not lessons


def test_a_check_that_passes_changes_nothing(tmp_path):
    with ready_world(tmp_path) as world:
        world.run("check")
        assert (world.view.message, trend(world)) == ("The model fits.", ["installed"])


def test_the_check_at_start_repairs_a_flipped_and_late_signal(tmp_path):
    options = {"model": trained_model(), "traits": Traits(-4, latency_s=0.08)}
    with ready_world(tmp_path, session={"check_every_hours": 12}, **options) as world:
        world.wish = toward("2")
        world.request("start")
        assert world.run_until(lambda: selections(world), 200)
        assert selections(world)[0]["name"] == "2"
        assert has_said(world, "upside down") and not has_said(world, "does not fit")
        assert trend(world) == ["installed", "repair"]
        assert world.setup.lineage.flashed


def test_going_back_takes_effect_between_trials(tmp_path):
    with ready_world(tmp_path) as world:
        first = world.setup.model.sha256
        assert not world.request("rollback")["ok"]
        install(tmp_path, trained_model(seed=5))
        assert world.run_until(lambda: world.setup.model.sha256 != first, 5)
        world.wish = toward("1")
        world.request("start")
        assert world.run_until(lambda: world.view.state == State.SELECTING, 20)
        assert world.request("rollback")["ok"]
        assert world.run_until(lambda: world.setup.model.sha256 == first, 40)
        assert world.request("status")["model"]["sha256"] == first
        assert not has_said(world, "Resting")
        assert trend(world) == ["installed", "installed", "rollback"]


def test_going_back_to_a_model_for_other_electrodes_does_not_end_the_conversation(tmp_path):
    with on_duty(tmp_path) as world:
        context, eeg = world.box.session.context, world.box.session.eeg
        gone_back = replace(context.setup.lineage, active="another", trend=[Mock(how="rollback")])
        context.next_setup = replace(context.setup, lineage=gone_back)
        assert context.model_takes_over
        eeg.amplifier = replace(eeg.amplifier, channels=("F3", "F4"))
        assert not context.model_takes_over


def test_stop_during_the_install_installs_nothing(tmp_path, monkeypatch):
    content, learnt = trained_model(), Learnt(finding="better")
    vet_model, stopped = model_store.vet_model, threading.Event()

    def stop_then_vet(*arguments):
        world.request("stop")
        stopped.set()
        return vet_model(*arguments)

    monkeypatch.setattr(_Job, "_learn", lambda job, path: path.write_bytes(content) and learnt)
    monkeypatch.setattr(model_store, "vet_model", stop_then_vet)
    with World(quick_config(tmp_path, calibration_rounds=6), render=False) as world:
        world.run("calibrate")
        assert stopped.is_set()
        assert not list(find_profile(tmp_path).models_dir.iterdir())


def test_the_small_menu_can_be_chosen_and_left(tmp_path):
    with ready_world(tmp_path, session={"menu": "home"}) as world:
        home = world.setup.dialogue.root
        assert world.request("small-menu", True)["ok"]
        world.wish = toward("pain")
        world.step()
        world.request("start")
        assert world.run_until(lambda: selections(world), 60)
        assert sum(message["event"] == "decision" for message in world.messages) == 1
        assert world.request("status")["learning"]["small_menu"]["in_use"]
        world.request("stop")
        world.request("small-menu", False)
        world.step()
        assert world.setup.dialogue.root == home
