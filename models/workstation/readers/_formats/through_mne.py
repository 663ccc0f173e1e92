"""EDF, BDF, GDF, FIF and EEGLAB files, and a `Raw` that a program holds."""

import contextlib
import gzip
import logging
import re
import shutil
import sys
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from models.box.arrays import Floats
from models.box.files.recording import Events
from models.box.files.text import FileError
from models.workstation.readers._assembly.events import in_row_time
from models.workstation.readers._assembly.picking import describe_columns
from models.workstation.readers._assembly.source import HOLDS_EPOCHS, Source
from models.workstation.readers._assembly.targets import Marker, as_code
from models.workstation.readers._assembly.trigger_line import whole_codes
from models.workstation.readers._formats.edf_header import SAMPLE_BYTES_BY_SUFFIX, EdfHeader
from models.workstation.readers.options import ReadOptions
from sabci._channel_rule import Role, role_of

_log = logging.getLogger(__name__)

_BREAK = re.compile(r"bad|edge|boundary|new segment", re.IGNORECASE)
_LOSS = re.compile("does not match the file size|Omitted|Invalid tag")


def open_source(path: Path, options: ReadOptions) -> Source:
    with _library_faults(path):
        if path.suffix.lower() in SAMPLE_BYTES_BY_SUFFIX:
            return _edf_source(path)
        raw = _open(path)
        return _source(path, raw, *_stored_units(path, raw))


def from_raw(raw: Any) -> Source:
    path = Path(f"<{type(raw).__name__}>")
    if not isinstance(raw, mne.io.BaseRaw):
        epoched = isinstance(raw, mne.BaseEpochs | mne.Evoked)
        raise FileError(path, HOLDS_EPOCHS if epoched else "this is no recording. Give a Raw.")
    if raw.filenames and raw.filenames[0]:
        path = Path(raw.filenames[0])
    return _source(path, raw, ["V"] * len(raw.ch_names), np.ones(len(raw.ch_names)))


def _source(path: Path, raw: Any, units: Sequence[str | None], gains: Floats) -> Source:
    """`gains` are the factors by which MNE has scaled each channel's numbers."""
    kinds = raw.get_channel_types()
    gains = np.where(np.array(kinds) == "stim", 1, gains)
    columns = [
        replace(column, bad=column.name in raw.info["bads"] and column.role.may_be_eeg)
        for column in describe_columns(raw.ch_names, units, kinds)
    ]

    def read(rows: slice, picks: Sequence[int]) -> NDArray[Any]:
        with _library_faults(path):
            values: Floats = raw.get_data(list(picks), rows.start, rows.stop).T / gains.take(picks)
        return values

    rate_hz, notes = float(raw.info["sfreq"]), raw.annotations
    stated = zip(notes.onset - raw.first_time, notes.duration, notes.description, strict=True)
    events, spoilt = _annotations(stated, rate_hz, raw.n_times)
    return Source(
        path=path,
        columns=columns,
        rate_hz=rate_hz,
        length=int(raw.n_times),
        read=read,
        own_events=in_row_time(events),
        spoilt=spoilt,
        as_codes=whole_codes,
    )


@contextlib.contextmanager
def _library_faults(path: Path) -> Iterator[None]:
    """Keep MNE off standard output, and turn its faults into one message."""
    with (
        warnings.catch_warnings(record=True) as caught,
        contextlib.redirect_stdout(sys.stderr),
        mne.use_log_level("warning"),
    ):
        warnings.simplefilter("always")
        try:
            yield
        except (FileError, MemoryError):
            raise
        except Exception as error:  # on a damaged file MNE raises any kind, even bare Exception
            raise FileError(path, _cause(path, error)) from error
    for warning in caught:
        if _LOSS.search(str(warning.message)):
            _log.warning("%s may be cut off. MNE says: %s", path, warning.message)


def _cause(path: Path, error: Exception) -> str:
    if "number of trials is" in str(error):
        return HOLDS_EPOCHS
    if ".fif" in path.name.lower():
        with contextlib.suppress(Exception):
            if mne.what(path) in ("epochs", "evoked"):
                return HOLDS_EPOCHS
    if isinstance(error, FileNotFoundError):
        return f"a file that belongs to it is missing ({error}). Copy that beside it."
    reason = " ".join(str(error).split())[:300] or type(error).__name__
    return f"MNE cannot read it ({reason}). Copy or export the recording again."


def _open(path: Path) -> Any:
    if path.suffix.lower() == ".set" and not find_spec("pymatreader"):
        with path.open("rb") as file:
            if file.read(10) == b"MATLAB 7.3":
                cause = "MATLAB's v7.3 format needs a package. Run: pip install pymatreader"
                raise FileError(path, cause)
    if path.suffix.lower() != ".gz":
        return mne.io.read_raw(path)
    # MNE would unpack from the start for every stretch that is read.
    with (
        gzip.open(path) as packed,
        tempfile.NamedTemporaryFile(suffix=".fif", delete=False) as copy,
    ):
        remove = Path(copy.name).unlink
        try:
            shutil.copyfileobj(packed, copy)
            copy.flush()
            raw = mne.io.read_raw(copy.name)
        except BaseException:
            remove()
            raise
    weakref.finalize(raw, remove)
    return raw


