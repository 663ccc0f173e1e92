"""Our decoders on the real recordings, through the model file and the box's scorer."""

import logging
from dataclasses import replace
from functools import cache

import numpy as np

from models.box.fit_check import area_under_curve
from models.box.playback import score_recording
from models.workstation.training import train
from tests.rigs.real_eeg import read_part

# Short calibrations of faint responses end in the verdict "none", which scoring warns of.
logging.getLogger("models.box.playback").setLevel(logging.ERROR)


@cache
def default_model(name):
    return train(read_part(name, "calibration")).model()


def auc_on(model, recordings):
    scores = [epoch.score for run in recordings for epoch in score_recording(model, run)]
    targets = np.concatenate([run.events.target for run in recordings]) == 1
    return area_under_curve(np.array(scores), targets)


def first_targets(recordings, count):
    """The calibration up to and including its `count`th target."""
    kept = []
    for recording in recordings:
        before = np.cumsum(recording.events.target) - recording.events.target
        if count > 0:
            kept.append(replace(recording, events=recording.events.select(before < count)))
        count -= int(recording.events.target.sum())
    return kept


def with_events(recordings, **columns):
    return [replace(run, events=replace(run.events, **columns)) for run in recordings]


def cues(events):
    """The attended sound of each trial."""
    attended = events.select(events.target == 1)
    return dict(zip(attended.trial.tolist(), attended.stimulus, strict=True))
