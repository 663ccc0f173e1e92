import json
import random
import subprocess
import sys

import pytest

from appliance.errors import ApplianceError
from appliance.menus.dialogue import Dialogue
from appliance.menus.question import PRESUME_NOTHING, used_slots
from appliance.menus.speller import keys
from appliance.menus.speller.notebook import DRAFT_FILE
from appliance.menus.speller.speller import MOST_CHARACTERS
from appliance.simulation.intent import Answers, Speller
from appliance.storage.profiles import Profile
from firmware_bridge.outputs.command import Command
from tests.rigs.conversation import answer, converse, pick, press, typed


@pytest.fixture
def profile(tmp_path):
    return Profile(tmp_path, "01")


def steps_for(text, slots=6, profile=None, **options):
    return len(converse(Dialogue("speller", slots, profile, **options), Speller(text)))


@pytest.mark.parametrize("slots", range(2, 17))
def test_any_text_can_be_spelt_from_the_home_menu_and_is_spoken_once(slots):
    text = "xqzj's jig-saw, 3.5 kg? wavy!"
    dialogue = Dialogue("home", slots, None)
    outcomes = converse(dialogue, Speller(text))
    assert dialogue.text == outcomes[-1].say == text
    assert [outcome.say for outcome in outcomes if outcome.aloud] == [text]
    assert [(one.name, one.text) for outcome in outcomes for one in outcome.commands] == [
        ("sentence", text)
    ]
    converse(dialogue, leave := Answers(["pain"]))
    assert leave.selected == ["pain"]


@pytest.mark.parametrize("slots", [3, 4, 6, 16])
def test_letters_keep_their_places_whatever_was_written(slots):
    def paths(before):
        dialogue = typed(Dialogue("speller", slots, None), before)
        return [press(dialogue, key)[0] for key in "thequickbrownfoxjumpsoverlazydg"]

    assert paths("") == paths("q") == paths("thank ")


def test_the_places_for_six_sounds_are_those_of_the_manual():
    places = {"a": [0, 0], "j": [1, 4], "m": [2, 2], "x": [4, 3], "z": [4, 4, 1], " ": [5, 2]}
    places |= {keys.UNDO: [5, 3], keys.SPEAK: [5, 4, 0], "?": [5, 4, 1, 1]}
    for key, path in places.items():
        assert press(typed(Dialogue("speller", 6, None), "h"), key)[0] == path


def test_the_prior_follows_the_language():
    def odds_of_u_to_z(**options):
        groups = typed(Dialogue("speller", 6, None, **options), "thank yo").question(True).options
        return groups[4].prior / groups[1].prior

    assert odds_of_u_to_z() > 3 * odds_of_u_to_z(uniform_prior=True)


def test_suggestions_follow_the_context_and_are_said_before_they_can_be_chosen():
    dialogue = typed(Dialogue("speller", 6, None), "thank ")
    assert dialogue.speller.suggestions[0] == "you"
    assert dialogue.question(True).intro.startswith("you")
    assert pick(dialogue, "words and commands", "you").say == "you."
    assert dialogue.speller.draft.text == "thank you "


def test_a_word_passed_over_is_not_suggested_again():
    assert "you" not in typed(Dialogue("speller", 6, None), "thank y").speller.suggestions


@pytest.mark.parametrize("slots", [2, 6])
def test_the_language_model_saves_a_third_of_the_steps(slots):
    text = "what time is it now"
    assert steps_for(text, slots) < 2 / 3 * steps_for(text, slots, uniform_prior=True)


@pytest.mark.parametrize("slots", [2, 3, 6])
def test_a_confident_error_at_any_step_is_recovered_from(slots):
    for wrong_step in range(steps_for("go on", slots)):

        def slip(step, slot, question, wrong_step=wrong_step):
            others = [other for other in used_slots(question.options) if other != slot]
            return others[step % len(others)] if step == wrong_step else slot

        dialogue = Dialogue("speller", slots, None)
        assert converse(dialogue, Speller("go on"), slip, most_steps=100)[-1].say == "go on"


@pytest.mark.parametrize("slots", [2, 4, 6, 16])
def test_the_text_ends_right_though_a_tenth_of_the_steps_go_wrong(slots):
    rng = random.Random(slots)

    def slip(step, slot, question):
        return rng.choice(used_slots(question.options)) if rng.random() < 0.1 else slot

    dialogue = Dialogue("home", slots, None)
    converse(dialogue, Speller("Is Zoë here yet?"), slip)
    assert dialogue.text == "is zoe here yet?"


def test_undo_takes_back_one_key_whatever_it_did():
    dialogue = Dialogue("speller", 6, None)
    texts = []
    for key in [*"thank ", keys.WORD + "you", "!", keys.SPEAK, "a", keys.CLEAR]:
        texts.append(dialogue.speller.draft)
        press(dialogue, key)
    assert [draft.text for draft in texts[-3:]] == ["thank you! ", "thank you! ", "a"]
    while texts:
        press(dialogue, keys.UNDO)
        assert dialogue.speller.draft == texts.pop()


def test_a_doubtful_letter_makes_undo_likelier():
    def prior_of_undo(confidence):
        dialogue = Dialogue("speller", 6, None)
        answer(dialogue, 0)
        answer(dialogue, 1, confidence=confidence)
        answer(dialogue, 5)
        return dialogue.question(True).options[3].prior

    assert prior_of_undo(0.7) > 2 * prior_of_undo(0.99)


