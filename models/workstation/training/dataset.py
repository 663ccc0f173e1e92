"""The labelled epochs of one or more recordings, cut by the box's own code."""

import hashlib
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.box.arrays import Floats, Indices, Mask
from models.box.features.epochs import FLAT_UV
from models.box.features.vectors import Binned, Vectors
from models.box.files.recording import NOT_KNOWN, Recording, listed
from models.box.files.text import FileError
from models.box.metadata import MAX_CHANNELS, MAX_RATE_HZ, EpochPlan
from models.box.model import same_rate
from models.box.playback import chunks
from models.errors import ModelError
from models.workstation._cutting import Cleaner, Cutter, Source, columns_of, stacked
from models.workstation.training._uncued_trials import uncued_rows

FEWEST_EPOCHS = 10  # of each class
_LOWEST_RATE_HZ = 32
_MOST_CHUNKS = 100  # of a recording, to tell flat channels and copies by
_GAP_BETWEEN_RECORDINGS_S = 60.0
_AZIMUTH_NAME = re.compile(r"([+-]?\d{1,3})(?:-near|-far)?")
_AZIMUTH_STEP_DEG = 15  # names such as 1 to 8 are not directions
_SIDES_DEG = {"left": -90.0, "right": 90.0}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Dataset:
    """Usable, labelled epochs in time order, along the first axis of every field."""

    epochs: Binned | Vectors  # the latter once the spatial filters are fixed
    targets: Mask
    sounds: NDArray[np.str_]  # "" where the events name none
    onset_s: Floats  # on one time line through all the recordings
    trial: Indices  # NOT_KNOWN, or a number that no other recording uses
    event: Indices  # the row among the events of all the recordings
    weight: Floats | None = None

    def __len__(self) -> int:
        return len(self.targets)

    def __getitem__(self, rows: Mask | Indices) -> "Dataset":
        columns: list[Any] = [getattr(self, field.name) for field in fields(self)]
        return Dataset(*(None if column is None else column[rows] for column in columns))  # type: ignore[arg-type]


def name_files(recordings: Sequence[Recording]) -> str:
    return listed(str(recording.path) for recording in recordings)


def choose_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """The first recording's channels, less those that are flat most of the time."""
    _require_alike(recordings)
    channels = recordings[0].channels
    flat_share = np.mean(
        [
            np.ptp(recording.samples_uv[rows], axis=0)[columns_of(channels, recording)] < FLAT_UV
            for recording in [each for each in recordings if _cued(each).any()] or recordings
            for rows in _some_chunks(recording)
        ],
        axis=0,
    )
    flat = [name for name, share in zip(channels, flat_share, strict=True) if share > 0.5]
    if len(flat) == len(channels):
        raise ModelError(
            f"{name_files(recordings)}: every channel is flat. Check the electrodes and record "
            "again; if the file is in volts, say so with --unit."
        )
    if flat:
        log.warning("Leaving out flat channels: %s. Check those electrodes.", listed(flat))
    return tuple(name for name in channels if name not in flat)


def gather(
    recordings: Sequence[Recording], channels: Sequence[str], plan: EpochPlan, clean: Cleaner | None
) -> Dataset:
    return _gather([Source(recording) for recording in recordings], Cutter(channels, plan, clean))


def _gather(
    sources: Sequence[Source],
    cutter: Cutter,
    encode: Callable[[Binned], Any] = lambda batch: batch,
    most_epochs: int | None = None,
) -> Dataset:
    """`encode` can shrink each batch as it comes. `most_epochs` asks for an even sample."""
    recordings = [source.recording for source in sources]
    labels = [_labels(recording) for recording in recordings]
    every_label = np.concatenate(labels)
    if (every_label == NOT_KNOWN).all():
        recordings[0].require_targets()
    _require_both_classes(recordings, every_label, "")
    wanted = _sample(every_label, most_epochs)
    batches = []
    usable: list[int] = []
    sounds: list[str] = []
    onsets_s, trials, weights = [], [], []
    start_s = 0.0
    for source in sources:
        events, first = source.recording.events, len(sounds)
        for rows, batch in cutter.batches(source, wanted[first : first + len(events)]):
            usable += [first + row for row in rows]
            batches.append(encode(batch))
        sounds += events.stimulus or [""] * len(events)
        onsets_s.append(start_s + events.onset_s)
        start_s += source.recording.duration_s + _GAP_BETWEEN_RECORDINGS_S
        trial = np.full(len(events), NOT_KNOWN) if events.trial is None else events.trial
        numbers = first + np.unique(trial, return_inverse=True)[1]
        trials.append(np.where(trial == NOT_KNOWN, NOT_KNOWN, numbers))
        weights.append(np.full(len(events), source.weight))

    lost = int(wanted.sum()) - len(usable)
    why = _explain_loss(recordings, lost, cutter.plan)
    _require_both_classes(recordings, every_label[usable], f" ({why})")
    if lost > 0.05 * len(usable) and wanted.sum() == (every_label != NOT_KNOWN).sum():
        log.warning("%s. Training on the other %d.", why, len(usable))
    return Dataset(
        stacked(batches),
        every_label[usable] == 1,
        np.array(sounds)[usable],
        np.concatenate(onsets_s)[usable],
        np.concatenate(trials)[usable],
        np.array(usable),
        np.concatenate(weights)[usable],
    )


