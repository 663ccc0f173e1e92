import json
import math
from itertools import permutations

import msgspec
import numpy as np
import pytest

from models.box._judge import Judge, Terms
from models.box._listener.patience import longest_rounds
from models.box.scorer import EpochScore
from models.box.settings import StoppingRule
from tests.rigs.judging import SOUNDS, STRONG, VOID, WEAK, calibration, epoch, run, terms


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("response", [WEAK, STRONG])
def test_an_attended_sound_is_chosen(response, rng):
    judge = Judge(calibration(response), SOUNDS)
    assert [run(judge, response, rng, {sound: 1}) for sound in SOUNDS * 2] == list(SOUNDS * 2)


@pytest.mark.parametrize("response", [WEAK, STRONG])
def test_eeg_far_wilder_than_the_calibrations_seldom_selects(response, rng):
    judge = Judge(calibration(response), SOUNDS)
    assert sum(run(judge, response, rng, noise=2.5) is not None for _ in range(200)) <= 4


@pytest.mark.parametrize("known_salient", [False, True])
def test_exact_evidence_has_mean_one_over_all_the_orders_that_the_box_could_draw(known_salient):
    ignored = {"a": (1.5, 500)} if known_salient else {}
    judge = Judge(calibration(STRONG, ignored=ignored), "abc")
    deviations, found = [9.0, 0.5, -1.0, 4.0, None, 1.0], []
    for first in permutations("abc"):
        for second in (order for order in permutations("abc") if order[0] != first[-1]):
            judge.open(terms("abc", exact=True, give_up_odds=1e99))
            for sound, deviation in zip(first + second, deviations, strict=True):
                judge.add(sound, VOID if deviation is None else epoch(STRONG, deviation))
            found.append([math.exp(value) for value in judge.evidence().values()])
    means = np.mean(found, axis=0)
    assert means[1:] == pytest.approx([1, 1])
    assert means[0] < 1 if known_salient else means[0] == pytest.approx(1)


def test_a_template_that_scores_everything_high_gains_nothing_in_an_exact_trial():
    judge = Judge(calibration(STRONG), "ab")
    judge.open(terms("ab", exact=True))
    high, low = epoch(STRONG, 5).score, epoch(STRONG, 0).score
    for sound in "ab" * 20:
        judge.add(sound, epoch(STRONG, 5 * (sound == "a"), as_other=(("a", high), ("b", low))))
    assert judge.finish().choice is None


def test_no_response_however_large_settles_an_exact_trial_in_three_rounds(rng):
    judge = Judge(calibration(STRONG), SOUNDS)
    assert run(judge, STRONG, rng, {"c": 9}, exact=True) == "c"
    assert judge.heard == 4 * len(SOUNDS)


@pytest.mark.parametrize("response, exact", [(WEAK, False), (STRONG, False), (STRONG, True)])
def test_it_knows_which_epochs_can_end_a_trial(response, exact, rng):
    judge, ends = Judge(calibration(response), SOUNDS), set()
    for shares in [{"a": 1}, {"d": 1}, {}] * 4:
        run(judge, response, rng, shares, exact=exact)
        assert judge.may_decide_on(judge.heard)
        ends.add(judge.heard % len(SOUNDS))
    assert judge.may_decide_on(1) == (ends != {0})


def test_a_salient_sound_is_named_and_corrected_for_and_can_still_be_chosen(rng):
    judge, response = Judge(calibration(1.5), SOUNDS), 1.5
    for offered in "abdef" * 3:
        run(judge, response, rng, offered=offered)
    assert judge.salient is None
    for offered in "abdef" * 7:
        run(judge, response, rng, {"c": 0.5}, offered=offered)
    assert judge.salient == "c"
    assert [run(judge, response, rng, {"c": 0.5}) for _ in range(40)].count(None) >= 39
    assert [run(judge, response, rng, {"c": 1}) for _ in range(5)].count("c") >= 3
    for offered in "abdef" * 4:
        run(judge, response, rng, offered=offered)
    assert judge.salient is None