def _stored_units(path: Path, raw: Any) -> tuple[list[str | None], Floats]:
    """Each channel's declared unit, and MNE's factor, which it has no public way to tell."""
    names, suffix = raw.ch_names, path.suffix.lower()
    if suffix == ".vhdr":
        gains = np.array([channel["range"] for channel in raw.info["chs"]])
        return [raw._orig_units.get(name) for name in names], gains
    if suffix == ".gdf":
        gains = np.array(raw._raw_extras[0]["units"], dtype=np.float64)
        return [{1e-6: "uV", 1e-3: "mV"}.get(gain) for gain in gains], gains
    if suffix == ".set":
        return ["uV"] * len(names), np.full(len(names), 1e-6)
    return ["V"] * len(names), np.ones(len(names))


def _edf_source(path: Path) -> Source:
    raw = _open_edf(path)
    header = EdfHeader(path)
    sizes = dict(zip(raw.ch_names, header.samples_per_record(), strict=True))
    slow = [name for name, size in sizes.items() if size < max(sizes.values())]
    # MNE resamples a slower channel, which rings, unless it knows it for a trigger line.
    if any(role_of(name) is Role.MARKER for name in slow):
        raw = _open_edf(path, stim_channel=[n for n in sizes if role_of(n) is Role.MARKER])
    # MNE takes a blank or oddly spelled unit for volts.
    source = _source(path, raw, header.units(), np.array(raw._raw_extras[0]["units"], np.float64))
    columns = [
        replace(each, role=Role.OTHER) if each.name in slow and each.role.tells_time else each
        for each in source.columns
    ]
    source = replace(source, columns=columns, may_hold_nan=False)
    if slow:
        source = replace(source, read=_with_margins(source, max(sizes.values())))
    if path.suffix.lower() == ".bdf":
        source = replace(source, as_codes=_biosemi_codes)
    return _with_pauses(source, header, float(raw.info["sfreq"]), max(sizes.values()))


def _open_edf(path: Path, **options: Any) -> Any:
    try:
        return mne.io.read_raw(path, **options)
    except Exception as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        _log.warning("%s: its annotations are not UTF-8, so they are read as Latin-1.", path)
        return mne.io.read_raw(path, encoding="latin1", **options)


def _with_margins(source: Source, record: int) -> Callable[[slice, Sequence[int]], NDArray[Any]]:
    """MNE resamples each stretch by itself, which spoils its ends."""

    def read(rows: slice, picks: Sequence[int]) -> NDArray[Any]:
        first = max(rows.start // record - 4, 0) * record
        end = min((rows.stop // record + 5) * record, source.length)
        return source.read(slice(first, end), picks)[rows.start - first : rows.stop - first]

    return read


def _biosemi_codes(levels: Floats) -> NDArray[np.int64]:
    """BioSemi keeps its own status above bit 15, and unwired inputs stay high."""
    codes: NDArray[np.int64] = np.rint(np.clip(levels, -(2**31), 2**31)).astype(np.int64)
    codes &= 0xFFFF & ~(np.bitwise_and.reduce(codes) & 0xFF00)
    return codes


def _with_pauses(source: Source, header: EdfHeader, rate_hz: float, record: int) -> Source:
    """MNE joins the pieces of an interrupted EDF+ file, which would shift every later event."""
    paused_s = header.paused_s()
    if abs(paused_s) * rate_hz < 0.5:
        return source
    starts_s, notes = header.timed_records()
    late = np.rint((np.array(starts_s) - starts_s[0]) * rate_hz) - record * np.arange(len(starts_s))
    lost = np.diff(late).astype(np.int64)
    if late[-1] > source.length or (lost < -1).any():  # separate recordings, rather than a loss
        cause = f"it was paused for {paused_s:g} s in all (EDF+D). Export each piece on its own."
        raise FileError(source.path, cause)
    lost = np.diff(np.maximum.accumulate(late)).astype(np.int64)
    stated = ((at_s - starts_s[0], duration_s, text) for at_s, duration_s, text in notes)
    events, spoilt = _annotations(stated, rate_hz, source.length + int(lost.sum()))
    return replace(
        source,
        pauses={record * (at + 1): int(lost[at]) for at in np.flatnonzero(lost).tolist()},
        own_events=lambda timeline: events,
        spoilt=[],
        spoilt_places=spoilt,
    )


def _annotations(
    stated: Iterable[Marker], rate_hz: float, length: int
) -> tuple[Events, list[tuple[int, int]]]:
    markers, gaps = [], []
    for at_s, lasts_s, text in stated:
        onset_s, duration_s, code = max(float(at_s), 0.0), float(lasts_s), as_code(text)
        first, count = round(onset_s * rate_hz), round(np.nan_to_num(duration_s) * rate_hz)
        if not _BREAK.match(code):
            if first < length:
                markers.append((onset_s, duration_s, code))
        elif code.lower().startswith("bad") and count:
            gaps.append((first, count))
        elif first:  # the length of a boundary is that of what was cut out
            gaps.append((first, 1))
    return Events.from_markers(markers), gaps
