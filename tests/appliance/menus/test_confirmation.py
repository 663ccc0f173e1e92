"""What each sound does in a confirmation, and what an interruption leaves of one."""

import pytest

from appliance.menus.dialogue import Dialogue
from tests.rigs.conversation import answer, pick, press, slot_of


def announced(dialogue):
    question = dialogue.question(True)
    return [question.options[slot].label for slot in question.announce]


def confirming(menu, label, slots=6):
    dialogue = Dialogue(menu, slots, None)
    assert not pick(dialogue, label).commands
    return dialogue


def test_a_move_is_marked_as_one_and_only_the_new_meanings_are_announced():
    move, call = confirming("wheelchair", "left"), confirming("needs", "call the nurse")
    assert announced(move) == announced(call) == ["go ahead", "cancel"]
    assert (move.question(True).moves, move.question(True).error_factor) == (True, 0.1)
    assert (call.question(True).moves, call.question(True).error_factor) == (False, 1)


def test_each_reply_does_what_it_says():
    done, cancelled = (pick(confirming("wheelchair", "left"), to) for to in ("go ahead", "cancel"))
    assert (done.aloud, done.verdict) == (True, "confirmed")
    assert (cancelled.say, cancelled.aloud, cancelled.verdict) == ("Cancelled.", False, "cancelled")
    dialogue = confirming("wheelchair", "left")
    pick(dialogue, "help")
    assert announced(dialogue) == ["call the nurse", "carry on", "controls"]


def test_the_request_for_arming_is_for_the_room():
    assert pick(Dialogue("wheelchair", 6, None), "left", armed=False).aloud


def test_with_two_sounds_a_move_needs_each_in_turn_and_counting_on_keeps_a_call(tmp_path):
    dialogue = confirming("wheelchair", "forward", slots=2)
    assert not answer(dialogue, 1).commands
    assert answer(dialogue, 0).commands[0].kind == "move"
    menu = tmp_path / "menu.toml"
    menu.write_text("title = 'Call'\nitems = [{id = 'ring', switch = 'nurse'}, {id = 'hello'}]")
    dialogue = confirming(menu, "ring", slots=2)
    assert answer(dialogue, 0).lingers


def test_an_offer_of_help_gets_a_second_chance():
    dialogue = Dialogue("needs", 6, None)
    pick(dialogue, "help")
    dialogue.abstain()
    assert dialogue.offers_help


@pytest.mark.parametrize(("control", "explains"), [("repeat", True), ("louder", False)])
def test_a_control_leads_back_and_only_repeat_explains_again(control, explains):
    dialogue = Dialogue("needs", 6, None)
    pick(dialogue, "thirst", "help", "controls")
    outcome = None
    while not (outcome and outcome.control):
        options = enumerate(dialogue.question(True).options)
        outcome = answer(
            dialogue, next(at for at, one in options if one and control in one.reaches)
        )
    assert outcome.control == control
    assert bool(announced(dialogue)) == explains


def test_the_controls_leave_the_speller_as_it_was():
    dialogue = Dialogue("speller", 6, None, uniform_prior=True)
    press(dialogue, "a")
    speller = dialogue.speller
    dialogue.offer_help([0.0] * 6)
    pick(dialogue, "controls", "back")
    assert dialogue.speller is speller


def test_a_fault_keeps_a_call_and_drops_a_move():
    call, move = confirming("needs", "call the nurse"), confirming("wheelchair", "left")
    assert not call.go_on_after_a_fault()
    assert not move.go_on_after_a_fault()
    assert (call.in_the_middle, move.in_the_middle) == (True, False)
    assert move.go_on_after_a_fault()


def test_after_a_change_of_subject_the_first_sound_is_confirmed_unless_silence_came_between():
    dialogue = Dialogue("needs", 6, None)
    dialogue.change_subject()
    assert not pick(dialogue, "pain").commands
    assert pick(dialogue, "go ahead").answer == "pain"
    dialogue.change_subject()
    dialogue.abstain()
    assert pick(dialogue, "thirst").answer == "thirst"


def test_only_an_item_with_a_switch_closes_one():
    dialogue = Dialogue("needs", 6, None)
    closing = [slot for slot in range(6) if dialogue.closes_a_switch(slot)]
    assert closing == [slot_of(dialogue, "call the nurse")]


def test_only_what_can_be_taken_back_is_a_step():
    dialogue = Dialogue("home", 6, None)
    assert dialogue.question(True).steps == (0, 1, 2, 3, 4, 5)
    pick(dialogue, "needs")
    assert dialogue.question(True).steps == (5,)


def test_a_held_sound_says_no_more_but_may_ask_for_a_confirmation():
    dialogue = Dialogue("needs", 6, None)
    dialogue.hold(0, "pain")
    assert pick(dialogue, "pain").lingers
    dialogue.hold(4, "nurse")
    assert not pick(dialogue, "call the nurse").lingers
    assert dialogue.in_the_middle
