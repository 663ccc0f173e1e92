import json
import math
from itertools import chain, permutations

import msgspec
import numpy as np
import pytest

from appliance.presets.order import shuffled_rounds
from models.box._judge import Judge, Terms
from models.box._listener.patience import longest_rounds
from models.box.metadata import Calibration
from models.box.scorer import EpochScore, bound
from models.box.settings import StoppingRule

SOUNDS = "abcdef"
WEAK, STRONG = 1.0, 3.0  # responses, in standard deviations


def calibration(response, **more):
    expected = 0.8 * response
    return Calibration(slope=expected, idle_mean=0, separation=expected, kept_without=(), **more)


def epoch(response, deviation, **more):
    score = 0.8 * response * (deviation - 0.4 * response)
    return EpochScore(0, score, float(bound(np.array(score))), True, **more)


def terms(offered=SOUNDS, **more):
    return Terms(**{"priors": dict.fromkeys(offered, 1.0), "rule": StoppingRule()} | more)


def run(judge, response, rng, shares=None, noise=1.0, **options):
    """One trial, in which each sound draws its share of the response."""
    judge.open(terms(**options))
    for sound in chain.from_iterable(shuffled_rounds(SOUNDS, rng)):
        deviation = noise * rng.normal() + response * (shares or {}).get(sound, 0)
        if decision := judge.add(sound, epoch(response, deviation)):
            judge.close(decision.choice)
            return decision.choice
    raise AssertionError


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
                void = EpochScore(0, 0.0, 0.0, False)
                judge.add(sound, void if deviation is None else epoch(STRONG, deviation))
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
