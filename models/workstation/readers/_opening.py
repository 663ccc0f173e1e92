"""From whatever a caller has, a file or an `mne.io.Raw`, to recordings that suit their purpose."""

import contextlib
import logging
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from models.box.files.recording import Recording, listed
from models.box.files.text import FileError, quoted, require_size
from models.box.model import find_columns
from models.workstation import readers
from models.workstation.readers._assembly.opened import Opened, assemble
from models.workstation.readers._assembly.source import Source
from models.workstation.readers._assembly.targets import mark_targets
from models.workstation.readers.options import ReadOptions

_log = logging.getLogger(__name__)

_HEADER_BY_COMPANION = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def open_recording(given: object, options: ReadOptions) -> Opened:
    """All but the samples."""
    if not isinstance(given, str | os.PathLike):
        if not type(given).__module__.startswith("mne") and not hasattr(given, "info"):
            cause = "this is no recording. Give a file's name or an mne.io.Raw."
            raise FileError(Path(f"<{type(given).__name__}>"), cause)
        from models.workstation.readers._formats.through_mne import from_raw

        return assemble(from_raw(given), options, sidecars=False)
    path = _main_file(Path(given))
    with _system_faults(path):
        return assemble(open_source(path, options), options)


def open_source(path: Path, options: ReadOptions) -> Source:
    require_size(path, readers.LIMIT_BYTES)
    modules = readers.READER_BY_SUFFIX
    known = [name for end, name in modules.items() if path.name.lower().endswith(end)]
    if not known:
        endings = ", ".join(modules)
        raise FileError(path, f"this is no known kind of recording. Their names end in {endings}.")
    module = import_module(f"{readers.__name__}._formats.{known[0]}")
    source: Source = module.open_source(path, options)
    return source


def read(given: object, options: ReadOptions) -> Recording:
    opened = _open_unless_read(given, options)
    with _system_faults(opened.path):
        return opened.load() if isinstance(opened, Opened) else opened


def read_together(given: Sequence[object], options: ReadOptions) -> list[Recording]:
    """For one model: a channel that one recording has left out is left out of all."""
    opened = [_open_unless_read(each, options) for each in given]
    unfit = {name for each in opened for name in each.other_channels}
    unfit &= {name for each in opened for name in each.channels}
    if not unfit or any(unfit.issuperset(each.channels) for each in opened):
        return list(map(_for_slicing, opened))
    _log.warning("Leaving %s out of every recording.", listed(map(quoted, sorted(unfit))))
    return [_for_slicing(_without(each, unfit)) for each in opened]


def read_with(channels: Sequence[str], given: object, options: ReadOptions) -> Recording:
    """For a model of these `channels`. One that was left out counts as a loose electrode."""
    opened = _open_unless_read(given, options)
    absent = find_columns(channels, opened.channels)
    needed = [name for name, at in zip(channels, absent, strict=True) if at is None]
    found = find_columns(needed, opened.other_channels)
    flat = tuple(opened.other_channels[at] for at in found if at is not None)
    if not flat or options.channels:
        return _for_slicing(opened)
    _log.warning(
        "%s: the model uses %s, which is bad or not EEG here, and counts as flat. "
        "Train again, or name the channels with --channels.",
        *(opened.path, listed(map(quoted, flat))),
    )
    if isinstance(opened, Opened):
        return _for_slicing(opened.with_flat(flat))
    samples_uv = np.pad(opened.samples_uv, [(0, 0), (0, len(flat))])
    return replace(opened, channels=opened.channels + flat, samples_uv=samples_uv)


def _open_unless_read(given: object, options: ReadOptions) -> Opened | Recording:
    if not isinstance(given, Recording):
        return open_recording(given, options)
    if replace(options, targets=(), nontargets=()) != ReadOptions():
        cause = "it is read already, so only its targets can change. Give the file's name."
        raise FileError(given.path, cause)
    if not options.targets and not options.nontargets:
        return given
    return replace(given, events=mark_targets(given.path, given.events, options))


def _for_slicing(opened: Opened | Recording) -> Recording:
    with _system_faults(opened.path):
        return opened.load_for_slicing() if isinstance(opened, Opened) else opened


def _without(opened: Opened | Recording, channels: Collection[str]) -> Opened | Recording:
    if isinstance(opened, Opened):
        return opened.without(channels)
    kept = {name: at for at, name in enumerate(opened.channels) if name not in channels}
    samples_uv = opened.samples_uv.take(list(kept.values()), axis=1)
    return replace(opened, channels=tuple(kept), samples_uv=samples_uv)


@contextlib.contextmanager
def _system_faults(path: Path) -> Iterator[None]:
    try:
        with np.errstate(invalid="ignore", over="ignore"):  # damaged numbers end up marked as lost
            yield
    except MemoryError as error:
        raise FileError(path, "memory is short. Split the file.") from error
    except OSError as error:
        cause = f"{str(error.strerror or error).lower()}. Check its name and permissions."
        raise FileError(Path(error.filename or path), cause) from error


def _main_file(path: Path) -> Path:
    """The file to open when a person names a recording's folder or another of its files."""
    if path.is_dir():
        headers = [*path.glob("*.vhdr"), *path.glob("eeg/*.vhdr")]
        if len(headers) != 1:
            raise FileError(path, "this is a folder. Name a recording in it, such as X_eeg.vhdr.")
        return headers[0]
    if path.name.lower().endswith(("_events.tsv", "_events.csv")):
        raise FileError(path, "this is an events table. Name the recording that it belongs to.")
    if suffix := _HEADER_BY_COMPANION.get(path.suffix.lower()):
        header = path.with_suffix(suffix)
        if header.exists():
            return header
    return path
