"""Works out from an LSL stream's description which columns are EEG, and in what unit."""

from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.amplifiers.settings import UNUSED_INPUT, AmplifierSettings, check_channels
from firmware_bridge.amplifiers.source import AmplifierError, numbered_channels
from sabci._channel_rule import (
    Role,
    has_unicorn_layout,
    roles_by_name,
    roles_by_signal,
    unicorn_roles,
)
from sabci._text import tr

_UV_BY_UNIT = {
    **dict.fromkeys(["microvolts", "microvolt", "uv", "\N{GREEK SMALL LETTER MU}v", "-6"], 1.0),
    **dict.fromkeys(["millivolts", "millivolt", "mv", "-3"], 1e3),
    **dict.fromkeys(["volts", "volt", "v", "0"], 1e6),  # mne-lsl sends the power of ten
    **dict.fromkeys(["nanovolts", "nanovolt", "nv", "-9"], 1e-3),
    "": 1.0,  # LSL's convention for EEG
}
_MISFIT = tr("The amplifier's channels do not match the settings. Set it up again.")


class Channels(NamedTuple):
    columns: list[int]
    names: tuple[str, ...]
    scales_uv: list[float]


def describe_channels(
    xml: str, count: int, settings: AmplifierSettings, rows: NDArray[Any] | None = None
) -> Channels:
    """`settings.channels` may name every column, every EEG column, or labels to pick.

    `rows` are some of the stream's samples, which tell what its labels do not.
    """
    stream = f"The LSL stream {settings.port!r}"
    labels, types, units = _read_fields(xml, count)
    names = [
        label or number for label, number in zip(labels, numbered_channels(count), strict=True)
    ]
    columns = [at for at, role in enumerate(_roles(labels, types, rows)) if role.may_be_eeg]
    wanted = settings.channels
    if wanted is None:
        wanted = tuple(names[column] for column in columns)
    elif set(wanted) <= set(filter(None, labels)):
        columns = [labels.index(name) for name in wanted]
    elif len(wanted) == count:
        columns = list(range(count))
    if not 0 < len(columns) == len(wanted):
        raise AmplifierError(
            f"{stream} has {count} columns, of which {len(columns)} look like EEG. Set `channels` "
            f'to a name for each column, with "{UNUSED_INPUT}" to skip one.',
            _MISFIT,
        )
    try:
        check_channels(wanted, settings.kind)
    except ValueError as error:
        raise AmplifierError(
            f"{stream} has repeated or unusable labels. Set `channels` to a name for each column.",
            _MISFIT,
        ) from error
    used = [
        (column, name) for column, name in zip(columns, wanted, strict=True) if name != UNUSED_INPUT
    ]
    columns = [column for column, _ in used]
    scales_uv = [settings.scale_uv or _scale_uv(stream, units[column]) for column in columns]
    return Channels(columns, tuple(name for _, name in used), scales_uv)


def _has_vague_labels(xml: str, count: int) -> bool:
    labels, types, _ = _read_fields(xml, count)
    return not {Role.UNKNOWN, Role.INPUT}.isdisjoint(roles_by_name(labels, types))


def _roles(labels: list[str], types: list[str], rows: NDArray[Any] | None) -> list[Role]:
    named = roles_by_name(labels, types)
    if rows is None or not len(rows):
        return named
    if has_unicorn_layout(rows):
        return unicorn_roles(len(labels))
    # A moment says little, and to drop a settling electrode would stop the box: only whole
    # numbers are taken for a counter or a code.
    whole = (rows == np.rint(rows)).all(axis=0)
    seen = roles_by_signal(rows[np.newaxis])
    return [
        seen[at] if whole[at] and role in (Role.UNKNOWN, Role.INPUT) else role
        for at, role in enumerate(named)
    ]


def _read_fields(xml: str, count: int) -> list[list[str]]:
    try:
        entries = ElementTree.fromstring(xml).findall("desc/channels/channel")
    except ElementTree.ParseError:
        entries = []
    if len(entries) != count:  # a description of some other columns is no description
        return [[""] * count] * 3
    tags = ("label", "type", "unit")
    return [[entry.findtext(tag, "").strip() for entry in entries] for tag in tags]


def _scale_uv(stream: str, unit: str) -> float:
    if unit.casefold() not in _UV_BY_UNIT:
        raise AmplifierError(
            f"{stream} gives its EEG in {unit!r}, which is not a known unit. "
            "Set `scale_uv` to the microvolts that a value of 1 stands for.",
            _MISFIT,
        )
    return _UV_BY_UNIT[unit.casefold()]