def test_what_stood_out_at_calibration_is_corrected_from_the_first_trial(rng):
    known = calibration(WEAK, ignored={"c": (0.5, 300)})
    assert [run(Judge(known, SOUNDS), WEAK, rng, {"c": 0.5}) for _ in range(30)].count("c") <= 1


def test_a_faint_choice_is_doubted_until_its_sound_has_been_seen_ignored(rng):
    judge = Judge(calibration(WEAK), SOUNDS)

    def doubted(sound, share):
        assert run(judge, WEAK, rng, {sound: share}, noise=0) == sound
        return judge.doubts(sound)

    assert [doubted("a", 0.7), doubted("a", 2), doubted("a", 0.7)] == [True, False, True]
    assert [doubted("b", 0.7), doubted("a", 0.7)] == [False, False]
    judge.suspect_all()
    assert doubted("b", 0.7)


def test_a_doubted_choice_that_nobody_confirms_is_not_cleared_by_one_quiet_trial(rng):
    judge = Judge(calibration(WEAK), SOUNDS)
    for shares, choice in ({"a": 0.7}, "a"), ({}, None), ({}, None), ({"a": 0.7}, "a"):
        assert run(judge, WEAK, rng, shares, noise=0) == choice
    assert judge.doubts("a")


@pytest.mark.parametrize("rounds, is_doubted", [(10, True), (40, False)])
def test_an_unanswered_trial_clears_the_sounds_only_if_it_was_long(rounds, is_doubted, rng):
    judge = Judge(calibration(WEAK), SOUNDS)
    assert run(judge, WEAK, rng, noise=0, rule=StoppingRule(max_rounds=rounds)) is None
    assert run(judge, WEAK, rng, {"a": 0.7}, noise=0) == "a"
    assert judge.doubts("a") == is_doubted


def test_a_listener_who_always_gives_one_answer_keeps_it(rng):
    judge = Judge(calibration(WEAK), SOUNDS)
    assert [run(judge, WEAK, rng, {"b": 1}) for _ in range(40)].count("b") >= 38
    assert judge.salient is None


def test_a_lowered_prior_decides_only_steps(rng):
    hasty = {"step_rule": StoppingRule(idle_prior=0.01), "steps": ("a",)}
    heard = {}
    for sound in "ab":
        judge = Judge(calibration(WEAK), SOUNDS)
        assert run(judge, WEAK, rng, {sound: 1}, noise=0, **hasty) == sound
        heard[sound] = judge.heard
    assert heard["a"] < 0.8 * heard["b"]


def test_the_limit_follows_the_model_unless_it_is_set_and_a_gaining_trial_goes_on(rng):
    faint = calibration(0.5)
    judge, usual = Judge(faint, SOUNDS), longest_rounds(faint)
    stored = msgspec.convert(json.loads(json.dumps(msgspec.to_builtins(terms()))), Terms).rule
    assert usual > 40
    assert run(judge, 0.5, rng, {}, noise=0, rule=stored) is None
    assert judge.heard == 6 * usual
    assert run(judge, 0.5, rng, {"a": 0.17}, noise=0) == "a"
    assert 6 * usual < judge.heard <= 6 * judge.round_limit
    assert run(judge, 0.5, rng, {"a": 0.17}, noise=0, rule=StoppingRule(max_rounds=40)) is None
    assert judge.heard == 6 * 40


def test_memory_carries_on_exactly_and_rubbish_is_ignored(rng):
    first, second = (Judge(calibration(STRONG), SOUNDS) for _ in range(2))
    fresh = second.memory()
    for _ in range(5):
        run(first, STRONG, rng, {"c": 0.4}, noise=1.5)
    memory = json.loads(json.dumps(first.memory()))
    for rubbish in (
        {},
        [],
        memory | {"format_version": 9},
        memory | {"background": {"epochs": -1}},
    ):
        second.recall(rubbish)
        assert second.memory() == fresh
    second.recall(memory)
    for judge in first, second:
        run(judge, STRONG, np.random.default_rng(1), {"a": 1})
    assert first.evidence() == second.evidence()


