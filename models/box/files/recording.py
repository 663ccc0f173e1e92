"""A recording in memory, whichever program wrote it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from models.box.files.text import FileError, quoted

NOT_KNOWN = -1  # "n/a" in `target` and `trial`
MAX_CHANNELS = 1024
MAX_SAMPLES_BYTES = 4 * 2**30  # as float32: 36 hours of 16 channels at 512 Hz
_RATE_RANGE_HZ = (0.1, 100_000.0)
_LISTED = 20
_USUAL_CODE_COLUMNS = ("stimulus", "trial_type", "value", "event_type", "marker", "trigger")
_NOT_CODE_COLUMNS = ("sample", "response_time", "void", "azimuth_deg")
_MERE_KINDS = {"stimulus", "stim", "response", "event", "comment", "boundary", "n/a", ""}
_MOST_CODES = 256


@dataclass(frozen=True, eq=False)
class Events:
    """The stimuli of a recording, in order of onset. A column that the file lacks is None.

    `target` is 1, 0 or NOT_KNOWN. An event outside every trial has NOT_KNOWN as its `trial`.
    `extra` holds further columns as text; other programs' markers are in `extra["code"]`.
    """

    onset_s: NDArray[np.float64]
    duration_s: NDArray[np.float64]
    trial: NDArray[np.int64] | None = None
    stimulus: tuple[str, ...] | None = None
    target: NDArray[np.int8] | None = None
    extra: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def from_markers(cls, markers: Iterable[tuple[float, float, str]]) -> "Events":
        """Events from (onset_s, duration_s, code), in any order."""
        ordered = sorted(markers, key=lambda marker: marker[0])
        return cls(
            np.array([marker[0] for marker in ordered], dtype=np.float64),
            np.array([marker[1] for marker in ordered], dtype=np.float64),
            extra={"code": tuple(marker[2] for marker in ordered)},
        )

    def __len__(self) -> int:
        return len(self.onset_s)

    @property
    def codes(self) -> tuple[str, ...]:
        """What kind each event is, in the file's own words; empty if it does not say."""
        return next(iter(self.code_columns().values()), ())

    def code_columns(self) -> dict[str, tuple[str, ...]]:
        """The columns that may hold codes, first the one that best tells the events apart."""
        columns = {**self.extra, **({"stimulus": self.stimulus} if self.stimulus else {})}
        ranks = {}
        for name, cells in columns.items():
            kinds = {cell.casefold() for cell in cells}
            usual = name in _USUAL_CODE_COLUMNS
            recurring = 1 < len(kinds) <= min(len(cells) / 2, _MOST_CODES)
            if name == "code" or usual or (recurring and name not in _NOT_CODE_COLUMNS):
                telling = len(kinds - {"n/a", ""}) > 1
                place = _USUAL_CODE_COLUMNS.index(name) if usual else len(_USUAL_CODE_COLUMNS)
                ranks[name] = (name != "code", not telling, kinds <= _MERE_KINDS, place)
        return {name: columns[name] for name in sorted(ranks, key=ranks.__getitem__)}

    @property
    def void(self) -> NDArray[np.bool_]:
        """True where the box knew that the sound was not played as intended."""
        flags = self.extra.get("void", ("0",) * len(self))
        return np.array([flag.lower() in ("1", "true") for flag in flags], dtype=bool)

    def select(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "Events":
        """The events picked by a mask or by indices."""
        kept = np.arange(len(self))[rows].tolist()
        return Events(
            self.onset_s[rows],
            self.duration_s[rows],
            None if self.trial is None else self.trial[rows],
            None if self.stimulus is None else tuple(self.stimulus[row] for row in kept),
            None if self.target is None else self.target[rows],
            {name: tuple(column[row] for row in kept) for name, column in self.extra.items()},
        )

    def describe_codes(self) -> str:
        counts = Counter(self.codes).most_common()
        return listed(
            f"{quoted(code)} ({f'{count} times' if count > 1 else 'once'})"
            for code, count in counts
        )


@dataclass(frozen=True, eq=False)
class Recording:
    """`samples_uv` is finite, (samples, channels). `valid` is False where samples are made up."""

    path: Path
    channels: tuple[str, ...]
    rate_hz: float
    samples_uv: NDArray[np.float32]
    valid: NDArray[np.bool_]
    events: Events
    preset: str | None = None
    model_sha256: str | None = None
    other_channels: tuple[str, ...] = ()  # in the file, but not read as EEG
    negated: bool | None = None  # the samples are minus what the amplifier counted
    bad_channels: tuple[str, ...] = ()  # those of the others that the file marks as bad

    @property
    def duration_s(self) -> float:
        return len(self.samples_uv) / self.rate_hz

    @property
    def onset_indices(self) -> NDArray[np.int64]:
        """The sample nearest to each event's onset."""
        return np.rint(self.events.onset_s * self.rate_hz).astype(np.int64)

    def require_events(self) -> None:
        if not len(self.events):
            raise FileError(
                self.path,
                "it has no events. Name a table of them with --events, "
                "or the column that holds them with --marker-column.",
            )

    def require_targets(self) -> NDArray[np.int8]:
        """The `target` column, or an error that lists the codes to choose targets from."""
        self.require_events()
        target = self.events.target
        if target is not None and (target != NOT_KNOWN).any():
            return target
        remedy = "Add a `target` column of 1 and 0 to its events table."
        if self.events.codes:
            remedy = (
                f"Its codes are {self.events.describe_codes()}. "
                "Name the attended ones with --targets."
            )
        raise FileError(self.path, f"nothing says which events are targets. {remedy}")


def make_recording(
    path: Path,
    channels: Iterable[str],
    rate_hz: float,
    samples_uv: NDArray[np.floating],
    events: Events,
    gaps: Iterable[tuple[int, int]] = (),
) -> Recording:
    """Check what a reader found. `gaps` are (first sample, count) of spans without true data."""
    names = tuple(channels)
    require_shape(path, len(samples_uv), len(names), rate_hz)
    _require_distinct(path, names)
    with np.errstate(over="ignore", invalid="ignore"):
        samples = np.require(samples_uv, np.float32, ["C", "W"])
    valid = _hold_missing(path, names, samples)
    for first, length in gaps:
        valid[max(first, 0) : max(first + length, 0)] = False
    return Recording(path, names, float(rate_hz), samples, valid, events)


def require_shape(path: Path, sample_count: int, channel_count: int, rate_hz: float) -> None:
    """Refuse an impossible or oversized recording; call it before loading the samples."""
    if not 1 <= channel_count <= MAX_CHANNELS:
        cause = f"it has {channel_count} channels, and the limits are 1 to {MAX_CHANNELS}"
    elif not _RATE_RANGE_HZ[0] <= rate_hz <= _RATE_RANGE_HZ[1]:
        cause = f"its rate of {rate_hz:g} Hz cannot be that of EEG"
    elif sample_count < 1:
        cause = "it holds no samples"
    elif 4 * sample_count * channel_count > MAX_SAMPLES_BYTES:
        raise FileError(
            path, f"its samples exceed the limit of {MAX_SAMPLES_BYTES >> 30} GiB. Split the file."
        )
    else:
        return
    raise FileError(path, f"{cause}. Export or copy it again.")


def listed(items: Iterable[str]) -> str:
    """The items with commas between, cut short where they would swamp a message."""
    every = list(items)
    rest = f" and {len(every) - _LISTED} more" if len(every) > _LISTED else ""
    return ", ".join(every[:_LISTED]) + rest or "none"


def _require_distinct(path: Path, names: Iterable[str]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise FileError(path, f"{count} channels are called {quoted(name)}. Rename them.")


def _no_numbers(path: Path, channel: str) -> FileError:
    cause = f"channel {quoted(channel)} holds no numbers. Pick the others with --channels."
    return FileError(path, cause)


def _hold_missing(
    path: Path, channels: tuple[str, ...], samples: NDArray[np.float32]
) -> NDArray[np.bool_]:
    """Repeat the last true value over NaN and infinity, which would poison every filter."""
    valid = np.ones(len(samples), dtype=bool)
    with np.errstate(invalid="ignore"):
        if np.isfinite(samples.sum(dtype=np.float64)):  # the usual case, in one pass
            return valid
    for name, trace in zip(channels, samples.T, strict=True):
        finite = np.isfinite(trace)
        if finite.all():
            continue
        if not finite.any():
            raise _no_numbers(path, name)
        source = np.where(finite, np.arange(len(trace)), finite.argmax())
        trace[:] = trace[np.maximum.accumulate(source)]
        valid &= finite
    return valid
