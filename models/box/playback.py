"""Runs a recording through the box's own scorer and judge. Neither reads `target`."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from models.box._judge.bench import Bench, sum_as_given
from models.box._judge.logged import LoggedTrial, logged_trials
from models.box._listener.repair import facing
from models.box.files.recording import NOT_KNOWN, Events, Recording
from models.box.files.text import FileError
from models.box.metadata import Calibration
from models.box.model import Model
from models.box.scorer import EpochScore, Scorer
from models.box.settings import StoppingRule

_CHUNK_S = 10

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Replayed:
    trial: int
    choice: str | None
    seconds: float  # from the first onset to the end of the last epoch used
    confidence: float


def chunks(recording: Recording) -> Iterator[slice]:
    """Rows to push at a time, which keeps memory flat however long the recording is."""
    size = round(_CHUNK_S * recording.rate_hz)
    return (slice(start, start + size) for start in range(0, len(recording.samples_uv), size))


def score_recording(model: Model, recording: Recording) -> list[EpochScore]:
    """One score per event, tagged with its row."""
    model.require_fit(recording.channels, recording.rate_hz, str(recording.path))
    recording.require_events()
    if model.verdict == "none":
        log.warning("%s found no reliable response, so its scores mean little.", model.source)
    events = recording.events
    scorer = Scorer(facing(model, recording.negated), recording.channels)
    onsets = recording.onset_indices
    for row in np.flatnonzero(~events.void).tolist():
        scorer.mark(row, int(onsets[row]), events.stimulus[row] if events.stimulus else None)
    scores = [EpochScore(row, 0.0, 0.0, False) for row in range(len(events))]
    for rows in chunks(recording):
        scorer.push(recording.samples_uv[rows], recording.valid[rows])
        for epoch in scorer.collect():
            scores[epoch.tag] = epoch
    return scores


def replay(model: Model, recording: Recording, rule: StoppingRule) -> list[Replayed]:
    """A session that the box logged is decided on its own terms, but for what `rule` changes."""
    recording.require_events()
    if not trial_rows(recording.events):
        raise FileError(
            recording.path,
            "its events have no `trial` and `stimulus`, so there is nothing to choose among. "
            "Add those columns, or use `sabci score`.",
        )
    epochs, logged = score_recording(model, recording), logged_trials(recording.path, rule)
    calibration = model.metadata.calibration
    return _decide(recording.events, epochs, rule, model.epoch_end_s, calibration, logged)


def trial_rows(events: Events) -> dict[int, list[int]]:
    """The rows of each trial, in order of first onset. Trials may interleave."""
    rows: dict[int, list[int]] = {}
    if events.trial is not None and events.stimulus is not None:
        for row, number in enumerate(events.trial.tolist()):
            if number != NOT_KNOWN and events.stimulus[row]:
                rows.setdefault(number, []).append(row)
    return rows


def decide_trials(
    events: Events, epochs: Sequence[EpochScore], rule: StoppingRule, epoch_end_s: float
) -> list[Replayed]:
    """A trial's choices are the sounds played in it."""
    calibration = next((epoch.calibration for epoch in epochs if epoch.calibration), None)
    return _decide(events, epochs, rule, epoch_end_s, calibration, {})


def _decide(
    events: Events,
    epochs: Sequence[EpochScore],
    rule: StoppingRule,
    epoch_end_s: float,
    calibration: Calibration | None,
    logged: Mapping[int, LoggedTrial],
) -> list[Replayed]:
    stimuli = events.stimulus or ()
    trials = trial_rows(events)
    session_sounds = sorted({stimuli[row] for rows in trials.values() for row in rows})
    bench = Bench(calibration, session_sounds) if calibration else None
    results = []
    for number, rows in trials.items():
        played = [(stimuli[row], epochs[row]) for row in rows]
        if bench is None:
            decision, used = sum_as_given(played, rule)
        elif number in logged:
            decision, used = bench.repeat(played, logged[number], rule)
        else:
            decision, used = bench.choose(played, rule)
        seconds = float(events.onset_s[rows[max(used - 1, 0)]] - events.onset_s[rows[0]])
        results.append(
            Replayed(number, decision.choice, seconds + epoch_end_s, decision.confidence)
        )
    return results
