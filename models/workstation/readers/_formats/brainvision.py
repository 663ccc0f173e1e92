"""BrainVision. Binary samples are read directly, in any layout; samples as text take MNE."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.box.files._brainvision_set import Header, read_header
from models.box.files.recording import MAX_SAMPLES_BYTES
from models.box.files.text import FileError, require_size
from models.workstation.readers._assembly.events import in_row_time
from models.workstation.readers._assembly.picking import describe_columns
from models.workstation.readers._assembly.source import HOLDS_EPOCHS, Source
from models.workstation.readers._assembly.trigger_line import whole_codes
from models.workstation.readers.options import ReadOptions


def open_source(path: Path, options: ReadOptions) -> Source:
    header = read_header(path)
    _require_continuous(header)
    if header.dtype is None or header.word("dataorientation") not in ("MULTIPLEXED", "VECTORIZED"):
        return _through_mne(header, options)
    dtype, width, steps = np.dtype(header.dtype), len(header.names), np.array(header.steps)
    stored = require_size(header.data_path, MAX_SAMPLES_BYTES) // dtype.itemsize
    length = stored // width  # a power cut may have left part of the last sample
    by_channel = header.word("dataorientation") == "VECTORIZED"
    if by_channel and (stored % width or header.word("datapoints") not in ("", str(length))):
        cause = "its data file is cut off, so its channels cannot be told apart. Copy it again."
        raise FileError(path, cause)

    def stretch(first: int, count: int) -> NDArray[Any]:
        return np.fromfile(header.data_path, dtype, count, offset=first * dtype.itemsize)

    def read(rows: slice, columns: Sequence[int]) -> NDArray[Any]:
        count = rows.stop - rows.start
        if by_channel:
            values = np.column_stack([stretch(i * length + rows.start, count) for i in columns])
        else:
            values = stretch(rows.start * width, count * width).reshape(count, width)
            values = values if list(columns) == list(range(width)) else values.take(columns, 1)
        own_steps = steps.take(columns)
        with np.errstate(over="ignore", invalid="ignore"):
            return values if (own_steps == 1).all() else values * own_steps

    events, spoilt = header.markers(length)
    return Source(
        path=path,
        columns=describe_columns(header.names, header.units),
        rate_hz=header.rate_hz,
        length=length,
        read=read,
        own_events=in_row_time(events),
        spoilt=spoilt,
        as_codes=whole_codes,
        may_hold_nan=dtype.kind == "f" or not (np.abs(steps) < 1e9).all(),
    )


def _require_continuous(header: Header) -> None:
    if header.word("datatype").startswith("FREQUENCY"):
        raise FileError(header.path, "it holds spectra. Name the continuous recording.")
    if header.word("segmentationtype") == "MARKERBASED" or header.word("averaged") == "YES":
        raise FileError(header.path, HOLDS_EPOCHS)


def _through_mne(header: Header, options: ReadOptions) -> Source:
    from models.workstation.readers._formats import through_mne

    named = header.entries["datafile"].replace("$b", header.path.stem)
    if named != header.data_path.name:  # MNE would follow the header to another recording
        cause = f"it was renamed. Write DataFile={header.data_path.name} in it."
        raise FileError(header.path, cause)
    source = through_mne.open_source(header.path, options)
    events, spoilt = header.markers(source.length)
    return replace(source, own_events=in_row_time(events), spoilt=spoilt)
