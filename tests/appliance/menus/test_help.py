"""One way to help from every state, and which sound may go ahead."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.menus._enquiry import Enquiry
from appliance.menus.dialogue import Dialogue
from appliance.menus.loader import menu_names
from appliance.menus.question import used_slots
from tests.rigs.conversation import answer, pick, slot_of

MENUS = [name for name in menu_names() if name != "sounds"]
WALKS = {
    "menu": st.sampled_from(["home", "home", *MENUS]),
    "slots": st.integers(2, 8),
    "steps": st.lists(st.integers(-2, 15), max_size=12),
}


def after_a_walk(menu, slots, steps):
    dialogue = Dialogue(menu, slots, None, language="xx")
    for step in steps:
        used = used_slots(dialogue.question(True).options)
        if step == -2:
            dialogue.enquiry = dialogue.enquiry or Enquiry("Warm?", slots)
        elif step == -1:
            dialogue.abstain()
        else:
            answer(dialogue, used[step % len(used)])
    return dialogue


def calls(outcome):
    return any((one.kind, one.name) == ("switch", "nurse") for one in outcome.commands)


def moves(outcome):
    return any(one.kind == "move" for one in outcome.commands)


@given(**WALKS)
def test_what_reaches_the_nurse_gets_there_and_moves_nothing(menu, slots, steps):
    dialogue = after_a_walk(menu, slots, steps)
    for _ in range(4 if slots > 2 else 12):
        options = enumerate(dialogue.question(True).options)
        outcome = answer(
            dialogue, next(at for at, one in options if one and "nurse" in one.reaches)
        )
        assert slots == 2 or not moves(outcome)
        if calls(outcome):
            return
    pytest.fail("the nurse was not reached")


@given(**WALKS)
def test_counting_the_last_sound_brings_the_call_on_offer_and_keeps_it_there(menu, slots, steps):
    dialogue, offers = after_a_walk(menu, max(slots, 3), steps), []
    for _ in range(8):
        *others, _ = dialogue.question(True).options
        offers.append(dialogue.in_the_middle and any(o and "nurse" in o.reaches for o in others))
        outcome = answer(dialogue, len(others))
        assert not calls(outcome)
        assert not moves(outcome)
    assert all(offers[3:])


def test_with_two_sounds_a_held_last_sound_still_leads_to_help():
    dialogue = Dialogue("yes-no", 2, None)
    dialogue.hold(1, "")
    for _ in range(5):
        assert not answer(dialogue, 1).commands
    assert dialogue.offers_help


def test_counting_on_after_a_call_does_not_answer_the_caregivers_question():
    dialogue = Dialogue("home", 6, None)
    dialogue.enquiry = Enquiry("Warm?", 6)
    dialogue.hold(0, "nurse")
    assert answer(dialogue, 0).lingers
    assert answer(dialogue, 1).answer == "no"


def test_counting_on_after_choosing_the_call_does_not_cancel_it():
    dialogue = Dialogue("needs", 6, None)
    chosen = slot_of(dialogue, "call the nurse")
    assert not answer(dialogue, chosen).commands
    assert answer(dialogue, chosen).lingers
    assert calls(pick(dialogue, "go ahead"))


def test_an_unconfirmed_call_is_offered_once_more_and_a_move_is_not():
    for menu, label, chances in ("needs", "call the nurse", 1), ("wheelchair", "left", 0):
        dialogue = Dialogue(menu, 6, None)
        pick(dialogue, label)
        for _ in range(chances):
            dialogue.abstain()
        assert dialogue.in_the_middle
        dialogue.abstain()
        assert not dialogue.in_the_middle


def test_a_pause_drops_a_pending_move():
    dialogue = Dialogue("wheelchair", 6, None)
    pick(dialogue, "forward")
    go_ahead = slot_of(dialogue, "go ahead")
    dialogue.interrupt()
    assert not answer(dialogue, go_ahead).commands


@pytest.mark.parametrize("chosen", range(4))
def test_go_ahead_is_a_sound_that_meant_nothing(chosen):
    dialogue = Dialogue("wheelchair", 6, None)
    dialogue.choose(chosen, [1 / 6] * 6, True, [-9, -8, -7, -6, 3, -20])
    assert slot_of(dialogue, "go ahead") == 4
    assert slot_of(dialogue, "cancel") == chosen


@pytest.mark.parametrize("weakest", range(1, 4))
def test_without_one_it_is_the_sound_that_the_evidence_spoke_most_against(weakest):
    dialogue, evidence = Dialogue("wheelchair", 5, None), [6, -1, -1, -1, -20]
    evidence[weakest] = -5
    dialogue.choose(0, [0.99, 0.004, 0.003, 0.002, 0.001], True, evidence)
    assert slot_of(dialogue, "go ahead") == weakest


def test_the_way_to_help_grows_likelier_at_each_step():
    dialogue = Dialogue("home", 6, None)
    pick(dialogue, "needs")
    priors = []
    for label in "back", "help", "call the nurse":
        priors.append(dialogue.question(True).options[slot_of(dialogue, label)].prior)
        pick(dialogue, label)
    assert priors == pytest.approx([1 / 6, 0.5, 0.7])


@pytest.mark.parametrize(
    ("menu", "slots", "count"),
    [("needs", 3, 1), ("speller", 6, 2), ("yes-no", 2, 3), ("home", 2, 4)],
)
def test_how_often_the_last_sound_must_be_chosen(menu, slots, count):
    dialogue = Dialogue(menu, slots, None, uniform_prior=True)
    for _ in range(count):
        assert not dialogue.offers_help
        answer(dialogue, slots - 1)
    assert dialogue.offers_help


@pytest.mark.parametrize("slots", [2, 3, 4, 6])
def test_the_controls_can_be_reached_with_any_number_of_sounds(slots):
    dialogue = Dialogue("needs", slots, None)
    for _ in range(30):
        options = enumerate(dialogue.question(True).options)
        slot = next(slot for slot, one in options if one and "louder" in one.reaches)
        if answer(dialogue, slot).control == "louder":
            return
    pytest.fail("the control was not reached")


@pytest.mark.parametrize("slots, run", [(2, 8), (4, 4), (6, 3)])
def test_in_a_study_only_an_unlikely_run_of_the_last_sound_brings_help(slots, run):
    dialogue, offered = Dialogue("sounds", slots, None), []
    for _ in range(run):
        dialogue.choose(slots - 1, [0.0] * (slots - 1) + [1.0], armed=False)
        offered.append(dialogue.offers_help)
    assert offered == [False] * (run - 1) + [True]


@pytest.mark.parametrize("slots", [2, 4, 6])
def test_the_priors_sum_to_one_on_every_step_of_the_way_to_help(slots):
    for menu in "needs", "wheelchair":
        dialogue = Dialogue(menu, slots, None)
        for slot in [0, *[slots - 1] * 6]:
            priors = [option.prior for option in dialogue.question(True).options if option]
            assert sum(priors) == pytest.approx(1)
            answer(dialogue, slot)


def test_the_controls_open_over_a_question_and_are_no_part_of_the_listeners_place():
    dialogue = Dialogue("home", 6, None)
    dialogue.go_to(["needs"])
    dialogue.put(Enquiry("Warm?", 6))
    pick(dialogue, "help", "controls")
    assert dialogue.path == ("needs",)
    assert pick(dialogue, "rest").control == "rest"
