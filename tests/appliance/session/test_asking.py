"""The caregiver asks, and the listener answers once and is in control."""

import pytest

from appliance.session.view import State
from audio_out.events import CardLost, CardReady
from models.box.settings import StoppingRule
from tests.rigs.worlds import (
    NURSE_PIN,
    YES_PIN,
    events,
    press,
    selections,
    toward,
    wait,
    wired_world,
)

QUESTION = "Are you <b>warm</b>?"


def answering(choice):
    return lambda dialogue, question: dialogue.enquiry and toward(choice)(dialogue, question)


def answer_to(world, **how):
    before = len(events(world, "answer"))
    assert world.request("ask", QUESTION, **how)["ok"]
    assert world.run_until(lambda: len(events(world, "answer")) > before, 120)
    return events(world, "answer")[-1]["answer"]


@pytest.mark.parametrize("state", [State.READY, State.SELECTING, State.RESTING])
def test_a_question_takes_one_answer_and_the_box_goes_back(tmp_path, state):
    with wired_world(tmp_path, session={"menu": "home"}) as world:
        world.obeys_cues, world.wish = False, answering("water")
        for command in {State.SELECTING: ["start"], State.RESTING: ["start", "rest"]}.get(
            state, []
        ):
            world.request(command)
        assert world.run_until(lambda: world.view.state == state, 20)
        assert answer_to(world, choices=["tea", "water"]) == "water"
        wait(world, 8)
        assert world.view.state == state
        assert [(one["name"], one["question"]) for one in selections(world)] == [
            ("water", QUESTION)
        ]
        assert events(world, "decision")[-1]["question"] == QUESTION
        entries = world.request("status")["transcript"]
        assert [entry["kind"] for entry in entries] == ["question", "answer"]


@pytest.mark.parametrize("after_s", [0, 0.4, 0.8, 1.2])
def test_a_question_on_the_heels_of_an_answer_is_not_lost(tmp_path, after_s):
    with wired_world(tmp_path) as world:
        world.wish = answering("yes")
        assert answer_to(world) == "yes"
        wait(world, after_s)
        world.wish = answering("no")
        assert answer_to(world) == "no"


def test_three_noes_on_the_last_of_two_sounds_are_no_call_for_help(tmp_path):
    with wired_world(tmp_path, session={"preset": "yes-no", "menu": "yes-no"}) as world:
        world.obeys_cues, world.wish = False, answering("no")
        world.request("start")
        for _ in range(3):
            wait(world, 5)
            assert answer_to(world) == "no"
            assert not world.setup.dialogue.offers_help


def test_a_choice_closes_no_switch_that_shares_its_name(tmp_path):
    with wired_world(tmp_path) as world:
        world.wish = lambda dialogue, question: 0 if dialogue.enquiry else None
        assert answer_to(world, choices=["nurse", "doctor"]) == "nurse"
        assert answer_to(world) == "yes"
        assert (len(world.rises[NURSE_PIN]), len(world.rises[YES_PIN])) == (0, 1)


def test_a_question_takes_as_many_rounds_as_it_needs(tmp_path):
    with wired_world(tmp_path, tables={"stopping": StoppingRule(fixed_rounds=1)}) as world:
        world.wish = answering("yes")
        assert [answer_to(world) for _ in range(4)] == ["yes"] * 4


def test_no_answer_is_not_a_no(tmp_path):
    with wired_world(tmp_path) as world:
        assert answer_to(world) is None
        assert not selections(world)
        assert not world.view.said


def test_a_listener_who_has_just_answered_is_spared_the_sounds_of_yes_and_no(tmp_path):
    with wired_world(tmp_path) as world:
        world.wish, announced = answering("no"), []
        for how in {}, {}, {"choices": ["no", "maybe"]}, {}:
            world.spoken.clear()
            assert answer_to(world, **how) == "no"
            assert world.run_until(lambda: world.view.state == State.READY, 10)
            announced.append("no" in world.spoken)
    assert announced == [True, False, True, True]


def test_asked_twice_both_must_agree(tmp_path):
    with wired_world(tmp_path) as world:
        world.wish = answering("no")
        assert answer_to(world, twice=True) == "no"
        assert len({decision["stimulus"] for decision in events(world, "decision")}) == 2
        assert world.run_until(lambda: world.view.state == State.READY, 10)
        world.wish = lambda dialogue, question: 0
        assert answer_to(world, twice=True) is None
        assert len(selections(world)) == 1