@pytest.mark.parametrize("slots", range(2, 17))
def test_speaking_is_never_decided_in_haste(slots):
    dialogue = typed(Dialogue("speller", slots, None), "no")
    questions = []
    outcomes = converse(
        dialogue, Speller("no"), lambda _, slot, asked: questions.append(asked) or slot
    )
    assert outcomes[-1].commands == (
        Command("select", "sentence", "no", pytest.approx(0.99, 0.02)),
    )
    assert (questions[-1].error_factor, questions[-1].idle_prior) == (1, PRESUME_NOTHING)


def test_with_two_sounds_a_hasty_step_toward_speaking_says_nothing():
    speller, hasty = typed(Dialogue("speller", 2, None), "no").speller, 0
    while (question := speller.question()).steps:
        named, _ = question.options
        hasty += named.label == "speak"
        step = (0, [0.8, 0.2]) if keys.SPEAK in named.reaches else (1, [0.2, 0.8])
        assert not speller.choose(*step).commands
    assert hasty
    assert speller.choose(0, [0.99, 0.01]).commands


def test_a_step_presumes_the_listener_only_as_far_as_the_last_one_showed_them():
    dialogue = Dialogue("speller", 6, None)
    first = dialogue.question(True)
    assert (first.idle_prior, first.error_factor) == (1, 10)
    dialogue.choose(0, [0.5, 0, 0, 0, 0, 0], True)
    writing = dialogue.question(True)
    assert (writing.idle_prior, writing.error_factor) == (pytest.approx(1 - 0.5 * 0.8), 6)


def test_after_silence_the_speller_is_strict_and_gives_the_bearings():
    dialogue = typed(Dialogue("speller", 6, None), "my leg ")
    assert dialogue.question(True).error_factor > 1
    dialogue.abstain()
    question = dialogue.question(True)
    assert (question.error_factor, question.idle_prior) == (1, PRESUME_NOTHING)
    assert question.intro.startswith("So far: my leg.")
    assert question.announce == tuple(range(6))


def test_the_text_survives_a_restart_and_can_still_be_undone(profile):
    typed(Dialogue("speller", 6, profile), "my lex")
    dialogue = Dialogue("home", 4, profile)
    assert dialogue.text == "my lex"
    converse(dialogue, Speller("my leg"))
    assert Dialogue("speller", 6, profile).text == "my leg"
    assert Dialogue("speller", 6, Profile(profile.state_dir, "02")).text == ""


def test_after_a_restart_undo_takes_back_the_speaking_and_then_a_character_at_a_time(profile):
    typed(Dialogue("speller", 6, profile), [*"leg", keys.SPEAK])
    dialogue = Dialogue("speller", 6, profile)
    texts = [typed(dialogue, [keys.UNDO]).speller.draft.unspoken for _ in range(4)]
    assert texts == ["leg", "le", "l", ""]


@pytest.mark.parametrize("language", ["en-gb", "de"])
def test_the_listeners_own_words_are_learnt_and_kept(profile, language):
    first = steps_for("ask wojciech", profile=profile, language=language)
    assert steps_for("tell wojciech", profile=profile, language=language) < 0.75 * first


def test_nothing_is_written_but_through_save(profile):
    saved = {}
    converse(Dialogue("speller", 6, profile, save=saved.__setitem__), Speller("hi"))
    assert len(saved) == 2
    assert not profile.folder.exists()


def test_a_damaged_draft_is_kept_aside_and_the_box_goes_on(profile, caplog):
    profile.folder.mkdir(parents=True)
    (profile.folder / DRAFT_FILE).write_text('{"text": "hel')
    assert typed(Dialogue("speller", 6, profile), "a").text == "a"
    assert [path.read_text() for path in profile.folder.glob("*.unread-*")] == ['{"text": "hel']
    assert DRAFT_FILE in caplog.text


@pytest.mark.parametrize("slots", [2, 6, 16])
def test_a_full_text_takes_no_more_but_can_be_spoken(profile, slots):
    profile.folder.mkdir(parents=True)
    full = {"format_version": 1, "text": "a" * MOST_CHARACTERS}
    (profile.folder / DRAFT_FILE).write_text(json.dumps(full))
    dialogue = Dialogue("speller", slots, profile)
    assert not any(option and "b" in option.reaches for option in dialogue.question(True).options)
    assert press(dialogue, keys.SPEAK)[1].say == full["text"]


@pytest.mark.parametrize("slots", [2, 6])
def test_a_menu_file_gives_the_speller_another_alphabet(tmp_path, slots):
    (tmp_path / "de.toml").write_text('letters = "aäbcdefghijklmnoöpqrsßtuüvwxyz"')
    dialogue = Dialogue(tmp_path / "de.toml", slots, None, language="de")
    assert converse(dialogue, Speller("Süße Grüße"))[-1].say == "süße grüße"


@pytest.mark.parametrize(
    ("menu", "text", "cause"),
    [
        ("speller", "50 %", "cannot write '%'"),
        ("speller", "  ", "Give a text"),
        ("speller", "a" * 501, "Shorten"),
        ("needs", "hello", "no speller"),
    ],
)
def test_a_virtual_listener_refuses_what_cannot_be_spelt(menu, text, cause):
    with pytest.raises(ApplianceError, match=cause):
        Speller(text).target(Dialogue(menu, 6, None))


def test_the_language_model_is_not_loaded_before_the_speller_opens():
    script = """
import sys
from appliance.menus.dialogue import Dialogue
dialogue = Dialogue("home", 6, None)
dialogue.question(False)
print("pocketsphinx" in sys.modules)
dialogue.choose(2, [0, 0, 1, 0, 0, 0], False)
dialogue.question(False)
print("pocketsphinx" in sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert (result.stdout.split(), result.stderr) == ([b"False", b"True"], b"")
