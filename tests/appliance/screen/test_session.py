"""The n2pc presets through the real session, recorder, training and outputs, in simulated time."""

import json
from pathlib import Path

import pytest
from scipy.stats import norm

from appliance.simulation.demo import Conversation
from models.box.files.brainvision import read_plain_brainvision
from models.box.model_file import load_model
from tests.rigs.worlds import ready_world, selections, toward, trained_model

PRESET = "n2pc-quick"


def viewer_world(folder, menu, **options):
    return ready_world(folder, session={"preset": PRESET, "menu": menu}, **options)


def test_the_demo_spells_a_word_with_a_viewer_like_the_better_participants(sabci, tmp_path):
    arguments = ["--preset", "n2pc", "--menu", "speller", "--text", "water", "--json"]
    result = json.loads(sabci("demo", *arguments, "--out", tmp_path).stdout)
    assert result["text"] == "water"
    separation = 2**0.5 * norm.ppf(load_model(Path(result["model"])).describe()["auc"])
    assert 0.8 < norm.cdf(separation * 3**0.5 / 2) < 0.905  # right from three displays
    events = read_plain_brainvision(Path(result["recording"])).events
    assert 200 <= len(events) <= 600
    assert set(events.duration_s) == {0.15}
    assert set(zip(events.target.tolist(), events.extra["target_side"], strict=True)) == {
        (1, "left"),
        (0, "right"),
    }


class Misled(Conversation):
    """For one trial the viewer attends to the wrong colour, and the box is sure of it."""

    wrong_step = None

    def _wish(self, dialogue, question):
        slot = super()._wish(dialogue, question)
        return 1 - slot if len(self.selected) == self.wrong_step else slot


@pytest.mark.parametrize("wrong_step", [0, 2, 4])
def test_the_speller_recovers_from_a_forced_error(tmp_path, wrong_step):
    with viewer_world(tmp_path, "speller") as world:
        conversation = Misled(world, text="hi")
        conversation.wrong_step = wrong_step
        conversation.run()
    assert conversation.selected[wrong_step] not in (None, conversation.intended[wrong_step])
    assert [message["text"] for message in selections(world)] == ["hi"]


def test_the_screen_shows_what_each_colour_means_and_goes_dark_on_stop(tmp_path):
    with viewer_world(tmp_path, "yes-no") as world:
        world.wish = toward("no")
        world.request("start")
        assert world.run_until(lambda: world.screen.caption.labels == ("yes", "no"), limit_s=30)
        assert world.run_until(lambda: selections(world), limit_s=200)
        world.request("stop")
        assert world.screen.caption.labels == ("", "")
    assert selections(world)[0]["name"] == "no"


def test_replay_repeats_the_decisions_of_the_box(sabci, tmp_path):
    # Replay judges each trial alone, so the box must not gain from a run of answers either.
    session = {"preset": PRESET, "engaged_idle_prior": 0.5}
    with ready_world(tmp_path / "box", session=session) as world:
        conversation = Conversation(world, trials=4)
        conversation.run()
    (tmp_path / "model.onnx").write_bytes(trained_model(PRESET))
    lines = sabci("replay", tmp_path / "model.onnx", world.box.recordings.path).stdout.splitlines()
    assert [json.loads(line)["choice"] for line in lines[:4]] == conversation.intended


def test_a_viewer_who_attends_to_nothing_says_nothing_and_the_box_rests(tmp_path):
    with viewer_world(tmp_path, "speller") as world:
        world.obeys_cues = False
        world.request("start")
        assert world.run_until(lambda: world.view.state == "resting", limit_s=900)
        assert world.setup.dialogue.text == ""
    assert not selections(world)


def test_a_screen_slower_than_the_box_knows_gives_no_wrong_answer(tmp_path):
    with viewer_world(tmp_path, "sounds") as world:
        world.screen.delay_s = 0.3
        conversation = Conversation(world, trials=2)
        conversation.run()
    assert conversation.selected == [None, None]


def test_the_tests_of_hearing_sounds_are_refused(tmp_path):
    with viewer_world(tmp_path, "yes-no") as world:
        world.run("listening")
        assert "set up for the screen" in world.view.message