def test_the_caregiver_may_say_it_and_press_answer(tmp_path):
    with wired_world(tmp_path) as world:
        world.wish = answering("yes")
        world.request("ask", QUESTION, speak=False)
        assert not world.run_until(lambda: world.view.question, 20)
        press(world, "answer")
        assert world.run_until(lambda: selections(world), 30)
        assert QUESTION not in world.spoken


def test_help_is_in_reach_during_a_question_which_outlasts_a_fault(tmp_path):
    with wired_world(tmp_path) as world:
        world.obeys_cues = False
        press(world)
        assert world.run_until(lambda: world.view.question, 20)
        world.request("ask", QUESTION)
        assert not world.request("ask", "And now?")["ok"]
        world.wish = toward("nurse")
        assert world.run_until(lambda: world.rises[NURSE_PIN], 60)
        world.wish = answering("yes")
        world.post(CardLost("gone"))
        world.post(CardReady())
        assert world.run_until(lambda: events(world, "answer"), 60)
        assert events(world, "answer")[0]["answer"] == "yes"


@pytest.mark.parametrize(
    "request_",
    [
        {"value": None},
        {"value": " \n"},
        {"value": "x" * 301},
        {"value": "?", "choices": "a,b"},
        {"value": "?", "choices": ["a"]},
        {"value": "?", "choices": ["a", "A"]},
        {"value": "?", "choices": list("abcdef")},
        {"value": "?", "twice": "yes"},
    ],
)
def test_a_bad_question_is_refused(tmp_path, request_):
    with wired_world(tmp_path) as world:
        assert not world.request("ask", **request_)["ok"]
        assert not world.box.session.busy


def test_counting_on_says_it_once_and_a_pause_lets_it_be_said_again(tmp_path):
    with wired_world(tmp_path, session={"menu": "yes-no"}) as world:
        world.obeys_cues, world.wish = False, toward("yes")
        press(world)
        wait(world, 70)
        assert list(world.view.said) == ["Yes."]
        world.wish = toward(None)
        assert world.run_until(lambda: events(world, "decision")[-1]["stimulus"] is None, 60)
        world.wish = toward("yes")
        assert world.run_until(lambda: len(world.view.said) == 2, 60)


def test_that_was_wrong_withdraws_aloud_and_in_the_transcript(tmp_path):
    with wired_world(tmp_path, session={"menu": "needs"}) as world:
        world.wish = lambda *asked: toward("wrong" if world.view.said else "pain")(*asked)
        press(world)
        assert world.run_until(lambda: events(world, "withdrawn"), 120)
        assert world.spoken[-1] == "That was wrong. I take back: I am in pain."
        assert world.request("status")["transcript"][0]["withdrawn"]
    log = next(tmp_path.rglob("*_beh.tsv")).read_text()
    assert "undone" in next(row for row in log.splitlines() if "\treview\t" in row)


def test_softer_never_reaches_silence(tmp_path):
    with wired_world(tmp_path) as world:
        world.request("volume", 0.25)
        world.wish = toward("softer")
        press(world)
        assert world.run_until(lambda: list(world.spoken).count("Softer.") == 2, 200)
        assert world.request("status")["volume"] == 0.2


def test_louder_is_said_at_the_new_volume(tmp_path):
    with wired_world(tmp_path) as world:
        world.wish = toward("louder")
        press(world)
        assert world.run_until(lambda: "Louder." in world.spoken, 100)
        assert world.request("status")["volume"] == 0.8


def test_the_meanings_come_again_in_a_long_trial_that_leads_nowhere(tmp_path):
    with wired_world(tmp_path, session={"menu": "yes-no"}) as world:
        world.wish = toward("yes")
        press(world)
        assert world.run_until(lambda: world.view.said, 60)
        mend = hold_evidence_still(world)
        world.spoken.clear()
        wait(world, 20)
        assert "no" not in world.spoken
        assert world.run_until(lambda: "no" in world.spoken, 10)
        wait(world, 12)
        assert list(world.spoken).count("no") == 1
        mend()
        assert len(events(world, "decision")) == 1


def hold_evidence_still(world):
    """A listener on the very edge, whose trial would neither end nor gain."""
    judge = world.box.session.context.judge
    judge.add = lambda stimulus, epoch: None
    return lambda: vars(judge).pop("add")
