"""How sure the box must be, as the recording and the judge are told."""

import pytest

from appliance.session.view import State
from firmware_bridge.pins.events import Switched
from models.box.settings import StoppingRule
from tests.rigs.worlds import (
    NURSE_PIN,
    events,
    press,
    selections,
    terms_laid_down,
    toward,
    wired_world,
)


def test_a_looser_rule_serves_steps_alone_and_a_move_is_ten_times_as_sure(tmp_path):
    with wired_world(tmp_path, session={"menu": "home"}) as world:
        laid_down, names = terms_laid_down(world), world.setup.stimuli.names
        world.post(Switched("arm", True))
        world.wish = toward("forward")
        press(world)
        assert world.run_until(lambda: selections(world), 90)
    home, chair, confirmation = laid_down
    assert [terms.rule.idle_prior for terms in laid_down] == [0.5] * 3
    assert [terms.rule.tolerated_error for terms in laid_down] == pytest.approx([0.01, 0.01, 0.001])
    assert (home.step_rule.idle_prior, chair.step_rule.idle_prior) == (0.5, 0.25)
    assert (home.step_rule.tolerated_error, chair.step_rule.tolerated_error) == (0.08, 0.08)
    assert chair.steps == (names[-1],)
    assert (confirmation.steps, confirmation.step_rule) == ((), None)
    assert [terms.exact for terms in laid_down] == [False, False, True]


def test_silence_raises_the_doubt_and_waking_is_five_times_as_sure(tmp_path):
    with wired_world(tmp_path, session={"menu": "home", "rest_after_trials": 3}) as world:
        laid_down, world.obeys_cues = terms_laid_down(world), False
        press(world)
        assert world.run_until(lambda: len(laid_down) == 4, 400)
        assert world.view.state == State.RESTING
    assert [terms.rule.idle_prior for terms in laid_down] == pytest.approx([0.5, 0.75, 0.9, 0.5])
    assert laid_down[-1].rule.tolerated_error == pytest.approx(0.002)
    assert [terms.step_rule.idle_prior for terms in laid_down[1:3]] == pytest.approx([0.75, 0.9])
    assert not laid_down[-1].steps
    assert [terms.uncorrected for terms in laid_down] == [None, "hiss", "hiss", "hiss"]


def test_a_menu_that_leads_nowhere_else_keeps_the_bound_for_its_step_too(tmp_path):
    with wired_world(tmp_path, session={"menu": "needs"}) as world:
        laid_down = terms_laid_down(world)
        press(world)
        assert world.run_until(lambda: len(laid_down) == 2, 90)
    assert laid_down[0].step_rule == laid_down[0].rule == StoppingRule()
    assert [terms.uncorrected for terms in laid_down] == [None, "hiss"]


def test_the_speller_loosens_only_its_steps(tmp_path):
    with wired_world(tmp_path, session={"menu": "speller", "predict_text": False}) as world:
        laid_down, world.wish = terms_laid_down(world), toward("a")
        press(world)
        assert world.run_until(lambda: len(laid_down) == 2, 60)
    assert laid_down[1].rule == StoppingRule()
    assert laid_down[1].step_rule.tolerated_error == pytest.approx(0.06)


def test_a_switch_is_confirmed_at_free_length_whatever_the_menu_and_the_rounds(tmp_path):
    menu = tmp_path / "menu.toml"
    menu.write_text("title = 'Call'\nitems = [{id = 'a', switch = 'nurse', confirm = false}]")
    tables = {"stopping": StoppingRule(fixed_rounds=5)}
    with wired_world(tmp_path, session={"menu": str(menu)}, tables=tables) as world:
        laid_down, world.wish = terms_laid_down(world), toward("a")
        press(world)
        assert world.run_until(lambda: world.rises[NURSE_PIN], 60)
    assert [terms.rule.fixed_rounds for terms in laid_down] == [5, None]


def test_a_run_of_answers_loosens_nothing(tmp_path):
    with wired_world(tmp_path) as world:
        laid_down, world.wish = terms_laid_down(world), toward("1")
        press(world)
        assert world.run_until(lambda: len(selections(world)) == 4, 90)
    assert {(terms.rule, terms.step_rule) for terms in laid_down} == {(StoppingRule(), None)}


def test_after_an_answer_even_a_step_meets_the_bound_and_the_next_answer_needs_more(tmp_path):
    with wired_world(tmp_path, session={"menu": "home"}) as world:
        laid_down, world.wish = terms_laid_down(world), toward("yes")
        press(world)
        assert world.run_until(lambda: len(laid_down) == 3, 90)
        assert len(selections(world)) == 1
    assert laid_down[1].step_rule.idle_prior < laid_down[1].rule.idle_prior == 0.5
    assert laid_down[2].step_rule == StoppingRule()
    assert (laid_down[2].rule.idle_prior, laid_down[2].steps[-1]) == (0.75, "hiss")


@pytest.mark.parametrize("menu", ["sounds", "needs"])
def test_fixed_rounds_say_nothing_for_an_idle_listener_and_leave_the_call(tmp_path, menu):
    tables = {"stopping": StoppingRule(fixed_rounds=1)}
    with wired_world(tmp_path, session={"menu": menu}, tables=tables) as world:
        world.obeys_cues = False
        press(world)
        assert world.run_until(lambda: len(events(world, "decision")) >= 3, 200)
        guesses = [decision["stimulus"] for decision in events(world, "decision")]
        assert all(guesses) if menu == "sounds" else not any(guesses)
        assert not selections(world)
        assert not world.view.said
        world.wish = toward("nurse")
        assert world.run_until(lambda: world.rises[NURSE_PIN], 200)
