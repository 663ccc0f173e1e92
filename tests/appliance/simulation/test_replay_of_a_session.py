"""`replay` decides a recorded session as the box did."""

import json

import msgspec
import pytest

from appliance.simulation.brain import Traits
from appliance.simulation.intent import Answers
from models.box._judge.logged import logged_trials
from models.box.files._log import timed_notes
from models.box.settings import StoppingRule
from tests.rigs.worlds import ready_world


class Decided(msgspec.Struct):
    trial: int
    stimulus: str | None
    confidence: float


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """Steps, answers, a silence, and Stop in mid-trial, under a rule that is not the default."""
    folder = tmp_path_factory.mktemp("box")
    options = {"session": {"menu": "home"}, "tables": {"stopping": StoppingRule(idle_prior=0.8)}}
    with ready_world(folder, **options) as world:
        context = world.box.session.context
        world.listener.brain.traits = Traits(3.5, salience={"bird": 0.2})
        world.request("start")
        for count, wanted in enumerate(["pain", "yes"], start=1):
            world.wish = Answers([wanted]).wanted_slot
            while context.statements < count:
                world.step(0.4)
        world.wish, before = lambda dialogue, question: None, len(world.messages)
        assert world.run_until(lambda: len(world.messages) > before, 100)
        assert world.run_until(lambda: context.judge.heard == 0, 100)
        assert world.run_until(lambda: context.judge.heard, 100)
        world.request("stop")
    return next(folder.rglob("*.onnx")), world.box.recordings.path


def replayed(sabci, session, *options):
    return json.loads(sabci("replay", *session, "--json", *options).stdout)["trials"]


def test_every_choice_and_confidence_is_repeated(sabci, session):
    decided = [note for _, _, note in timed_notes(session[1], ["decision"], Decided)]
    *trials, dropped = replayed(sabci, session)
    assert any(trial.terms.steps for trial in logged_trials(session[1], StoppingRule()).values())
    assert [(t["trial"], t["choice"]) for t in trials] == [(d.trial, d.stimulus) for d in decided]
    assert [t["confidence"] for t in trials] == pytest.approx([d.confidence for d in decided], 1e-4)
    assert len(trials) >= 6
    assert trials[-1]["choice"] is dropped["choice"] is None


def test_an_option_takes_the_place_of_the_sessions_setting(sabci, session):
    assert not any(
        trial["choice"] for trial in replayed(sabci, session, "--tolerated-error", 1e-30)
    )
