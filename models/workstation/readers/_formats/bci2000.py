"""BCI2000 .dat files, versions 1.0 and 1.1.

A text header defines states and parameters. Then each sample has one value a channel, followed
by the states packed into bits.
"""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from models.box.arrays import Floats
from models.box.files.recording import NOT_KNOWN, Events, require_shape
from models.box.files.text import FileError, quoted
from models.workstation.readers._assembly.events import in_row_time, row_markers
from models.workstation.readers._assembly.picking import describe_columns
from models.workstation.readers._assembly.source import Source
from models.workstation.readers._assembly.timeline import Timeline
from models.workstation.readers._assembly.trigger_line import Runs, line_events
from models.workstation.readers.options import ReadOptions

_log = logging.getLogger(__name__)

_HEADER_LIMIT_BYTES = 16 * 2**20
_CHUNK_BYTES = 2**22
_MAX_STATE_BYTES = 2**16
_DEFAULT_GAIN_UV = "0.033"
_DURING_SEQUENCE = 2
_DTYPE_BY_FORMAT = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_HERTZ_PER_UNIT = {"": 1.0, "Hz": 1.0, "kHz": 1e3}
_QUANTITY = re.compile(r"([+-]?[0-9.]{1,40}(?:[eE][+-]?[0-9]{1,3})?)([a-zA-Z\u00b5]*)")


@dataclass(frozen=True)
class _Header:
    length_bytes: int
    channel_count: int
    state_bytes: int
    dtype: str
    states: dict[str, tuple[int, int]]  # first bit, number of bits
    parameters: dict[str, list[str]]

    def entries(self, name: str) -> list[str]:
        """The items of a list, which starts with their number or with their labels in brackets."""
        words = self.parameters.get(name) or ["0"]
        if words[0][0] not in "[{":
            return words[1 : 1 + int(words[0])]
        labels, _, rest = re.split(r"([\]}])", " ".join(words)[1:], maxsplit=1)
        return rest.split()[: len(labels.split())]

    def per_channel(self, name: str, default: str) -> list[tuple[float, str]]:
        entries = self.entries(name) or [default] * self.channel_count
        if len(entries) < self.channel_count:
            raise ValueError(f"{name} has {len(entries)} of {self.channel_count} values")
        return [_quantity(entry) for entry in entries[: self.channel_count]]


def open_source(path: Path, options: ReadOptions) -> Source:
    try:
        header = _read_header(path)
        rate, rate_unit = _quantity(header.parameters["SamplingRate"][0])
        rate_hz = rate * _HERTZ_PER_UNIT[rate_unit]
        require_shape(path, 1, header.channel_count, rate_hz)
        offsets = np.array([value for value, _ in header.per_channel("SourceChOffset", "0")])
        gains = header.per_channel("SourceChGain", _DEFAULT_GAIN_UV)
        labels = [_unescape(label) for label in header.entries("ChannelNames")]
        matrix_rows = [int(rows) for rows in header.entries("NumMatrixRows")]
    except (KeyError, IndexError, ValueError) as error:
        fault = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        cause = f"its BCI2000 header is damaged: {fault}. Copy the recording again."
        raise FileError(path, cause) from error
    if not header.entries("SourceChGain"):
        _log.warning("%s states no gain, so BCI2000's %s uV is used.", path, _DEFAULT_GAIN_UV)
    labels += [""] * header.channel_count
    names = [labels[index] or str(index + 1) for index in range(header.channel_count)]
    body = _Body(path, header, rate_hz)
    steps = np.array([step for step, _ in gains])

    def read(rows: slice, columns: Sequence[int]) -> NDArray[Any]:
        with np.errstate(over="ignore", invalid="ignore"):
            values: Floats = (body.rows(rows)["signal"] - offsets) * steps
        return values.take(columns, axis=1)

    return Source(
        path=path,
        columns=describe_columns(names, [unit or "uV" for _, unit in gains]),
        rate_hz=rate_hz,
        length=body.length,
        read=read,
        own_events=lambda timeline: in_row_time(_stimuli(body, rate_hz, matrix_rows))(timeline),
        named_events={name: partial(_state_events, body, name) for name in header.states},
        stamps_s=_stamps_s(body.state("SourceTime")) if "SourceTime" in header.states else None,
    )


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        first = dict(re.findall(r"(\w+)= *(\S+)", file.readline(512).decode("latin-1")))
        if "HeaderLen" not in first:
            cause = "this is not a BCI2000 file. If it is BrainVision data, name its .vhdr."
            raise FileError(path, cause)
        length = int(first["HeaderLen"])
        if not 0 < length <= min(_HEADER_LIMIT_BYTES, path.stat().st_size):
            raise ValueError(f"it is cut off, or its length of {length} bytes is wrong")
        file.seek(0)
        lines = file.read(length).decode("latin-1").split("\n")
    if first.get("BCI2000V", "1.0") not in ("1.0", "1.1"):
        cause = f"BCI2000 format {quoted(first['BCI2000V'])} is not known. Convert it to EDF."
        raise FileError(path, cause)
    state_bytes = int(first.get("StateVectorLength") or first["StatevectorLen"])
    if not 0 <= state_bytes <= _MAX_STATE_BYTES:
        raise ValueError(f"the states cannot take {state_bytes} bytes")
    states, parameters = {}, {}
    section = ""
    for line in lines[1:]:
        words = line.partition(" //")[0].split()
        if line.startswith("["):
            section = line
        elif "State" in section and words:
            bits, _, byte, bit = map(int, words[1:])
            start = 8 * byte + bit
            if not (0 <= start <= start + bits <= 8 * state_bytes and 1 <= bits <= 64):
                raise ValueError(f"the state {quoted(words[0])} lies outside the state vector")
            states[words[0]] = (start, bits)
        elif "Parameter" in section and len(words) > 3:
            parameters[words[2].removesuffix("=")] = words[3:]
    dtype = _DTYPE_BY_FORMAT[first.get("DataFormat", "int16")]
    return _Header(length, int(first["SourceCh"]), state_bytes, dtype, states, parameters)


