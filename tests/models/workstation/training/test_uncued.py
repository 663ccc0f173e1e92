"""Learning from use must help, and what holds no answers must teach nothing."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from appliance.simulation.brain import Traits
from models.box.fit_check import area_under_curve
from models.workstation.training import train
from models.workstation.training._use_log import read_use_log
from tests.rigs.cued_eeg import SOUNDS, simulate
from tests.rigs.models import scores

SMALL = {"channels": ("Fz", "Cz", "Pz"), "rate_hz": 64}
CLEAR = Traits(strength=1.8)


@cache
def cued():
    return simulate(1, 4, 5, CLEAR, **SMALL)


def with_events(recording, **columns):
    return replace(recording, events=replace(recording.events, **columns))


def use(**options):
    return with_events(simulate(2, 24, 12, CLEAR, **SMALL, **options), target=None)


def always_the_first_sound():
    recording = simulate(2, 24, 12, CLEAR, **SMALL)
    events = recording.events
    cues = dict(
        zip(
            events.trial[events.target == 1],
            np.array(events.stimulus)[events.target == 1],
            strict=True,
        )
    )
    names = (
        {cues[trial]: SOUNDS[0], SOUNDS[0]: str(cues[trial])}.get(name, name)
        for trial, name in zip(events.trial, events.stimulus, strict=True)
    )
    return with_events(recording, stimulus=tuple(names), target=None)


def test_use_improves_a_short_calibration_and_is_never_held_out():
    later = simulate(3, 12, 10, CLEAR, **SMALL)
    before, after = train([cued()]), train([cued(), use()])
    aucs = [
        area_under_curve(scores(t.model(), later), later.events.target == 1)
        for t in (before, after)
    ]
    assert aucs[1] > aucs[0] + 0.02
    assert after.provenance.uncued_trials == 24
    assert np.isnan(after.held_out_scores[len(cued().events) :]).all()


@pytest.mark.parametrize("recording", [lambda: use(attending=False), always_the_first_sound])
def test_no_answers_or_always_the_same_teach_nothing(recording, caplog):
    result = train([cued(), recording()])
    assert not result.provenance.uncued_trials
    assert result.auc == train([cued()]).auc
    assert "Leaving out the uncued trials" in caplog.text


def test_use_cannot_lend_a_verdict_to_shuffled_labels():
    target = np.random.default_rng(0).permutation(cued().events.target)
    assert train([with_events(cued(), target=target), use()]).verdict == "none"


def test_the_log_tells_what_became_of_an_answer(tmp_path):
    notes = [("terms", {"trial": 1, "terms": {"priors": {"a": 1, "b": 1}}})]
    for trial, verdict in ((2, "confirmed"), (3, "cancelled"), (4, "confirmed"), (4, "undone")):
        notes += [("decision", {"trial": trial, "stimulus": "a"})]
        notes += [("review", {"trial": trial, "verdict": verdict})]
    notes += [("decision", {"trial": 1, "stimulus": "a"})]
    rows = [f"0\t{kind}\t{json.dumps(details)}\n" for kind, details in notes]
    (tmp_path / "x_beh.tsv").write_text("".join(rows) + '0\treview\t{"trial": ')
    log = read_use_log(tmp_path / "x_eeg.vhdr")
    unreviewed, confirmed, cancelled, undone = (log[n].priors("abc") for n in range(1, 5))
    assert unreviewed[0] == unreviewed[1] > 10 * unreviewed[2] > 0
    assert confirmed.tolist() == [1, 0, 0]
    assert cancelled[0] == undone[0] == 0 < undone[1]


@pytest.mark.parametrize(("column", "size_uv", "kind"), [(1, 500, "trigger"), (0, 40, "eye")])
def test_a_response_in_one_odd_channel_is_warned_of(column, size_uv, kind, caplog):
    recording = simulate(4, 6, 10, Traits(strength=0), channels=("Fp1", "Cz", "Pz"), rate_hz=64)
    for onset in recording.onset_indices[recording.events.target == 1]:
        recording.samples_uv[onset + 12 : onset + 24, column] += size_uv
    train([recording])
    assert recording.channels[column] in caplog.text
    assert kind in caplog.text


def test_recordings_of_either_polarity_train_one_model(caplog):
    first, second = (simulate(seed, 6, 10, CLEAR, **SMALL) for seed in (5, 6))
    turned = replace(first, samples_uv=-first.samples_uv, negated=False)
    result = train([turned, replace(second, negated=True)])
    assert result.auc == train([first, second]).auc
    assert result.provenance.negated is True
    assert "alone" not in caplog.text
