"""Which of a listener's recordings to learn from, and how much each weighs.

Age is counted in newer data and not in days, since a box may have no clock.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from models.box._listener.lesson import Lesson
from models.box.files.brainvision import read_plain_brainvision
from models.box.files.recording import Recording
from models.box.metadata import _Repair
from models.box.model import same_rate
from models.errors import ModelError
from models.workstation._cutting import Source
from models.workstation.training._uncued_trials import uncued_rows
from models.workstation.training._use_log import read_use_log
from models.workstation.training.dataset import _cued, _fingerprint

# These bound the time and the memory of a lesson. At half of each, the weight is a half.
_MOST_TARGETS = 1200
_MOST_USE_EPOCHS = 18_000  # an hour of sounds
_MOST_RECORDINGS = 40  # of each kind
_MOST_BYTES = 200 * 2**20  # of each kind: seven hours of eight channels
_MOST_LOGS = 500
_NEAR_TRIALS = 4

log = logging.getLogger(__name__)


def cued_sources(lesson: Lesson) -> list[Source]:
    """The newest calibrations and checks, oldest first. `latest` is the last."""
    latest = [Path(lesson.latest)] if lesson.latest else []
    earlier = [] if lesson.published else _newest_first(lesson, "calibration", "check")
    paths = latest + [path for path in earlier if path not in latest]
    sources: list[Source] = []
    targets = 0
    for recording in _readable(paths[:_MOST_RECORDINGS], lesson):
        if count := count_targets(recording):
            sources.insert(0, Source(recording, weight=0.25 ** (targets / _MOST_TARGETS)))
            targets += count
        if targets >= _MOST_TARGETS:
            break
    return sources


def use_sources(lesson: Lesson) -> list[Source]:
    """The newest conversations, oldest first, so that a night's idle trials crowd out nothing.

    The trials around an answer come with it, or the model would pick its own examples.
    """
    paths = [] if lesson.published else _newest_first(lesson, "use")[:_MOST_LOGS]
    sources: list[Source] = []
    epochs = 0
    for recording in _readable((path for path in paths if _answered(path)), lesson):
        events = recording.events
        if events.trial is None:
            continue
        near = np.add.outer(_answered(recording.path), range(-_NEAR_TRIALS, _NEAR_TRIALS + 1))
        rows = np.flatnonzero(uncued_rows(events) & np.isin(events.trial, near))
        if len(rows := rows[epochs - _MOST_USE_EPOCHS :]):
            talk = replace(recording, events=events.select(rows))
            sources.insert(0, Source(talk, weight=0.25 ** (epochs / _MOST_USE_EPOCHS)))
            epochs += len(rows)
        if epochs >= _MOST_USE_EPOCHS or len(sources) >= _MOST_RECORDINGS:
            break
    return sources


def aligned(source: Source, repairs: Sequence[_Repair], lesson: Lesson) -> Source:
    """With the repairs that it has in it, against the timing that came before them all."""
    since = {path.name: path for path in _newest_first(lesson, "calibration", "check")}
    made = _when(source.recording.path)
    had = [fix for fix in repairs if _when(since.get(fix.since, Path(fix.since))) <= made]
    delay_s, flips = sum(fix.delay_s for fix in had), sum(fix.flipped for fix in had)
    return replace(source, delay_s=delay_s, flipped=bool(flips % 2))


def count_targets(recording: Recording) -> int:
    return int((recording.require_targets() == 1).sum()) if _cued(recording).any() else 0


def _answered(path: Path) -> list[int]:
    return [number for number, logged in read_use_log(path).items() if logged.choice is not None]


def _newest_first(lesson: Lesson, *tasks: str) -> list[Path]:
    folder = Path(lesson.recordings_dir)
    paths = [path for task in tasks for path in folder.glob(f"*/eeg/*_task-{task}_eeg.vhdr")]
    return sorted(paths, key=_when, reverse=True)


def _when(path: Path) -> tuple[str, int]:
    """The name holds the second of the start, and the header was written once, at the start."""
    second = path.name.partition("_ses-")[2].partition("x")[0]
    return second, path.stat().st_mtime_ns if path.exists() else 0


def _readable(paths: Iterator[Path] | Sequence[Path], lesson: Lesson) -> Iterator[Recording]:
    """Those made with these electrodes and sounds. An old one that is damaged stops nothing."""
    seen, room = set(), _MOST_BYTES
    for path in paths:
        try:
            if (size := path.with_suffix(".eeg").stat().st_size) > room and str(
                path
            ) != lesson.latest:
                continue
            recording = read_plain_brainvision(path)
        except (ModelError, OSError) as error:
            if str(path) == lesson.latest:
                raise
            log.warning("Leaving out a recording: %s", error)
            continue
        alike = (recording.preset, recording.channels) == (lesson.preset, lesson.channels)
        fingerprint = _fingerprint(recording)
        if alike and same_rate(lesson.rate_hz, recording.rate_hz) and fingerprint not in seen:
            seen.add(fingerprint)
            room -= size
            yield recording
