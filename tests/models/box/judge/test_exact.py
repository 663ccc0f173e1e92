import math
from itertools import permutations

import numpy as np
import pytest

from models.box._judge.exact import ExactEvidence, Shown
from models.box._judge.heard import Heard, ratio
from models.box.scorer import bound


def weighed(*rounds, offsets=None, strict=False, size=1.0):
    """Each round is a dict of deviations, in the order played."""
    responses = dict.fromkeys(rounds[0], 1.0)
    offsets = dict.fromkeys(responses, 0.0) | (offsets or {})
    exact = ExactEvidence(responses, offsets, size, strict=strict)
    for heard in rounds:
        for sound, deviation in heard.items():
            exact.add(Heard(sound, deviation))
    return exact.evidence


@pytest.mark.parametrize("deviation", [-3, 0.4, 2, 1e9])
@pytest.mark.parametrize("kept", [1, 0.6])
def test_the_ratio_is_the_scorers(deviation, kept):
    score = 1.5 * deviation - kept * 1.5**2 / 2
    assert math.log(ratio(deviation, 1.5, kept)) == pytest.approx(bound(np.array(score)))


def test_a_round_of_equal_scores_says_nothing_however_high_they_are():
    assert weighed(dict.fromkeys("abc", 7.0)) == pytest.approx(dict.fromkeys("abc", 0))


def test_one_round_is_worth_the_ratio_over_the_rounds_mean_for_each_bet():
    def worth(response):
        own, other = ratio(1.0, response, 1), ratio(0.0, response, 1)
        return own / ((own + 2 * other) / 3)

    found = weighed({"a": 1.0, "b": 0.0, "c": 0.0}, size=2)["a"]
    assert math.exp(found) == pytest.approx(0.92 * worth(2 * 1.12) + 0.08 * worth(2 * 0.55))


@pytest.mark.parametrize("strict", [False, True])
def test_an_offset_counts_against_its_sound_and_if_strict_for_no_other(strict):
    found = weighed({"a": 1.0, "b": 0.0, "c": 0.0}, offsets={"a": 1.0}, strict=strict)
    assert found["a"] == pytest.approx(0)
    assert found["b"] < 0 if strict else found["b"] == pytest.approx(0)


def test_the_bet_follows_the_response_lately_shown_within_limits():
    def after(*sizes, shown=None):
        for size in sizes:
            shown = (shown or Shown()).after([size * 0.5] * 40, 0.5)
        return shown

    assert Shown().size == pytest.approx(1.35)
    assert after(2).size == pytest.approx((10 * 2 + 15 * 1.35) / 25)
    assert after(*[2] * 30, *[1] * 30).size == pytest.approx((60 + 15 * 1.35) / 75, abs=0.01)
    assert (after(*[-1] * 30).size, after(*[9] * 30).size) == (0.8, 3)


@pytest.mark.parametrize("sounds", ["ab", "abc", "abcd"])
def test_a_round_has_mean_one_over_the_orders_that_may_follow_the_last(sounds):
    """Only with two sounds may a round begin as the last one ended."""
    before, deviations = dict.fromkeys(sounds, 0.0), [3.0, -1.0, 0.5, 1.0]
    orders = [one for one in permutations(sounds) if len(sounds) == 2 or one[0] != sounds[-1]]
    found = [weighed(before, dict(zip(order, deviations, strict=False))) for order in orders]
    for sound in sounds:
        assert np.mean([math.exp(one[sound]) for one in found]) == pytest.approx(1)
