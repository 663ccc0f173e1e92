"""The whole path on real EEG, which is mostly visual."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from firmware_bridge.amplifiers.acquisition import Acquisition
from firmware_bridge.amplifiers.events import Samples
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.emulators import make_emulator
from models.box.fit_check import area_under_curve
from models.box.playback import decide_trials, replay
from models.box.scorer import Scorer
from models.box.settings import StoppingRule
from models.workstation.training import train
from tests.rigs.models import scores
from tests.rigs.real_eeg import read_part, recording_names

pytestmark = pytest.mark.usefixtures("shared")


@cache
def model_for(name):
    return train(read_part(name, "calibration")).model()


def speller_tests():
    parts = {name: read_part(name, "test")[0] for name in recording_names()}
    return {name: part for name, part in parts.items() if part.events.trial is not None}


def test_auc_is_ahead_of_the_peers(shared):
    with (shared / "eeg" / "peers.tsv").open() as file:
        _, *rows = csv.reader(file, delimiter="\t")
    best_peer = {name: max(map(float, figures)) for name, *figures in rows}
    aucs = {}
    for name in recording_names():
        runs = read_part(name, "test")
        found = np.concatenate([scores(model_for(name), run) for run in runs])
        aucs[name] = area_under_curve(found, np.concatenate([r.events.target for r in runs]) == 1)
        assert aucs[name] > best_peer[name] - 0.02, name
    assert np.mean(list(aucs.values())) > 0.86


def test_trials_are_right_and_quick():
    right, wrong, seconds = 0, 0, []
    for name, recording in speller_tests().items():
        events = recording.events.select(recording.events.target == 1)
        cues = dict(zip(events.trial.tolist(), events.stimulus, strict=True))
        for trial in replay(model_for(name), recording, StoppingRule()):
            right += trial.choice == cues[trial.trial]
            wrong += trial.choice not in (None, cues[trial.trial])
            seconds.append(trial.seconds)
    assert len(seconds) == 47
    assert right >= 45
    assert wrong <= 1
    assert np.mean(seconds) <= 7.0


def test_reversed_eeg_seldom_selects():
    choices = []
    for name, recording in speller_tests().items():
        for shift in range(10):
            idle = replace(
                recording, samples_uv=np.roll(recording.samples_uv[::-1], 977 * shift, 0)
            )
            choices += [trial.choice for trial in replay(model_for(name), idle, StoppingRule())]
    assert np.mean([choice is not None for choice in choices]) <= 0.01


def test_the_amplifiers_bytes_give_the_decisions_of_replay():
    (recording,), model = read_part("unicorn-s1", "test"), model_for("unicorn-s1")
    emulator = make_emulator("unicorn")
    acquisition = Acquisition(AmplifierSettings(kind="unicorn", channels=recording.channels))
    scorer, epochs, received = Scorer(model, acquisition.info.channels), [], []
    for row, onset_index in enumerate(recording.onset_indices.tolist()):
        scorer.mark(row, onset_index, recording.events.stimulus[row])
    for start in range(0, len(recording.samples_uv), 50):
        data = emulator.encode(recording.samples_uv[start : start + 50])
        for event in acquisition.feed(data, (start + 50) / recording.rate_hz):
            if isinstance(event, Samples):
                scorer.push(event.samples_uv, event.valid)
                received.append(event.samples_uv)
        epochs += scorer.collect()
    live = decide_trials(recording.events, epochs, StoppingRule(), model.epoch_end_s)
    # The amplifier rounds its samples, which can move a decision at the threshold by a round.
    rounded = replace(recording, samples_uv=np.concatenate(received))
    replayed = replay(model, rounded, StoppingRule())
    assert [(t.choice, t.seconds) for t in live] == [(t.choice, t.seconds) for t in replayed]
    assert [t.choice for t in live] == [t.choice for t in replay(model, recording, StoppingRule())]
    assert all(trial.choice for trial in live)
