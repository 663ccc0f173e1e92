import csv
import json
import shutil

import pytest

from appliance.session.events import Trouble
from appliance.session.view import State
from audio_out.events import CardLost, CardReady
from firmware_bridge.amplifiers.events import Lost
from firmware_bridge.pins.events import Switched
from models.box.files.brainvision import read_plain_brainvision
from models.box.settings import StoppingRule
from tests.rigs.worlds import break_up_the_sound, ready_world, selections, toward, trained_model


def decisions(world):
    return [message for message in world.messages if message["event"] == "decision"]


def test_the_box_rests_in_silence_and_the_listener_wakes_it(tmp_path):
    with ready_world(tmp_path) as world:
        world.obeys_cues = False
        world.request("start")
        assert world.run_until(lambda: world.view.state == State.RESTING, 300)
        assert [decision["stimulus"] for decision in decisions(world)] == [None] * 3
        assert not world.run_until(lambda: not world.card.quiet, 55)

        world.obeys_cues, world.wish = True, toward("5")
        assert world.run_until(lambda: selections(world), 150)
        assert selections(world)[0]["name"] == "5"


@pytest.mark.parametrize(
    ("fault", "repair"),
    [
        (CardLost("The card is gone."), CardReady()),
        (Switched("stop_loop", False), Switched("stop_loop", True)),
        (Trouble("threads", "A thread has stopped."), Trouble("threads", None)),
    ],
)
def test_without_resume_a_fault_is_latched_until_start(tmp_path, fault, repair):
    with ready_world(tmp_path, session={"resume": False}) as world:
        world.wish = toward("1")
        world.request("start")
        assert world.run_until(lambda: world.view.probabilities, 60)
        world.post(fault)
        world.step()
        assert world.view.state == State.FAULT
        assert world.outputs.halted
        assert not world.request("start")["ok"]

        world.post(repair)
        assert not world.run_until(lambda: world.view.state != State.FAULT, 30)
        assert not selections(world)
        assert world.request("start")["ok"]
        assert world.run_until(lambda: selections(world), 60)


def test_a_lost_amplifier_is_spoken_and_recorded(tmp_path):
    with ready_world(tmp_path) as world:
        world.request("start")
        assert world.run_until(lambda: world.view.probabilities, 60)
        world.post(Lost("No bytes on the port.", "The amplifier has stopped."))
        world.step()
        assert world.spoken[-1] == "The amplifier has stopped."
        assert "No bytes on the port." in next(tmp_path.rglob("*_beh.tsv")).read_text()


def test_stimuli_touched_by_an_underrun_give_no_evidence(tmp_path):
    with ready_world(tmp_path) as world:
        break_up_the_sound(world)
        world.wish = toward("1")
        world.request("start")
        assert world.run_until(lambda: decisions(world), 120)
        world.request("stop")
        assert decisions(world)[0]["stimulus"] is None
        assert read_plain_brainvision(world.box.recordings.path).events.void.all()
        assert "sound keeps breaking up" in world.view.notice


def test_evidence_that_comes_too_late_selects_nothing(tmp_path):
    with ready_world(tmp_path) as world:
        world.wish = toward("1")
        world.request("start")
        assert world.run_until(lambda: world.view.probabilities.get("drum", 0) > 0.5, 60)
        handle = world.box.handle  # from here on, the session's thread runs five seconds behind
        world.box.handle = lambda event, now_s: handle(event, now_s + 5)
        assert world.run_until(lambda: decisions(world), 10)
        assert not selections(world)


def test_fixed_rounds_play_to_the_end_and_all_is_recorded(tmp_path):
    with ready_world(tmp_path, tables={"stopping": StoppingRule(fixed_rounds=7)}) as world:
        world.wish = toward("6")
        world.request("start")
        assert world.run_until(lambda: selections(world), 60)
        world.request("stop")
        recording = read_plain_brainvision(world.box.recordings.path)
        assert len(recording.events) == 7 * 6
        assert recording.events.target is None  # nobody was cued
        assert recording.model_sha256 == world.setup.model.sha256
    with next(tmp_path.rglob("*_beh.tsv")).open() as table:
        notes = {row["kind"]: row["details"] for row in csv.DictReader(table, delimiter="\t")}
    assert json.loads(notes["decision"])["stimulus"] == "hiss"
    assert json.loads(notes["decision"])["seconds"] == pytest.approx(7 * 6 * 0.2 + 0.6, abs=0.3)
    assert json.loads(notes["output"])["sent"] is True


def test_a_nurse_call_that_leads_nowhere_is_not_passed_off_as_made(tmp_path):
    with ready_world(tmp_path, session={"menu": "home"}) as world:
        world.wish = toward("nurse")
        world.request("start")
        assert world.run_until(lambda: world.view.question, 30)
        assert any("nurse switch is not wired" in words for words in world.spoken)
        assert world.run_until(lambda: world.view.said, 120)
        assert world.run_until(lambda: "only said aloud" in world.spoken[-1], 5)


def test_disarming_for_a_moment_withdraws_the_move(tmp_path):
    with ready_world(tmp_path, session={"menu": "wheelchair"}) as world:
        world.post(Switched("arm", True))
        world.wish = toward("forward")
        world.request("start")
        assert world.run_until(lambda: "go ahead" in world.view.labels.values(), 120)
        world.post(Switched("arm", False))
        world.post(Switched("arm", True))
        assert world.run_until(lambda: len(decisions(world)) == 2, 60)
        assert not selections(world)
        assert world.run_until(lambda: selections(world), 120)


def test_start_wakes_the_box_in_the_middle_of_an_offer(tmp_path):
    with ready_world(tmp_path) as world:
        world.obeys_cues = False
        world.request("start")
        assert world.run_until(lambda: "wake" in world.view.labels.values(), 400)
        world.request("start")
        assert world.view.state == State.SELECTING


def test_speech_that_fails_is_a_fault(tmp_path, monkeypatch):
    program, real_program = tmp_path / "espeak-ng", shutil.which("espeak-ng")
    program.write_text("#!/bin/sh\nexit 1\n")
    program.chmod(0o755)
    trained_model()
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    with ready_world(tmp_path / "state") as world:
        world.step()
        assert "espeak-ng" in world.request("start")["message"]
        assert not world.box.session.running
        program.write_text(f'#!/bin/sh\nexec {real_program} "$@"\n')
        assert world.run_until(lambda: world.view.state == State.SELECTING, 10)


def test_a_choice_that_the_judge_doubts_is_said_only_on_another_sounds_word(tmp_path, monkeypatch):
    monkeypatch.setattr("models.box._judge.Judge.doubts", lambda judge, choice: True)
    with ready_world(tmp_path, session={"menu": "needs"}) as world:
        world.wish = toward("pain")
        world.request("start")
        assert world.run_until(lambda: selections(world), limit_s=120)
    chosen = [one["stimulus"] for one in world.messages if one["event"] == "decision"]
    assert len(chosen) == len(set(chosen)) == 2
    assert selections(world)[0]["name"] == "pain"