def evidence_after(judge, response, deviations, **options):
    """`deviations` holds (sound, deviation) in the order played."""
    judge.open(terms(give_up_odds=1e99, rule=StoppingRule(tolerated_error=1e-30), **options))
    for sound, deviation in deviations:
        judge.add(sound, epoch(response, deviation) if isinstance(deviation, float) else deviation)
    return judge.evidence()


@pytest.mark.parametrize("response", [WEAK, STRONG])
@pytest.mark.parametrize("void", [VOID, EpochScore(0, math.nan, math.nan, True)])
def test_a_void_epoch_says_nothing_and_teaches_nothing(response, void):
    judge = Judge(calibration(response), SOUNDS)
    fresh = judge.memory()
    assert set(judge.evidence().values()) == {0}
    found = evidence_after(judge, response, [(sound, void) for sound in SOUNDS * 3])
    judge.close(None)
    assert set(found.values()) == {0}
    assert judge.memory() == fresh


def test_a_strong_model_on_wild_eeg_falls_back_on_a_tenth_of_the_exact_evidence():
    wild = [(sound, 14.0 if sound == "c" else 9.0) for sound in SOUNDS * 3]
    wild = [(sound, deviation - 8 * (at % 2)) for at, (sound, deviation) in enumerate(wild)]
    tempered, exact = (
        evidence_after(Judge(calibration(STRONG), SOUNDS), STRONG, wild, exact=exact)["c"]
        for exact in (False, True)
    )
    assert tempered == pytest.approx(exact - math.log(10))


@pytest.mark.parametrize(("choice", "cue"), [("c", None), (None, "c")])
def test_only_ignored_sounds_count_as_background_and_only_attended_ones_as_response(choice, cue):
    judge = Judge(calibration(STRONG), SOUNDS)
    evidence_after(judge, STRONG, [(sound, 3.0 * (sound == "c")) for sound in SOUNDS * 2], cue=cue)
    judge.close(choice)
    background, shown = judge.memory()["background"], judge.memory()["shown"]
    assert (background["epochs"], background["power"]) == pytest.approx((10, 0))
    assert shown["product"] / shown["weight"] == pytest.approx(1 / 0.8)


@pytest.mark.parametrize("response", [0.6, 1.3])
def test_a_salient_sound_is_held_to_the_rest_of_the_response(response):
    ignored = {sound: (0.45 * response * (sound == "c"), 10_000) for sound in SOUNDS}
    judge = Judge(calibration(response, ignored=ignored), SOUNDS)

    def evidence(share):
        heard = [(sound, response * share * (sound == "c")) for sound in SOUNDS]
        return evidence_after(judge, response, heard)["c"]

    assert evidence(0.45) == pytest.approx(0, abs=0.01)
    plain = Judge(calibration(response), SOUNDS)
    whole = evidence_after(plain, response, [(s, 0.55 * response * (s == "c")) for s in SOUNDS])
    assert evidence(1) / whole["c"] == pytest.approx(0.6, abs=0.07)


@pytest.mark.parametrize(
    ("shown", "score", "seen"), [("a", 1, "a"), ("a", -1, "b"), ("b", -1, "a")]
)
@pytest.mark.parametrize("response", [WEAK, STRONG])
def test_a_two_sided_display_speaks_for_one_side_or_the_other(response, shown, score, seen):
    judge = Judge(calibration(response, two_sided=True), "ab")
    found = evidence_after(
        judge, response, [(shown, score * response), (shown, VOID)], offered="ab"
    )
    assert found.pop(seen) > 0 > found.popitem()[1]
    assert judge.may_decide_on(1)


def test_two_sounds_and_fixed_rounds_of_a_weak_model_end_where_they_should():
    judge = Judge(calibration(WEAK), "ab")
    assert set(evidence_after(judge, WEAK, [("a", 2.0)], offered="ab").values()) == {0}
    assert not judge.may_decide_on(1)
    judge.open(terms("ab", rule=StoppingRule(fixed_rounds=3)))
    assert (judge.may_decide_on(1), judge.round_limit) == (True, 3)
