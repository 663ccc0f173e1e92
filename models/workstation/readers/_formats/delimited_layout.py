"""What the columns of a CSV recording are, from its header or from the program that wrote it."""

import itertools
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from models.box.files.recording import MAX_CHANNELS
from models.box.files.table import Table, find_table, parse_number, split_line
from models.box.files.text import FileError
from models.workstation.readers._assembly.source import Column
from models.workstation.readers._assembly.units import microvolts_per
from sabci._channel_rule import (
    UNICORN_CHANNELS,
    Role,
    has_unicorn_layout,
    role_of,
    roles_by_name,
    split_unit,
)

_UNICORN_RATE_HZ = 250.0
_UNICORN_EEG = [f"EEG {number}" for number in range(1, UNICORN_CHANNELS + 1)]
_UNICORN_REST = [
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery Level", "Counter", "Validation Indicator", "Trigger"),
]
_MUSE_EEG = {"tp9", "af7", "af8", "tp10"}
_OPENVIBE_TIME = re.compile(r"time:([0-9]{1,6}(?:[.,][0-9]+)?) *hz")
TIME_OF_DAY = re.compile(r"(\d?\d):(\d\d):(\d\d(?:[.,]\d+)?) ?([ap]m)?", re.IGNORECASE)
_STATED_RATE = re.compile(r"sampl(?:e|ing)[ _]?rate\W{1,4}([0-9]{1,6}(?:[.,][0-9]+)?) *(?:hz|\W*$)")
_STATED_CHANNELS = re.compile(r"number of channels\W{1,4}([0-9]{1,3})")


@dataclass(frozen=True)
class Columns:
    columns: list[Column]
    unclear: list[int]  # a table can hold anything, so an unknown name is not taken for EEG
    rate_hz: float | None
    optional: list[int]  # columns that a row may leave off
    dated_events: tuple[int, int] | None  # the columns of OpenViBE's codes and of their dates


def find_layout(path: Path, text: str) -> tuple[Table, Columns]:
    table = _find_samples(path, text)
    names = [name.casefold() for name in table.header]
    roles = roles_by_name(table.header, [""] * len(names))
    rate_hz, unit = _known_of_program(table, roles)
    optional = [index for index, name in enumerate(names) if name == "sampling rate"]
    dated = None
    if {"event id", "event date"} <= set(names):
        dated = names.index("event id"), names.index("event date")
        optional = [index for index, name in enumerate(names) if name.startswith("event ")]
        roles = [Role.OTHER if index in optional else role for index, role in enumerate(roles)]
    if stated := next(filter(None, map(_OPENVIBE_TIME.fullmatch, names)), None):
        rate_hz = parse_number(stated[1])
        roles = [Role.INPUT if role is Role.UNKNOWN else role for role in roles]  # all is signal
    unclear = [index for index, role in enumerate(roles) if role is Role.UNKNOWN]
    columns = [
        Column(name, Role.OTHER if role is Role.UNKNOWN else role, split_unit(name)[1] or unit)
        for name, role in zip(table.header, roles, strict=True)
    ]
    return table, Columns(columns, unclear, rate_hz, optional, dated)


def _known_of_program(table: Table, roles: list[Role]) -> tuple[float | None, str | None]:
    """The rate and the unit, if the file states them or its writer always uses the same."""
    names = [name.casefold() for name in table.header]
    preamble = "\n".join(table.preamble).casefold()
    eeg = [name.casefold().removeprefix("raw_") for name in table.header if _is_electrode(name)]
    rate_hz = unit = None
    is_unicorn = Role.VALID in roles or {"battery level", "counter"} <= set(names)
    if is_unicorn and sorted(eeg) == [name.casefold() for name in _UNICORN_EEG]:
        rate_hz, unit = _UNICORN_RATE_HZ, "uV"
    elif "openbci" in preamble or (set(eeg) == _MUSE_EEG and "aux" in "".join(names)):
        unit = "uV"
    for line in preamble.split("\n"):
        if stated := _STATED_RATE.search(line):
            rate_hz = parse_number(stated[1])
    return rate_hz, unit


def _is_electrode(name: str) -> bool:
    return role_of(name) in (Role.SITE, Role.INPUT)


def _find_samples(path: Path, text: str) -> Table:
    """Find the first row of numbers. The header, if there is one, is above it."""
    found = find_table(path, text, lambda cells: len(cells) > 1 and _is_numbers(cells))
    found = found or find_table(
        path, text, _is_numbers
    )  # one column, rather than a year in a title
    if found is None:
        raise FileError(path, "it holds no rows of numbers. Export it with a row for each sample.")
    if len(found.header) > 2 * MAX_CHANNELS:
        raise FileError(
            path, f"it has over {2 * MAX_CHANNELS} columns. Export it with a row for each sample."
        )
    names, taken = _find_header(found)
    body = text[sum(len(line) + 1 for line in found.preamble[:taken]) :]
    table = replace(found, body=body, first_line=taken + 1)
    return replace(table, header=names or _name_columns(table))


def _find_header(numbers: Table) -> tuple[list[str], int]:
    """The column names, if any, and how many lines come before the samples."""
    rows = {
        number: [cell.lstrip("#% ") for cell in cells]
        for number, line in enumerate(numbers.preamble, 1)
        if min(len(numbers.header), 2) <= len(cells := split_line(line, numbers.separator))
        and (not line.startswith("%") or any(map(_is_electrode, cells)))
        and "=" not in line
    }
    if not rows:
        return [], len(numbers.preamble)
    naming = [number for number, cells in rows.items() if any(map(_is_electrode, cells))]
    number = max(naming or rows)
    below = rows.get(number + 1, [])
    if not below or any(cell[:1].isdigit() or cell[1:2].isdigit() for cell in below):
        return rows[number], number
    pairs = itertools.zip_longest(rows[number], below, fillvalue="")  # a row of units
    return [
        f"{name} ({unit})" if microvolts_per(unit) else name for name, unit in pairs
    ], number + 1


def _name_columns(table: Table) -> list[str]:
    """Names for a file without a header: the writing program's, or else positions."""
    width = len(table.header)
    preamble = "\n".join(table.preamble).casefold()
    if "openbci" in preamble and (count := _openbci_channel_count(preamble, width)):
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(count))]
        return [*names, *(f"Other {n + 1}" for n in range(len(names), width))][:width]
    rows = [cells for _, cells in itertools.islice(table.rows(), 100) if len(cells) == width]
    numbers = np.array([[parse_number(cell) for cell in cells] for cells in rows], dtype=float)
    if has_unicorn_layout(numbers):
        return [*_UNICORN_EEG, *_UNICORN_REST][:width]
    return [str(number) for number in range(1, width + 1)]


def _openbci_channel_count(preamble: str, width: int) -> int | None:
    """Early GUIs do not state it. After the EEG come up to three axes and two time stamps."""
    if stated := _STATED_CHANNELS.search(preamble):
        return int(stated[1])
    least_others = 3 if "accel" in preamble else 0
    fitting = [count for count in (4, 8, 16) if least_others <= width - 1 - count <= 5]
    return fitting[0] if len(fitting) == 1 else None


def _is_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells[: 4 * MAX_CHANNELS] if cell and not TIME_OF_DAY.search(cell)]
    numbers = [cell for cell in filled if not _is_word(cell)]
    # Columns can be named by counting: 1, 2, 3.
    counting = ([str(first + n) for n in range(max(len(numbers), 3))] for first in (0, 1))
    return len(numbers) > len(filled) / 2 and numbers not in counting


def _is_word(cell: str) -> bool:
    return parse_number(cell) is None
