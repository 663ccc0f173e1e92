import math

import pytest

from models.box._judge.heard import Heard, ratio
from models.box._judge.tempered import Background, TemperedEvidence

RESPONSE = 2.0
CALM, WILD = Background(200, 200, 100), Background(200, 200, 504)


def tempered(past, own=3.0, others=(), offset=0.0):
    found = TemperedEvidence({"a": RESPONSE, "b": RESPONSE}, {"a": offset, "b": 0.0}, past)
    for sound, deviation in [("a", own), ("a", own), *(("b", other) for other in others)]:
        found.add(Heard(sound, deviation))
    return found


def untempered(own=3.0):
    return 2 * math.log(ratio(own, 1.1 * RESPONSE, 1))


def test_on_calm_eeg_the_models_evidence_stands_less_the_offset_and_no_epoch_is_decisive():
    assert tempered(CALM).evidence("a") == pytest.approx(untempered())
    assert tempered(CALM, 4.0, offset=1.0).evidence("a") == pytest.approx(untempered())
    assert tempered(CALM, 99.0).evidence("a") == pytest.approx(2 * math.log(120))


def test_four_times_the_calm_power_leaves_a_quarter_but_takes_nothing_from_evidence_against():
    assert tempered(WILD).evidence("a") == pytest.approx(untempered() / 4)
    assert tempered(WILD, 0.0).evidence("a") == pytest.approx(untempered(0.0))
    assert tempered(WILD, 1.3).evidence("a") == pytest.approx(untempered(1.3) / 4)


@pytest.mark.parametrize(("mean_ratio", "counted"), [(3, 3), (0.01, 0.7)])
def test_evidence_is_measured_against_the_others_mean_ratio(mean_ratio, counted):
    found = tempered(Background(200, 201 * mean_ratio - 1, 100)).evidence("a")
    assert found == pytest.approx(untempered() - 2 * math.log(counted))


@pytest.mark.parametrize(("epochs", "power"), [(0, 1.5), (94, 0.09 + 0.94), (100, 1)])
def test_a_short_past_is_not_taken_for_a_calm_one(epochs, power):
    found = tempered(Background(epochs, epochs, epochs)).evidence("a")
    assert found == pytest.approx(untempered() * 0.63 / power)


def test_a_calm_past_does_not_excuse_eeg_that_has_just_turned_wild():
    found = tempered(CALM, others=[1.1] * 8).evidence("a")  # each has a ratio of 1
    power_now = (8 * 2 * 1.1**2 + 2 * (100 + 8 * 2 * 1.1**2) / 208) / 10
    assert found == pytest.approx(untempered() * 0.63 / power_now)


def test_the_past_keeps_200_epochs_and_none_that_was_attended():
    past = tempered(CALM, 9.0, others=[-1.0] * 200).background(["a"])
    assert (past.epochs, past.power) == pytest.approx((200, 50))
    assert tempered(Background(), others=[1.0] * 3).background(["a"]).epochs == pytest.approx(3)
