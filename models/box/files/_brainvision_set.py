"""The header and the markers of a BrainVision set, whatever the layout of its samples."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from models.box.files.recording import Events, require_shape
from models.box.files.text import FileError, quoted, read_text

_log = logging.getLogger(__name__)

_HEADER_LIMIT_BYTES = 4 * 2**20
_MARKERS_LIMIT_BYTES = 64 * 2**20
_LONGEST_NAME_BYTES = 250
_DTYPE_BY_FORMAT = {"IEEE_FLOAT_32": "f4", "INT_16": "i2", "UINT_16": "u2", "INT_32": "i4"}
_SUFFIX_BY_KEY = {"datafile": ".eeg", "markerfile": ".vmrk"}
_MARKER = re.compile(r"^Mk\d+=([^,\n]*),([^,\n]*), *(\d{1,15}), *(\d{0,15}) *,", re.MULTILINE)


@dataclass(frozen=True)
class Header:
    path: Path
    entries: dict[str, str]  # by key in lower case
    rate_hz: float
    names: list[str]
    steps: list[float]  # what a stored 1 stands for, in the channel's unit
    units: list[str]
    data_path: Path

    def word(self, key: str) -> str:
        return self.entries.get(key, "").upper()

    @property
    def dtype(self) -> str | None:
        """Of a stored value; None unless the samples are binary, in a known format."""
        kind = _DTYPE_BY_FORMAT.get(self.word("binaryformat"))
        order = ">" if self.word("usebigendianorder") == "YES" else "<"
        return order + kind if kind and self.word("dataformat") == "BINARY" else None

    def markers(self, length: int) -> tuple[Events, list[tuple[int, int]]]:
        """The events, and (first sample, count) of each span without true data."""
        text, name = "", self.entries.get("markerfile")
        if name and (markers_path := _companion(self.path, self.entries, "markerfile")).is_file():
            text = read_text(markers_path, _MARKERS_LIMIT_BYTES, assume_western=True)
            if not text.strip():
                _log.warning("%s: its marker file %s is empty.", self.path, quoted(name))
        elif name:
            _log.warning("%s: its marker file %s is missing.", self.path, quoted(name))
        markers, gaps = [], []
        beyond = 0
        for kind, description, position, size in _MARKER.findall(text):
            first, count = max(int(position) - 1, 0), int(size or 1)
            if kind == "Bad Interval":
                gaps.append((first, count))
            elif kind == "New Segment":
                gaps.append((first, 1 if first else 0))  # recording was paused here
            elif first >= length:
                beyond += 1
            else:
                code = f"{kind}/{description}".replace("\\1", ",")
                markers.append((first / self.rate_hz, count / self.rate_hz, code))
        if beyond:
            _log.warning(
                "%s: %d markers lie past the last sample. Is it cut off?", self.path, beyond
            )
        return Events.from_markers(markers), gaps


def read_header(path: Path) -> Header:
    entries = _read_entries(path)
    try:
        rate_hz = round(1e6 / float(entries["samplinginterval"]), 6)
        count = int(entries["numberofchannels"])
        require_shape(path, 1, count, rate_hz)
        fields = [[*entries[f"ch{n + 1}"].split(","), "", "", ""] for n in range(count)]
        steps = [float(field[2] or 1) for field in fields]
        data_path = _companion(path, entries, "datafile")
    except KeyError as error:
        cause = f"the header has no entry {error}. Copy or export the recording again."
        raise FileError(path, cause) from error
    except (ValueError, ZeroDivisionError) as error:
        cause = f"the header holds a wrong number ({error}). Copy or export the recording again."
        raise FileError(path, cause) from error
    names = [field[0].replace("\\1", ",") or str(n + 1) for n, field in enumerate(fields)]
    units = [field[3].strip() or "uV" for field in fields]
    return Header(path, entries, rate_hz, names, steps, units, data_path)


def _read_entries(path: Path) -> dict[str, str]:
    lines = read_text(path, _HEADER_LIMIT_BYTES, assume_western=True).strip().split("\n")
    if not re.match(r"Brain ?Vision .*Header File", lines[0], re.IGNORECASE):
        cause = f"it starts with {quoted(lines[0])}, not as a BrainVision header. Check the name."
        raise FileError(path, cause)
    entries: dict[str, str] = {}
    for line in lines:
        if line.strip().lower() == "[comment]":
            break
        key, _, value = line.partition("=")
        entries.setdefault(key.strip().lower(), value.strip())  # [Coordinates] repeats Ch1...
    return entries


def _companion(path: Path, entries: dict[str, str], key: str) -> Path:
    """The file that the header names; after a renaming, the one that shares the header's name."""
    usual = path.with_suffix(_SUFFIX_BY_KEY[key])
    name = PureWindowsPath(entries[key].replace("$b", path.stem)).name
    if not name.strip(".") or len(name.encode()) > _LONGEST_NAME_BYTES:
        return usual
    named = path.parent / name
    namesakes = (path.with_name(path.stem + named.suffix[:8]), usual)
    own = next((each for each in namesakes if each != path and each.is_file()), None)
    if not named.is_file() or named.stem == path.stem:
        return own or usual
    # A renamed copy still names the original's files, and means its own.
    is_anothers = named.with_suffix(path.suffix).is_file()
    stems = {PureWindowsPath(entries[each]).stem for each in _SUFFIX_BY_KEY if entries.get(each)}
    if own and (is_anothers or len(stems) == 1):
        return own
    if is_anothers:
        _log.warning("%s has no file of its own, so it reads %s, another header's.", path, name)
    return named