def _quantity(word: str) -> tuple[float, str]:
    found = _QUANTITY.fullmatch(word)
    if found is None:
        raise ValueError(f"{quoted(word)} is not a number")
    return float(found[1]), found[2]


def _unescape(word: str) -> str:
    return "" if word == "%" else unquote(word.replace("%%", "%25"), "latin-1").strip("\0")


class _Body:
    def __init__(self, path: Path, header: _Header, rate_hz: float) -> None:
        self.path, self._header = path, header
        signal = ("signal", header.dtype, (header.channel_count,))
        self._row = np.dtype([signal, ("states", "u1", (header.state_bytes,))])
        self.length, spare = divmod(path.stat().st_size - header.length_bytes, self._row.itemsize)
        require_shape(path, self.length, header.channel_count, rate_hz)
        if spare:
            _log.warning("%s ends within a sample, so it may be cut off.", path)

    def rows(self, rows: slice) -> NDArray[np.void]:
        offset = self._header.length_bytes + rows.start * self._row.itemsize
        count = min(rows.stop, self.length) - rows.start
        return np.fromfile(self.path, self._row, count, offset=offset)

    def state(self, name: str) -> NDArray[np.uint64]:
        """A state's value at each sample; 0 if the file has no such state."""
        start, bits = self._header.states.get(name, (0, 0))
        values = np.zeros(self.length, dtype=np.uint64)
        size = _CHUNK_BYTES // self._row.itemsize
        for rows in (slice(first, first + size) for first in range(0, self.length, size) if bits):
            states = self.rows(rows)["states"]
            for place in range(bits):
                byte, bit = divmod(start + place, 8)
                values[rows] |= (states[:, byte] >> bit & 1).astype(np.uint64) << np.uint64(place)
        return values


def _stamps_s(source_time_ms: NDArray[np.uint64]) -> Floats:
    """The time at which each block arrived, which wraps after 16 bits."""
    steps_ms = np.diff(source_time_ms, prepend=source_time_ms[0]) % 2**16
    return np.cumsum(steps_ms / 1000, dtype=np.float64)


def _state_events(body: _Body, name: str, timeline: Timeline) -> Events:
    runs = Runs.of([body.state(name)])
    found = line_events(runs, timeline.rate_hz, {}) if runs else None
    if found is None:
        raise FileError(body.path, f"the state {quoted(name)} holds no event codes. Name another.")
    return Events.from_markers(row_markers(found, timeline))


def _stimuli(body: _Body, rate_hz: float, matrix_rows: list[int]) -> Events:
    code = body.state("StimulusCode")
    changed = np.diff(code, prepend=np.uint64(0)) != 0
    # StimulusBegin tells apart two like stimuli with no pause between them.
    onsets = np.flatnonzero((code > 0) & (changed | _rises(body.state("StimulusBegin"))))
    edges = np.union1d(onsets, [*np.flatnonzero(changed), len(code)])
    lengths = edges[np.searchsorted(edges, onsets, side="right")] - onsets
    target = (body.state("StimulusType")[onsets] == 1).astype(np.int8)
    sequence = np.cumsum(_rises(body.state("PhaseInSequence") == _DURING_SEQUENCE))
    trial = sequence[onsets]
    if len(set(matrix_rows)) == 1 and matrix_rows[0] > 0 and (code > matrix_rows[0]).any():
        # A speller's letter is two choices made at once: one of the rows, one of the columns.
        trial = 2 * trial - (code[onsets] <= matrix_rows[0])
    return Events(
        onsets / rate_hz,
        lengths / rate_hz,
        np.where(trial > 0, trial, NOT_KNOWN) if (trial > 0).any() else None,
        tuple(map(str, code[onsets].tolist())),
        target if target.any() else None,  # free spelling has no cues
    )


def _rises(values: NDArray[np.uint64] | NDArray[np.bool_]) -> NDArray[np.bool_]:
    high = values > 0
    return high & np.diff(high, prepend=False)
