"""XDF, as Lab Streaming Layer's recorder writes it. Every stream keeps its own time stamps."""

import functools
import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from models.box.files.recording import Events, listed, require_shape
from models.box.files.text import FileError, quoted
from models.workstation.readers._assembly.events import stamped
from models.workstation.readers._assembly.picking import describe_columns, find_name
from models.workstation.readers._assembly.source import Column, Source
from models.workstation.readers._assembly.targets import Marker, as_code
from models.workstation.readers._assembly.timeline import Timeline
from models.workstation.readers._assembly.trigger_line import (
    MOST_EVENTS_HZ,
    Runs,
    Words,
    line_events,
)
from models.workstation.readers._formats.xdf_streams import Stream, load_streams
from models.workstation.readers.options import ReadOptions
from sabci._channel_rule import Role, has_unicorn_layout, role_of, unicorn_roles

_log = logging.getLogger(__name__)

_OPEN_TYPES = ("", "eeg", "exg", "data", "signal", "misc", "unknown")
_FEWEST_OF_A_LINE = 50


def open_source(path: Path, options: ReadOptions) -> Source:
    streams = load_streams(path)
    eeg = _eeg_stream(path, streams, options.stream)
    require_shape(path, len(eeg.stamps_s), eeg.width, eeg.rate_hz)
    others = [stream for stream in streams if stream is not eeg]
    return Source(
        path=path,
        columns=_columns(eeg),
        rate_hz=eeg.rate_hz,
        length=len(eeg.stamps_s),
        read=eeg.numbers.read,
        stamps_s=eeg.stamps_s,
        pauses={row: 0 for row in eeg.restart_rows if 0 < row < len(eeg.stamps_s)},
        own_events=functools.partial(_events, path, list(filter(_holds_markers, others))),
        named_events={
            name: functools.partial(_events, path, [each for each in others if each.name == name])
            for name in (stream.name for stream in others)
        },
    )


def _columns(stream: Stream) -> list[Column]:
    names = [label or str(n) for n, label in enumerate(stream.described("label"), 1)]
    if has_unicorn_layout(stream.numbers.read(slice(0, min(len(stream.stamps_s), 5000)), None)):
        roles = unicorn_roles(len(names))
        return [Column(name, role, "uV") for name, role in zip(names, roles, strict=True)]
    types = ["" if kind.casefold() in _OPEN_TYPES else kind for kind in stream.described("type")]
    return describe_columns(names, stream.described("unit"), types)


def _eeg_stream(path: Path, streams: list[Stream], wanted: str | None) -> Stream:
    sampled = [stream for stream in streams if stream.texts is None and stream.rate_hz > 0]
    names = [stream.name for stream in sampled]
    if not sampled:
        raise FileError(path, "none of its streams holds a sampled signal. Check the recording.")
    if wanted:
        return sampled[find_name(path, names, wanted, "--stream")]
    for kinds in (("eeg",), _OPEN_TYPES):
        likely = [s for s in sampled if s.type.casefold() in kinds]
        likely = [s for s in likely if not _holds_markers(s)] or likely
        if len(likely) == 1:
            return likely[0]
    raise FileError(
        path,
        f"it is unclear which stream is the EEG: {listed(map(quoted, names))}. "
        "Give its name or position with --stream.",
    )


def _holds_markers(stream: Stream) -> bool:
    if stream.texts is not None or _says_markers(stream.type):
        return True
    if stream.width > 1:
        return False
    if stream.rate_hz <= 0 or _says_markers(stream.name):
        return True
    return stream.rate_hz > MOST_EVENTS_HZ and _step_s(stream) > 4 / MOST_EVENTS_HZ


def _says_markers(label: str) -> bool:
    return role_of(label) is Role.MARKER or any(
        word in label.casefold() for word in ("marker", "trigger")
    )


def _step_s(stream: Stream) -> float:
    """From one sample to the next, whatever rate is stated."""
    with np.errstate(invalid="ignore", over="ignore"):
        return float(np.ptp(stream.stamps_s)) / max(len(stream.stamps_s) - 1, 1)


def _events(path: Path, streams: Sequence[Stream], timeline: Timeline) -> Events:
    return Events.from_markers(
        marker
        for stream in streams
        for marker in stamped(path, quoted(stream.name), _markers(path, stream), timeline)
    )


def _markers(path: Path, stream: Stream) -> list[Marker]:
    codes, stamps_s, step_s = _codes(stream), stream.stamps_s.tolist(), _step_s(stream)
    if stream.rate_hz <= 0 or len(codes) < _FEWEST_OF_A_LINE or not 0 < step_s < 1 / MOST_EVENTS_HZ:
        idle = ("", "0") if stream.rate_hz > 0 else ()
        pairs = zip(stamps_s, codes, strict=True)
        return [(at_s, 0.0, code) for at_s, code in pairs if code not in idle]
    # Sampled all the time, it is a trigger line.
    words = Words()
    runs = Runs.of([words.levels(codes)])
    found = line_events(runs, 1 / step_s, words.by_level) if runs else None
    if found is None:
        _log.warning(
            "%s: %s is an analogue signal, and gives no events.", path, quoted(stream.name)
        )
    return [(stamps_s[first], size * step_s, code) for first, size, code in found or []]


def _codes(stream: Stream) -> list[str]:
    if stream.texts is not None:
        return ["/".join(map(as_code, row)) for row in stream.texts[: len(stream.stamps_s)]]
    roles = map(role_of, stream.described("label"))
    columns = [index for index, role in enumerate(roles) if role is Role.MARKER][:1] or None
    rows = stream.numbers.read(slice(0, len(stream.stamps_s)), columns)
    kinds, which = np.unique(rows, axis=0, return_inverse=True)
    names = ["/".join(map(as_code, row)) if row.any() else "0" for row in kinds]
    return [names[index] for index in which.ravel().tolist()]
