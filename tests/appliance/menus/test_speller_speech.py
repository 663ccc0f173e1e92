"""A virtual listener knows where each key lies. A real one has only what the speller says."""

import random
import re
from string import ascii_lowercase, digits

import pytest

from appliance.menus.dialogue import Dialogue
from appliance.menus.question import used_slots
from appliance.menus.speller import keys
from tests.rigs.conversation import answer, pick, press, typed

IN_ORDER = ascii_lowercase + digits
COMMANDS = {"undo", "speak", "delete all", "leave the speller"}


def keys_named(label, available):
    """What a listener would take the label to mean, or None for a group with a free name."""
    if run := re.fullmatch(r"([A-Z\d])(?:-(or|to)-([A-Z\d]))?", label):
        first, last = (IN_ORDER.index(end.lower()) for end in (run[1], run[3] or run[1]))
        assert run[2] == {0: None, 1: "or"}.get(last - first, "to")
        return set(IN_ORDER[first : last + 1])
    single = {key for key in available if keys.label(key) == label}
    groups = {
        "a suggested word": {key for key in available if key.startswith(keys.WORD)},
        "a sign": set("'?.,!-"),
        "signs": set("'?.,!-"),
        "numbers": set(digits),
        "a command": COMMANDS & available,
    }
    return single or groups.get(label)


@pytest.mark.parametrize("slots", [2, 3, 6])
def test_every_label_names_the_keys_behind_it_and_only_a_named_key_is_pressed(slots):
    rng, seen = random.Random(slots), []
    speller = Dialogue("speller", slots, None, language="de").speller
    for _ in range(40 * slots):
        options = speller.question().options
        available = set().union(*(option.reaches for option in options if option))
        assert sum(option.prior for option in options if option) == pytest.approx(1)
        assert (keys.SPACE in available) == bool(speller.draft.unspoken[-1:].strip())
        for option in filter(None, options):
            assert option.reaches
            if (named := keys_named(option.label, available)) is not None:
                assert option.reaches == named, option.label
                seen.append(option.label)
        slot, before = rng.choice(used_slots(options)), speller.draft
        posterior = [0.9 if each == slot else 0.02 for each in range(slots)]
        speller.choose(slot, posterior)
        if speller.draft is not before:
            assert len(options[slot].reaches) == 1
    assert len(seen) > 40


@pytest.mark.parametrize(
    ("wanted", "group"), [("!", "a sign"), ("undo", "a command"), ("7", r"\d-to-\d")]
)
def test_with_two_sounds_the_rarer_keys_are_asked_for_by_their_kind(wanted, group):
    speller, asked = typed(Dialogue("speller", 2, None), "qz").speller, []
    while speller.draft.text == "qz":
        named, _ = speller.question().options
        asked.append(named)
        said = speller.choose(*(0, [0.9, 0.1]) if wanted in named.reaches else (1, [0.1, 0.9])).say
        if speller.draft.text == "qz":
            assert said == ("Taken." if wanted in named.reaches else "Not that.")
    assert any(re.fullmatch(group, option.label) for option in asked)
    available = {"undo", "speak", "delete all"}.union(*(option.reaches for option in asked))
    assert all(option.reaches == keys_named(option.label, available) for option in asked)


@pytest.mark.parametrize(("letter_words", "h"), [(False, "H"), (True, "H, hotel")])
def test_a_letter_is_read_back_and_a_space_reads_back_its_word(letter_words, h):
    dialogue = Dialogue("speller", 6, None, letter_words=letter_words)
    assert pick(dialogue, "F-to-J", h).say == f"{h}."
    assert press(dialogue, "?")[1].say == "question mark."
    assert press(typed(dialogue, "go"), keys.SPACE)[1].say == "go."


def test_each_kind_of_step_is_explained_once_and_then_only_named():
    dialogue, announced = Dialogue("speller", 6, None), []
    for slot in 0, 1, 1, 2:
        question = dialogue.question(True)
        announced.append(bool(question.announce))
        answer(dialogue, slot)
    assert announced == [True, True, False, False]
    assert question.intro == "F, G, H, I, J."


@pytest.mark.parametrize("slots", [2, 6])
def test_the_text_is_read_on_arriving_and_after_undo_and_words_before_each_letter(slots):
    dialogue = Dialogue("speller", slots, None)
    for text, begins in ("", "Speller. Words: "), ("thank ", "you, "):
        assert typed(dialogue, text).question(True).intro.startswith(begins)
    answer(dialogue, slots - 1)
    assert "you, " not in dialogue.question(True).intro
    press(dialogue, keys.UNDO)
    assert dialogue.question(True).intro.startswith("So far: thank.")
