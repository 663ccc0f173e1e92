import numpy as np
import pytest

from models.box._judge.heard import Heard
from models.box._judge.salience import Salience
from tests.rigs.judging import SOUNDS, calibration

RESPONSE = 1.5


def trial(salience, shares, *, rounds=20, offered="", choice=None, cue=None, spread=1.0, shift=0):
    """Each sound's mean is exactly its share of the response."""
    salience.open()
    for sound in salience.beliefs:
        for noise in [spread, -spread] * (rounds // 2):
            salience.add(Heard(sound, RESPONSE * shares.get(sound, 0) + noise + shift))
    salience.close(offered, choice, cue)
    return salience


def after(trials, shares, sounds=SOUNDS, **options):
    salience = Salience(calibration(RESPONSE), sounds)
    for _ in range(trials):
        trial(salience, shares, **options)
        for belief in salience.beliefs.values():
            assert belief.min() >= 0
            assert belief.sum() == pytest.approx(1)
    return salience


@pytest.mark.parametrize("sounds", ["ab", "abc", SOUNDS])
@pytest.mark.parametrize("share", [0, 0.2, 0.45, 0.6])
def test_the_correction_settles_on_what_the_sound_draws_and_errs_upward(sounds, share):
    salience = after(20, {"b": share}, sounds)
    shares = salience.shares()
    assert shares.pop("b") == pytest.approx(share, abs=0.05)
    assert set(shares.values()) == {0}
    assert salience.named == ("b" if share > 0.3 else None)


@pytest.mark.parametrize("sounds", ["ab", SOUNDS])
@pytest.mark.parametrize(("epochs", "corrected"), [(3000, 0.3), (0, 0)])
def test_the_calibration_counts_as_far_as_it_has_epochs(sounds, epochs, corrected):
    ignored = dict.fromkeys(SOUNDS, (0.0, epochs)) | {"b": (0.3 * RESPONSE, epochs)}
    ignored |= {"c": (np.nan, 9), "unknown": (1.0, 9)}
    shares = Salience(calibration(RESPONSE, ignored=ignored), sounds).shares()
    assert (shares["a"], shares["b"]) == pytest.approx((0, corrected), abs=0.01)


def test_eeg_that_raises_every_sound_makes_none_stand_out():
    salience = after(10, {"b": 0.45}, shift=2)
    assert salience.shares() == pytest.approx(dict.fromkeys(SOUNDS, 0) | {"b": 0.45}, abs=0.05)


def test_a_long_or_calm_trial_says_more_than_a_short_or_wild_one():
    def corrected(**options):
        return after(1, {"b": 0.45}, **options).shares()["b"]

    assert corrected(rounds=60) > 0.3 > corrected(rounds=10) > corrected(rounds=10, spread=3)
    assert corrected(rounds=10, spread=0.1) < 0.3  # calmer than the calibration is not believed


def test_neither_a_cue_nor_a_choice_is_held_against_its_sound_or_its_neighbours():
    for attended in {"cue": "a"}, {"choice": "a", "offered": SOUNDS}:
        shares = after(12, {"a": 1, "b": 0.3}, **attended).shares()
        assert shares["a"] < 0.2  # the doubt of any sound that is never heard ignored
        assert shares["b"] == pytest.approx(0.3, abs=0.05)


def test_a_whole_response_is_held_against_a_sound_less_if_it_may_have_been_meant():
    def suspected(**options):
        return after(1, {"b": 0.8}, rounds=400, **options).beliefs["b"][-2]  # the largest share

    free, unoffered = suspected(offered=SOUNDS), suspected(offered="a")
    assert free == pytest.approx(suspected(offered=SOUNDS, choice="b"))
    for other_is_attended in {"choice": "a"}, {"cue": "a"}:
        assert 2 * free < suspected(offered=SOUNDS, **other_is_attended) < unoffered / 2


def test_a_change_shows_after_a_long_quiet_and_the_strongest_sound_is_named():
    salience = after(60, {})
    for _ in range(6):
        trial(salience, {"b": 0.45, "d": 0.8})
    assert salience.named == "d"


@pytest.mark.parametrize(("share", "is_cleared"), [(0.25, True), (0.35, False)])
def test_a_sound_is_cleared_if_it_drew_less_than_half_of_what_is_suspect(share, is_cleared):
    salience = after(1, {"b": share}, choice="a", offered=SOUNDS)
    trial(salience, {"b": 0.6}, choice="b", offered=SOUNDS)
    assert salience.may_explain("b") != is_cleared


def test_a_long_clean_record_does_not_hide_a_change():
    salience = after(40, {}, choice="a", offered=SOUNDS)
    trial(salience, {"b": 0.6}, rounds=40, choice="a", offered=SOUNDS)
    assert salience.may_explain("b")
    trial(salience, {}, rounds=40, choice="a", offered=SOUNDS)
    assert not salience.may_explain("b")


@pytest.mark.parametrize(("rounds", "is_plain"), [(8, False), (10, True)])
def test_enough_of_a_whole_response_needs_no_clearing(rounds, is_plain):
    salience = after(1, {"b": 1}, rounds=rounds, choice="b", offered=SOUNDS)
    assert salience.may_explain("b") != is_plain


@pytest.mark.parametrize("rubbish", [[1.0], [0.5] * 8, [2.0, -1.0] + [0.0] * 6, [np.nan] * 8])
def test_a_memory_that_is_no_distribution_is_ignored(rubbish):
    salience, certain = Salience(calibration(RESPONSE), SOUNDS), [0.0] * 4 + [1.0] + [0.0] * 3
    salience.recall({"a": rubbish, "b": certain, "unknown": certain}, "unknown")
    assert (salience.named, list(salience.beliefs)) == (None, list(SOUNDS))
    assert salience.beliefs["a"].tolist() == salience.beliefs["c"].tolist()
    assert salience.beliefs["b"].tolist() == certain
    salience.recall({}, "b")
    assert salience.named == "b"
