"""A caregiver's question, as the dialogue puts it."""

import pytest

from appliance.errors import ApplianceError
from appliance.menus._enquiry import Enquiry
from appliance.menus.dialogue import Dialogue
from firmware_bridge.outputs.command import Command
from tests.rigs.conversation import answer, pick


def asked(*choices, slots=6, **how):
    dialogue = Dialogue("home", slots, None)
    dialogue.enquiry = Enquiry("Well?", slots, choices, **how)
    return dialogue


def labels(dialogue):
    return [option.label for option in dialogue.question(True).options if option]


def test_yes_and_no_keep_their_sounds_among_other_choices():
    assert labels(asked()) == ["yes", "no", "help"]
    assert labels(asked("maybe", "No", "YES")) == ["yes", "no", "maybe", "help"]
    assert labels(asked("no", "later")) == ["later", "no", "help"]


def test_an_answer_is_said_aloud_once_and_the_menu_returns():
    dialogue = asked("tea", "water")
    assert [one.prior for one in dialogue.question(True).options if one] == [0.45, 0.45, 0.1]
    outcome = pick(dialogue, "water")
    assert (outcome.say, outcome.aloud) == ("water.", True)
    assert outcome.commands == (Command("select", "water", "water.", 0.99),)
    assert (dialogue.enquiry, dialogue.question(True).intro) == (None, "Home.")


@pytest.mark.parametrize(("again", "said"), [(1, "tea."), (0, ""), (2, "")])
def test_asked_twice_the_sounds_move_on_and_both_must_agree(again, said):
    dialogue = asked("tea", "water", "milk", twice=True)
    assert dialogue.question(True).intro == ""
    assert not answer(dialogue, 0).commands
    assert "exchanged" in dialogue.question(True).intro
    outcome = answer(dialogue, again)
    assert (outcome.say, bool(outcome.commands), dialogue.enquiry) == (said, bool(said), None)


@pytest.mark.parametrize(("slots", "most"), [(2, 2), (3, 2), (6, 5)])
def test_the_choices_leave_the_last_sound_for_help(slots, most):
    assert len(Enquiry("x" * 300, slots, "abcdef"[:most]).choices) == most
    with pytest.raises(ApplianceError, match=f"2 to {most} choices"):
        Enquiry("Well?", slots, "abcdef"[: most + 1])


def test_a_question_is_one_printable_line():
    assert Enquiry(" Warm\x07\n\ud800 a\u200cb? ", 6).text == "Warm a\u200cb?"


def test_a_stored_place_is_found_again_as_far_as_it_exists():
    dialogue = Dialogue("home", 6, None)
    dialogue.go_to(["phrases", "hurts", "gone", "pain-strength"])
    assert dialogue.path == ("phrases", "hurts")
    assert labels(dialogue)[0] == "how strong"
    dialogue.go_to(["needs", "pain"])
    assert dialogue.path == ("needs",)


def test_silence_ends_the_question_unanswered():
    silent, answered = asked(), asked()
    enquiries = silent.enquiry, answered.enquiry
    silent.abstain()
    pick(answered, "no")
    assert silent.enquiry is None
    assert [enquiry.is_answered for enquiry in enquiries] == [False, True]


def test_a_choice_keeps_its_case_and_has_1_to_60_characters():
    assert Enquiry("Who?", 6, ["Ingrid", "x" * 60]).choices[0] == "Ingrid"
    for choice in " ", "x" * 61:
        with pytest.raises(ApplianceError, match="1 to 60"):
            Enquiry("Who?", 6, ["Ingrid", choice])
