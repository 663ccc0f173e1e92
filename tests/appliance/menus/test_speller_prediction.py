"""What the speller expects next. It may save steps, but never rules a key out."""

import pytest

from appliance.menus.speller import keys
from appliance.menus.speller.belief import first_belief, slot_priors, updated, with_share
from appliance.menus.speller.english import SENTENCE_START, English, load_english
from appliance.menus.speller.notebook import Notebook
from appliance.menus.speller.own_words import OwnWords
from appliance.menus.speller.prediction import _preparation, make_predictor

LETTERS = "abcdefghijklmnopqrstuvwxyz"


def expected(text, *spoken, language="en"):
    """The share of each key."""
    notebook = Notebook(None, lambda path, content: None)
    for sentence in spoken:
        notebook.learn(sentence)
    weights = make_predictor(LETTERS, language, notebook, uniform=False).weights(text)
    assert min(weights.values()) >= 0
    return {key: weight / sum(weights.values()) for key, weight in weights.items()}


def test_a_belief_stays_a_distribution_with_no_key_at_zero():
    first = first_belief({"a": 30, "b": 10, "z": 99}, "abc")
    doubted = with_share(first, "a", 0.2)
    after = updated(first, ["a", "", "bc"], [1, 0, 0])
    for belief in first, doubted, after, first_belief({}, "abc"):
        assert sum(belief.values()) == pytest.approx(1)
        assert min(belief.values()) > 0
    assert (first["a"], doubted["a"], after["a"]) == pytest.approx((0.75, 0.2, 1), abs=0.002)
    assert slot_priors(first, ["a", "", "bc"]) == pytest.approx([0.7, 0, 0.3], abs=0.002)


def test_a_whole_word_is_likely_to_end_and_half_of_one_to_go_on():
    whole, half = expected("i want water"), expected("i want wat")
    assert whole[keys.SPACE] > whole[keys.SPEAK] > 0.1
    assert half[keys.SPACE] + half[keys.SPEAK] < 0.02
    assert half[keys.WORD + "water"] > 0.3
    assert max(expected("th"), key=expected("th").get).startswith((keys.WORD + "th", "e", "a"))


def test_a_word_that_nobody_knows_may_go_on_with_any_letter_or_end():
    shares = expected("qzx")
    assert {shares[letter] for letter in LETTERS} == {shares["a"]}
    assert shares[keys.SPACE] + shares[keys.SPEAK] == pytest.approx(0.2)


def test_after_a_digit_come_more_digits_or_the_end():
    shares = expected("room 4")
    assert sum(shares[digit] for digit in keys.DIGITS) == pytest.approx(0.5)
    assert shares[keys.SPACE] > shares[keys.SPEAK] > shares["7"]


def test_without_english_only_the_listeners_own_words_are_suggested():
    def suggested(*spoken):
        return [key for key in expected("w", *spoken, language="de") if key.startswith(keys.WORD)]

    assert (suggested(), suggested("bitte wasser")) == ([], [keys.WORD + "wasser"])


def test_the_rest_of_an_earlier_sentence_is_offered_and_then_its_speaking():
    spoken = "turn my head left", "turn my head left", "turn my pillow over"
    assert expected("turn m", *spoken)[keys.WORD + "my head left"] == pytest.approx(1 / 3, abs=0.01)
    assert expected("", *spoken)[keys.WORD + spoken[0]] < 0.2
    assert expected("turn my head left ", *spoken)[keys.SPEAK] > 0.5
    assert expected("turn my head left ")[keys.SPEAK] < 0.5


def test_own_words_count_the_more_the_better_they_are_known_and_most_after_the_same_word():
    def share(uses, previous):
        blended = OwnWords(["thanks. ask ola"] * uses).blend({"other": 1.0}, "", previous)
        assert sum(blended.values()) == pytest.approx(1)
        return blended["ola"]

    assert share(1, "tell") < share(50, "tell") < share(1, "ask") < share(50, "ask") < 0.7
    assert OwnWords(["thanks. ask"]).blend({}, "a", SENTENCE_START)["ask"] > 0.1


def test_english_offers_common_words_that_can_be_spelt():
    words = English().completions("", [SENTENCE_START])
    assert {"i", "the", "don't", "water"} <= words.keys()
    assert all(word.replace("'", "").isalpha() for word in words)


def test_english_is_loaded_ahead_once_and_for_no_other_language():
    load_english.cache_clear()
    assert _preparation("de") is None
    _preparation("en_GB")()
    assert _preparation("en") is None