def azimuths(recordings: Sequence[Recording]) -> dict[str, float]:
    """Where each sound came from: by the `azimuth_deg` column, or else by its name."""
    found: dict[str, float] = {}
    for recording in recordings:
        names = recording.events.stimulus or ()
        stated = dict(zip(names, recording.events.extra.get("azimuth_deg", ()), strict=False))
        for name in set(names):
            named = _AZIMUTH_NAME.fullmatch(name)
            if re.fullmatch(r"[+-]?\d+(\.\d*)?", stated.get(name, "")):
                found[name] = float(stated[name])
            elif named and int(named[1]) % _AZIMUTH_STEP_DEG == 0:
                found[name] = float(named[1])
            elif name in _SIDES_DEG:
                found[name] = _SIDES_DEG[name]
    return found


def _cued(recording: Recording) -> Mask:
    target = recording.events.target
    return np.zeros(len(recording.events), dtype=bool) if target is None else target != NOT_KNOWN


def _labels(recording: Recording) -> NDArray[np.int8]:
    """A recording may lack targets if it has trials to learn from."""
    if _cued(recording).any() or not uncued_rows(recording.events).any():
        return recording.require_targets()
    return np.full(len(recording.events), NOT_KNOWN, dtype=np.int8)


def _sample(labels: NDArray[np.int8], most: int | None) -> Mask:
    """The labelled events, or so many of them with each class evenly thinned."""
    wanted = labels != NOT_KNOWN
    if most is not None and (share := most / wanted.sum()) < 1:
        wanted = np.zeros_like(wanted)
        for rows in (np.flatnonzero(labels == label) for label in (0, 1)):
            count = max(round(share * len(rows)), most // 8)
            wanted[rows[np.linspace(0, len(rows) - 1, count).astype(np.intp)]] = True
    return np.asarray(wanted)


def _explain_loss(recordings: Sequence[Recording], lost_epochs: int, plan: EpochPlan) -> str:
    limit = f", or beyond {plan.reject_uv:g} uV" if plan.reject_uv else ""
    why = f"{lost_epochs} epochs are unusable: void, with missing (NaN) samples, flat, repeated"
    valid = [recording.valid for recording in recordings if _cued(recording).any()]
    lost_share = 1 - sum(map(np.count_nonzero, valid)) / sum(map(len, valid))
    loss = f"; {100 * lost_share:.3g} % of the samples were lost, and one spoils an epoch"
    return why + limit + (loss if lost_share else "")


def _some_chunks(recording: Recording) -> list[slice]:
    every = list(chunks(recording))
    return every[:: len(every) // _MOST_CHUNKS + 1]


def _fingerprint(recording: Recording) -> bytes:
    digest = hashlib.sha256()
    for rows in _some_chunks(recording):
        digest.update(np.ascontiguousarray(recording.samples_uv[rows]).data)
    return digest.digest()


def _require_alike(recordings: Sequence[Recording]) -> None:
    if not recordings:
        raise ModelError("There is nothing to train on. Name at least one recording.")
    first = recordings[0]
    if not _LOWEST_RATE_HZ <= first.rate_hz <= MAX_RATE_HZ:
        limits = f"{_LOWEST_RATE_HZ} to {MAX_RATE_HZ} Hz"
        raise FileError(first.path, f"its rate is {first.rate_hz:g} Hz. Resample it to {limits}.")
    if len(first.channels) > MAX_CHANNELS:
        cause = f"it has {len(first.channels)} channels. Pick up to {MAX_CHANNELS} with --channels."
        raise FileError(first.path, cause)
    seen: dict[bytes, Recording] = {}
    for recording in recordings:
        fingerprint = _fingerprint(recording)
        if fingerprint in seen:  # its copy would sit in the training half of every fold
            cause = f"it holds the same EEG as {seen[fingerprint].path}. Name each recording once."
        elif not same_rate(first.rate_hz, recording.rate_hz):
            cause = (
                f"its rate is {recording.rate_hz:g} Hz, but {first.path} has {first.rate_hz:g} Hz. "
                "Train on recordings with one rate."
            )
        elif len(columns_of(first.channels, recording)) < len(first.channels):
            cause = (
                f"its channels are {listed(recording.channels)}, but {first.path} has "
                f"{listed(first.channels)}. Pick those they share with --channels."
            )
        else:
            seen[fingerprint] = recording
            continue
        raise FileError(recording.path, cause)


def _require_both_classes(
    recordings: Sequence[Recording], labels: NDArray[np.int8], remark: str
) -> None:
    targets, others = int((labels == 1).sum()), int((labels == 0).sum())
    if min(targets, others) >= FEWEST_EPOCHS:
        return
    scarce = "targets" if targets <= others else "non-targets"
    cause = f"too few {scarce}"
    if not remark and not min(targets, others):
        cause = f"only one class, with no {scarce}"
    remedy = "Check the electrodes and the link" if remark else "Check the `target` column"
    raise ModelError(
        f"{name_files(recordings)}: {cause}. There are {targets} targets and {others} non-targets"
        f"{remark}, and training needs {FEWEST_EPOCHS} of each. {remedy}, or calibrate for longer."
    )
