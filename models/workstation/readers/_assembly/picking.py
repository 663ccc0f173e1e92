"""Which columns of a file to read as EEG: the channel rule, with what people have said."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from models.box.files._bids import ChannelRow, read_channel_table
from models.box.files.recording import listed
from models.box.files.sidecars import _find_channel_table
from models.box.files.text import FileError, quoted
from models.workstation.readers._assembly.source import Column, Source
from models.workstation.readers._assembly.units import microvolts_per
from sabci._channel_rule import Role, roles_by_name, roles_by_signal, split_unit

_log = logging.getLogger(__name__)


def describe_columns(
    names: Sequence[str], units: Sequence[str | None], types: Sequence[str] = ()
) -> list[Column]:
    columns = []
    roles = roles_by_name(names, types or [""] * len(names))
    for name, role, unit in zip(names, roles, units, strict=True):
        other_quantity = unit not in (None, "", "n/a") and microvolts_per(unit) is None
        columns.append(
            Column(name, Role.OTHER if other_quantity and role is Role.UNKNOWN else role, unit)
        )
    if not any(column.role.may_be_eeg for column in columns):  # such as "counts", for --unit to say
        return [Column(*each) for each in zip(names, roles, units, strict=True)]
    return columns


def with_channel_table(path: Path, columns: Sequence[Column], trusted: bool) -> list[Column]:
    """Apply a BIDS `X_channels.tsv`. The box's own is `trusted`: its EEG is EEG by any name."""
    rows = read_channel_table(_find_channel_table(path))
    table = {_bare(name): row for name, row in rows.items()}
    applied = []
    for column in columns:
        kind, bad = rows.get(column.name) or table.get(_bare(column.name), ChannelRow("", False))
        role = column.role
        if kind == "EEG":
            by_name = roles_by_name([column.name], [kind])[0]
            role = Role.INPUT if trusted or by_name.may_be_eeg else role
        elif kind == "TRIG" or (kind and role.may_be_eeg):
            role = Role.MARKER if kind == "TRIG" else roles_by_name([column.name], [kind])[0]
        applied.append(replace(column, role=role, bad=(column.bad or bad) and role.may_be_eeg))
    return applied


def pick_by_name(path: Path, columns: Sequence[Column], wanted: Sequence[str]) -> list[int]:
    names = [column.name for column in columns]
    if wanted:
        picked = [index for item in wanted for index in _find_channels(path, names, item)]
        return list(dict.fromkeys(picked))
    picked = [i for i, column in enumerate(columns) if column.role.may_be_eeg and not column.bad]
    if not picked:
        cause = f"nothing shows which of its channels are EEG: {listed(map(quoted, names))}"
        if any(column.role.may_be_eeg for column in columns):
            cause = "all of its EEG channels are marked bad"
        raise FileError(path, f"{cause}. Name them with --channels, such as --channels 1-8.")
    return picked


def with_signal_roles(source: Source, picked: Sequence[int]) -> Source:
    columns = list(source.columns)
    judged = zip(picked, roles_by_signal(source.probe(picked)), strict=True)
    unlike = {index: role for index, role in judged if not role.may_be_eeg}
    for index, role in unlike.items():
        columns[index] = replace(columns[index], role=role)
    if unlike:
        _log.warning(
            "%s: leaving out %s, which counts or steps as EEG does not. "
            "Name event codes with --marker-column, or the EEG with --channels.",
            *(source.path, listed(quoted(columns[index].name) for index in unlike)),
        )
    return replace(source, columns=columns)


def find_name(path: Path, names: Sequence[str], wanted: str, flag: str) -> int:
    """The index of a name, in any case, or of a position counted from 1."""
    for spelling in (str, str.casefold, _bare):
        if spelling(wanted) in (spelled := [spelling(name) for name in names]):
            return spelled.index(spelling(wanted))
    if re.fullmatch("[0-9]{1,5}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise FileError(
        path, f"it has no {quoted(wanted)}. For {flag}, choose from {listed(map(quoted, names))}."
    )


def _bare(name: str) -> str:
    """Without a unit, the "EEG " that EDF+ puts first, or dots that pad it."""
    return re.sub("^eeg (?=[a-z])", "", split_unit(name)[0].casefold()).rstrip(".")


def _find_channels(path: Path, names: Sequence[str], item: str) -> Sequence[int]:
    span = re.fullmatch("([0-9]{1,5})-([0-9]{1,5})", item)
    if span and item not in names and 1 <= int(span[1]) <= int(span[2]) <= len(names):
        return range(int(span[1]) - 1, int(span[2]))
    return [find_name(path, names, item, "--channels")]
