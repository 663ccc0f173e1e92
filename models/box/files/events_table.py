"""The events table: `onset`, `duration`, `trial`, `stimulus`, `target` and any further columns."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from models.box.files._events_header import column_name, find_events
from models.box.files.recording import NOT_KNOWN, Events, listed
from models.box.files.table import MISSING, Table, parse_numbers, plain_code
from models.box.files.text import FileError, _as_meant, quoted, read_table_text

_log = logging.getLogger(__name__)

LIMIT_BYTES = 64 * 2**20  # a day of sounds 200 ms apart takes 25 MiB
_MAX_COLUMNS = 256
_MAX_TRIAL = 2**31
_FEW_ROWS, _FEW_SHARE = 5, 0.05
_TARGET_BY_WORD = {
    **dict.fromkeys(["1", "true", "yes", "y", "target", "wahr", "vrai"], 1),
    **dict.fromkeys(["0", "false", "no", "n", "nontarget", "non-target", "falsch", "faux"], 0),
    **dict.fromkeys(MISSING, NOT_KNOWN),
}

_Columns = dict[str, tuple[str, ...]]


def read_events_table(
    path: Path, end_s: float = np.inf, *, appended: bool = False, code_column: str | None = None
) -> Events:
    """Read the events of a recording that lasts until `end_s`.

    A few rows outside it are left out; many mean a wrong clock, and are refused. A table that
    the box `appended` to may end, after a power cut, in half a row or in any number of rows
    whose samples never reached the disk. `code_column` names the one to give the `codes`.
    """
    lines, columns = _read_columns(find_events(path, read_table_text(path, LIMIT_BYTES)), appended)
    if code_column:
        if column_name(code_column) not in columns:
            cause = f"it has no {quoted(code_column)}. Choose from {listed(map(quoted, columns))}."
            raise FileError(path, cause)
        columns["code"] = tuple(cell or "n/a" for cell in columns[column_name(code_column)])
    onset_s = parse_numbers(path, "onset", columns.pop("onset"), lines)
    durations = columns.pop("duration", ("0",) * len(lines))
    duration_s = np.nan_to_num(parse_numbers(path, "duration", durations, lines), posinf=0.0)
    stimulus = _stimuli(path, columns.pop("stimulus", ()))
    trial = _trials(path, columns.pop("trial", ()), lines)
    if trial is not None and stimulus is not None:
        trial[np.array(stimulus) == "n/a"] = NOT_KNOWN
    target = _targets(path, columns.pop("target", ()), lines)
    extra = {name: tuple(map(plain_code, cells)) for name, cells in columns.items()}
    kept = np.flatnonzero(_inside(path, onset_s, lines, end_s, appended))
    events = Events(onset_s, duration_s, trial, stimulus, target, extra)
    return events.select(kept[np.argsort(onset_s[kept], kind="stable")])


def _read_columns(table: Table, appended: bool) -> tuple[list[int], _Columns]:
    names = [column_name(cell) for cell in table.header]
    if len(names) > _MAX_COLUMNS:
        raise FileError(table.path, f"it has over {_MAX_COLUMNS} columns. Remove unused ones.")
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise FileError(table.path, f"two columns are called {quoted(twice[0])}. Remove one.")
    lines: list[int] = []
    rows: list[list[str]] = []
    short_line = None
    for line, cells in table.rows():
        if short_line is None and len(cells) < len(names):
            short_line = line
        if short_line not in (None, line):
            break
        lines.append(line)
        rows.append(cells)
    else:
        if appended and short_line is not None and not table.body.endswith("\n"):
            _log.warning("%s ends in half a row, which is left out.", table.path)
            del lines[-1], rows[-1]
            short_line = None
    if short_line is not None:
        cause = (
            f"this row has {len(rows[-1])} cells, but there are {len(names)} columns "
            f"({listed(map(quoted, names))}). Fill in what is missing, with n/a if need be."
        )
        raise FileError(table.path, cause, short_line)
    return lines, {
        name: tuple(row[index] for row in rows) for index, name in enumerate(names) if name
    }


def _inside(
    path: Path, onset_s: NDArray[np.float64], lines: list[int], end_s: float, appended: bool
) -> NDArray[np.bool_]:
    inside = (onset_s >= 0) & (onset_s < end_s)
    excused = np.isnan(onset_s) | (appended & (onset_s >= end_s))
    refused = np.flatnonzero(~inside & ~excused)
    if refused.size > max(min(_FEW_ROWS, len(lines) // 4), _FEW_SHARE * len(lines)):
        row = refused[0]
        cause = (
            f"the onset {onset_s[row]:g} lies outside the recording, which lasts {end_s:g} s "
            f"({refused.size} of {len(lines)} do). Onsets are seconds from the first sample: "
            "check their unit, and that the table belongs to this recording."
        )
        raise FileError(path, cause, lines[row])
    if not inside.all():
        _log.warning(
            "%s: leaving out %d of %d rows, with no onset within the recording (line %s).",
            *(path, (~inside).sum(), len(lines)),
            listed(str(lines[row]) for row in np.flatnonzero(~inside)),
        )
    return inside


def _stimuli(path: Path, cells: tuple[str, ...]) -> tuple[str, ...] | None:
    names = ["n/a" if cell.lower() in ("", "n/a") else plain_code(cell) for cell in cells]
    if set(names) <= {"n/a"}:
        return None
    usual: dict[str, str] = {}
    spelling = {}
    for name, _ in Counter(names).most_common():
        # Lone letters can differ by case on purpose; a word in another case is a slip.
        spelling[name] = usual.setdefault(_as_meant(name) if len(name) > 1 else name, name)
        if spelling[name] != name:
            _log.warning("%s: %s is read as %s.", path, quoted(name), quoted(spelling[name]))
    return tuple(spelling[name] for name in names)


def _trials(path: Path, cells: tuple[str, ...], lines: list[int]) -> NDArray[np.int64] | None:
    values = parse_numbers(path, "trial", cells, lines)
    known = ~np.isnan(values)
    if not known.any():
        return None
    wrong = known & ((values != np.floor(values)) | (values < 0) | (values > _MAX_TRIAL))
    if wrong.any():
        row = int(wrong.argmax())
        cause = f"{quoted(cells[row])} cannot be a trial. Number trials 1, 2, 3 and so on."
        raise FileError(path, cause, lines[row])
    return np.where(known, values, NOT_KNOWN).astype(np.int64)


def _targets(path: Path, cells: tuple[str, ...], lines: list[int]) -> NDArray[np.int8] | None:
    meaning = {cell: _TARGET_BY_WORD.get(plain_code(cell).lower()) for cell in set(cells)}
    values = [meaning[cell] for cell in cells]
    if None in values:
        row = values.index(None)
        cause = f"{quoted(cells[row])} under 'target' is unclear. Write 1, 0 or n/a."
        raise FileError(path, cause, lines[row])
    return np.array(values, dtype=np.int8) if set(values) - {NOT_KNOWN} else None
