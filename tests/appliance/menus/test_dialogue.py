import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.errors import ApplianceError
from appliance.menus.dialogue import NOT_ARMED, Dialogue
from appliance.menus.loader import menu_names
from appliance.menus.question import PRESUME_NOTHING, used_slots
from appliance.simulation.intent import Answers, answer_ids
from firmware_bridge.outputs.command import Command
from tests.rigs.conversation import answer, commands_for, converse, pick, slot_of

ALL_SIZES = range(2, 17)


def labels(dialogue):
    return [option and option.label for option in dialogue.question(True).options]


@pytest.mark.parametrize("slots", ALL_SIZES)
def test_every_answer_of_every_shipped_menu_can_be_given(slots):
    for name in menu_names():
        if name != "speller":
            dialogue = Dialogue(name, slots, None)
            wanted = answer_ids(dialogue.root)
            intent = Answers([*wanted, *reversed(wanted)])
            converse(dialogue, intent)
            assert intent.selected == intent.intended


def test_the_shipped_menus_hold_what_the_manual_says():
    ids = {name: answer_ids(Dialogue(name, 3, None).root) for name in menu_names()}
    assert ids["yes-no"] == ["yes", "no"]
    assert ids["needs"] == ["pain", "suction", "position", "thirst", "nurse"]
    assert ids["wheelchair"] == ["forward", "left", "right", "reverse"]
    assert ids["sounds"] == ["1", "2", "3"]
    assert ids["home"] == ids["yes-no"] + ids["needs"] + ids["wheelchair"] + ids["phrases"]


def test_an_answer_is_spoken_and_sent_with_its_confidence():
    outcome = pick(Dialogue("needs", 6, None), "thirst")
    assert outcome.say == "I am thirsty."
    assert outcome.commands == (Command("select", "thirst", "I am thirsty.", 0.99),)


def test_sounds_are_explained_on_arrival_and_after_silence_but_not_every_time():
    dialogue = Dialogue("home", 6, None)
    pick(dialogue, "yes or no")
    arrival = dialogue.question(True)
    assert (arrival.intro, arrival.announce) == ("Yes or no.", (0, 1, 5))
    pick(dialogue, "yes")
    assert dialogue.question(True).announce == ()
    dialogue.abstain()
    assert dialogue.question(True) == arrival


@pytest.mark.parametrize("slots", range(3, 17))
def test_the_last_sound_goes_back_from_every_page(slots):
    dialogue = Dialogue("home", slots, None)
    converse(dialogue, Answers(["pain"]))
    for _ in range(6):
        assert labels(dialogue)[-1] == "back"
        if "more" in labels(dialogue):
            pick(dialogue, "more")
    pick(dialogue, "back")
    assert dialogue.question(True).intro == "Home."


def test_with_two_sounds_back_comes_round_as_the_last_item():
    dialogue = Dialogue("home", 2, None)
    pick(dialogue, "yes or no", "more", "more", "back")
    assert dialogue.question(True).intro == "Home."


def test_the_nurse_is_called_only_once_confirmed():
    dialogue = Dialogue("needs", 6, None)
    assert pick(dialogue, "call the nurse").commands == ()
    assert dialogue.question(True).idle_prior == PRESUME_NOTHING
    assert pick(dialogue, "cancel").commands == ()
    commands = commands_for(dialogue, "nurse")
    assert [(one.kind, one.name) for one in commands] == [("select", "nurse"), ("switch", "nurse")]


@pytest.mark.parametrize("slots", ALL_SIZES)
def test_a_decoder_stuck_on_one_sound_never_confirms(slots):
    for slot in range(slots):
        dialogue = Dialogue("wheelchair", slots, None)
        if dialogue.question(True).options[slot]:
            assert not any(answer(dialogue, slot).commands for _ in range(8))


def test_two_sounds_that_say_yes_and_no_keep_their_sense_in_a_confirmation():
    dialogue = Dialogue("wheelchair", 2, None)
    pick(dialogue, "forward")
    assert dialogue.question(True).intro == "forward. Cancel that?"
    assert labels(dialogue) == ["cancel", "go ahead"]


def test_motion_is_confirmed_more_strictly_and_sends_nothing_but_the_move():
    dialogue = Dialogue("wheelchair", 6, None)
    pick(dialogue, "left")
    assert dialogue.question(True).error_factor < 1
    assert pick(dialogue, "go ahead").commands == (Command("move", "left", "Turning left.", 0.99),)


def test_an_unarmed_chair_asks_to_be_armed():
    outcome = pick(Dialogue("wheelchair", 6, None), "forward", armed=False)
    assert (outcome.say, outcome.commands) == (NOT_ARMED, ())


def test_disarming_during_the_confirmation_stops_the_move():
    dialogue = Dialogue("wheelchair", 6, None)
    pick(dialogue, "forward")
    assert dialogue.choose(slot_of(dialogue, "go ahead"), [1 / 6] * 6, armed=False).commands == ()


@pytest.mark.parametrize(
    "interrupt", [Dialogue.abstain, Dialogue.reset, lambda dialogue: dialogue.question(False)]
)
def test_a_confirmation_does_not_outlive_an_interruption(interrupt):
    dialogue = Dialogue("wheelchair", 6, None)
    pick(dialogue, "forward")
    interrupt(dialogue)
    assert "go ahead" not in labels(dialogue)


def test_a_rest_keeps_the_menu_unless_it_drives():
    dialogue = Dialogue("home", 6, None)
    pick(dialogue, "needs")
    dialogue.reset()
    assert dialogue.question(True).intro == "Needs."
    pick(dialogue, "back", "wheelchair")
    dialogue.reset()
    assert dialogue.question(True).intro == "Home."


def test_one_sound_is_too_few():
    with pytest.raises(ApplianceError, match="at least two sounds"):
        Dialogue("home", 1, None)


@given(
    slots=st.integers(2, 16),
    steps=st.lists(st.tuples(st.integers(-2, 15), st.booleans()), min_size=30, max_size=80),
)
def test_any_walk_gives_sound_questions_and_moves_only_when_armed_and_confirmed(slots, steps):
    dialogue = Dialogue("home", slots, None, language="xx")
    for number, armed in steps:
        question = dialogue.question(armed)
        used = used_slots(question.options)
        assert len(question.options) == slots
        assert set(question.announce) <= set(used)
        assert sum(question.options[slot].prior for slot in used) == pytest.approx(1)
        if number < 0:
            (dialogue.abstain, dialogue.reset)[number]()
            continue
        slot = used[number % len(used)]
        if any(command.kind == "move" for command in answer(dialogue, slot, armed).commands):
            assert armed
            assert question.options[slot].label == "go ahead"
            assert question.error_factor < 1
