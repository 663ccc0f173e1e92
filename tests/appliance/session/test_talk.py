"""The turns of a conversation: when it moves on, gives way, and what it notes for training."""

from dataclasses import replace

import msgspec
import pytest

from appliance.menus.speller.english import load_english
from appliance.session.view import State
from models.box.files._log import timed_notes
from tests.rigs.worlds import (
    LISTENING_PIN,
    break_up_the_sound,
    events,
    has_said,
    on_duty,
    press,
    rest,
    selections,
    terms_laid_down,
    toward,
    wait,
)


class Review(msgspec.Struct):
    trial: int
    verdict: str


def reviews(world):
    press(world, "stop")
    notes = timed_notes(world.box.recordings.path, ["review"], Review)
    return [(note.trial, note.verdict) for _, _, note in notes]


def choose(world, *labels):
    """One trial for each. Returns the number of the last."""
    for label in labels:
        before = len(events(world, "decision"))
        world.wish = lambda dialogue, question, label=label: next(
            (slot for slot, one in enumerate(question.options) if one and one.label == label), None
        )
        assert world.run_until(lambda before=before: len(events(world, "decision")) > before, 60)
        assert events(world, "decision")[-1]["label"] == label
    return events(world, "decision")[-1]["trial"]


def test_a_confirmation_tells_training_whether_the_choice_before_it_was_meant(tmp_path):
    with on_duty(tmp_path, menu="needs") as world:
        cancelled = choose(world, "call the nurse")
        choose(world, "cancel")
        confirmed = choose(world, "call the nurse")
        choose(world, "go ahead")
        assert reviews(world) == [(cancelled, "cancelled"), (confirmed, "confirmed")]


def test_undo_tells_training_which_trial_wrote_the_letter(tmp_path):
    with on_duty(tmp_path, menu="speller", predict_text=False) as world:
        wrote = choose(world, "A-to-E", "B", "F-to-J", "H")
        choose(world, *["words and commands", "undo"] * 2)
        assert reviews(world) == [(wrote, "undone")]


def test_a_listener_who_only_counts_on_is_left_to_rest(tmp_path, monkeypatch):
    monkeypatch.setattr("appliance.session.activities._talk.LONGEST_LINGERING_S", 20)
    with on_duty(tmp_path, menu="yes-no") as world:
        wait(world, 15)
        choose(world, "yes")
        said_s = world.now_s
        assert world.run_until(lambda: world.view.state == State.RESTING, 35)
        assert (world.now_s - said_s > 20, len(world.view.said)) == (True, 1)


@pytest.mark.parametrize("is_asked", [False, True])
def test_nor_does_counting_on_hold_the_offer_of_help_open_for_ever(tmp_path, monkeypatch, is_asked):
    monkeypatch.setattr("appliance.session.activities._talk.LONGEST_LINGERING_S", 20)
    with on_duty(tmp_path, menu="needs", wake_offer_every_s=2) as world:
        rest(world)
        if is_asked:
            world.request("ask", "Warm?")
        world.wish = lambda dialogue, question: 5
        assert world.run_until(lambda: world.setup.dialogue.offers_help, 40)
        assert world.run_until(lambda: world.view.state == State.RESTING, 45)
        assert (len(events(world, "answer")), selections(world)) == (is_asked, [])


def test_each_new_menu_is_explained_and_an_answer_ends_a_run_of_steps(tmp_path):
    with on_duty(tmp_path, menu="home") as world:
        assert "needs" in world.spoken
        choose(world, "needs", "pain", "back")
        assert "pain" in world.spoken
        laid_down = terms_laid_down(world)
        assert world.run_until(lambda: laid_down, 30)
        assert laid_down[0].step_rule.idle_prior == 0.25


def test_an_answer_ends_a_run_of_silences_and_the_boxs_own_do_not_count(tmp_path):
    with on_duty(tmp_path, menu="yes-no", rest_after_trials=2) as world:
        choose(world, None, "yes", None)
        wait(world, 3)
        assert world.view.state == State.SELECTING
        mend = break_up_the_sound(world)
        choose(world, None)
        mend()
        wait(world, 3)
        assert world.view.state == State.SELECTING


@pytest.mark.parametrize("is_answering", [False, True])
def test_a_question_cuts_into_a_trial_unless_the_listener_is_answering(tmp_path, is_answering):
    with on_duty(tmp_path, menu="needs") as world:
        if is_answering:
            world.wish = toward("pain")
            assert world.run_until(lambda: max(world.view.probabilities.values()) > 0.5, 30)
        world.request("ask", "Warm?")
        assert world.run_until(lambda: "Warm?" in world.spoken, 10)
        assert len(events(world, "decision")) == len(world.view.said) == is_answering


def test_the_menu_gets_a_trial_after_a_question_that_went_unanswered(tmp_path):
    with on_duty(tmp_path, menu="needs", rest_after_trials=1) as world:
        world.request("ask", "Warm?")
        assert world.run_until(lambda: world.view.state == State.RESTING, 150)
        assert [one["question"] for one in events(world, "decision")] == ["Warm?", None]
        assert has_said(world, "No answer.") and not has_said(world, "withdrawn")


@pytest.mark.parametrize("is_withdrawn", [False, True])
def test_a_question_that_waits_for_answer_in_vain_is_dropped(tmp_path, is_withdrawn):
    with on_duty(tmp_path) as world:
        world.request("ask", "Warm?", speak=False)
        wait(world, 2)
        if is_withdrawn:
            world.request("withdraw_question")
        assert world.run_until(lambda: world.view.question, 3 if is_withdrawn else 55)
        assert has_said(world, "Answer was not pressed") != is_withdrawn
        assert len(world.rises[LISTENING_PIN]) == 1


def test_the_speller_waits_for_its_words_to_be_loaded_on_another_thread(tmp_path):
    with on_duty(tmp_path, menu="home") as world:
        load_english.cache_clear()
        deferred = []
        world.box.parts = replace(world.box.parts, defer_speech=deferred.append)
        world.wish = toward("speller")
        assert world.run_until(lambda: deferred, 30)
        assert not world.run_until(lambda: world.view.question, 3)
        deferred.pop()()
        assert world.run_until(lambda: world.view.question, 3)
