"""The ward's listeners do what the cohort says of them."""

from dataclasses import replace
from itertools import islice, repeat

import numpy as np
import pytest

from appliance.errors import ApplianceError
from appliance.simulation._ward import rest
from appliance.simulation._ward.bedside import Bedside
from appliance.simulation._ward.cohort import WARD, find_patient
from appliance.simulation._ward.conduct import Conduct
from appliance.simulation.brain import Brain, Traits
from appliance.simulation.demo import Conversation
from tests.rigs.worlds import install, quick_config, trained_model


def response_uv(traits, *, attended, gap_s=None):
    """The size at Pz of what a sound at 5 s adds to its N100."""
    brain = Brain(["Pz"], 250, 0, traits, repeat(np.zeros((2500, 1))))
    if gap_s:
        brain.hear(5 - gap_s, "a", True)
    brain.hear(5, "a", attended)
    return brain.read(1500)[1250 + 105, 0]


def test_a_striking_sound_draws_its_share_of_the_response_unattended():
    whole_uv = response_uv(Traits(), attended=True)
    assert response_uv(Traits(salience={"a": 0.5}), attended=False) == pytest.approx(whole_uv / 2)
    assert response_uv(Traits(salience={"b": 0.5}), attended=False) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("recovery_s", sorted({patient.recovery_s for patient in WARD}))
def test_closer_targets_bring_less_evidence_a_second(recovery_s):
    traits = Traits(recovery_s=recovery_s)
    rates = [response_uv(traits, attended=True, gap_s=s) ** 2 / s for s in (0.4, 0.6, 0.8, 1.2)]
    assert rates == sorted(rates)


def test_a_listener_lapses_tires_and_sleeps():
    patient = find_patient("Cedar")
    conduct = Conduct(patient, [0], 0.0)
    day = [(conduct.attend(s, "a"), conduct.asleep, conduct.vigour) for s in range(86_400)]
    awake = [(sound, vigour) for sound, asleep, vigour in day if not asleep]
    assert {sound for sound, asleep, _ in day if asleep} == {None}
    assert len(awake) / len(day) == pytest.approx(50 / 60, abs=0.05)
    assert np.mean([sound is None for sound, _ in awake]) == pytest.approx(0.25, abs=0.02)
    assert min(vigour for _, vigour in awake) == pytest.approx(1 - patient.fatigue)


def test_a_listener_counts_on_for_a_moment_after_an_answer():
    conduct = Conduct(replace(WARD[0], lapse_share=1e-6), [0], 0.0)
    conduct.attend(1.0, "a")
    conduct.hear_decision(1.0, answered=True)
    assert [conduct.attend(now_s, "b") for now_s in (1.01, 60.0)] == ["a", "b"]


def test_slips_are_counted_and_explain_the_wrong_answers(tmp_path, monkeypatch):
    patient = replace(WARD[-2], strength=4, slip_share=0.5, salience=0, counts_on_s=0.1)
    monkeypatch.setattr(type(patient), "seed", 1)
    install(tmp_path, trained_model())
    with Bedside(quick_config(tmp_path), patient, day=1, render=False) as world:
        talk = Conversation(world, 8)
        talk.run()
    wrong = [wanted != got for wanted, got in zip(talk.intended, talk.selected, strict=True)]
    assert wrong == world.slips
    assert 0 < sum(wrong) < 8


def test_real_rest_goes_on_without_steps(shared):
    closed = rest.real_rest("person09")[1]
    joined_uv = np.concatenate(list(islice(rest.endless(lambda: closed, 0), 100)))
    assert len(joined_uv) > 3 * len(closed.samples_uv)
    assert abs(np.diff(joined_uv, axis=0)).max() < abs(np.diff(closed.samples_uv, axis=0)).max() + 1


def test_an_unknown_name_is_answered_with_the_known_ones():
    with pytest.raises(ApplianceError, match=r"no listener 'ash'.*alder, birch"):
        find_patient("ash")
