"""What electrode names tell: the side, the mirror image, front or back."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sabci._channel_rule import Role, role_of

_ANTERIOR = ("FP", "AF", "F", "FC", "FT", "C", "T")
_POSTERIOR = ("CP", "TP", "P", "PO", "O", "I")
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DECORATED = re.compile(r"(?:EEG[ _-]*)?([A-Z]+?(?:\d+|Z))(?:\.*|[-:](?:REF|LE|AVG?|[AM][12]))")
_MASTOIDS = (("M1", "M2"), ("A1", "A2"))


class Pair(NamedTuple):
    """Two electrodes that mirror each other, as indices into the channels."""

    name: str
    left: int
    right: int
    anterior: bool


def site(channel: str) -> str:
    """The 10-10 site in capitals: `EEG T5-REF` is P7."""
    name = channel.strip().upper()
    if match := _DECORATED.fullmatch(name):
        name = match[1]
    return _RENAMED.get(name, name)


def is_eye_channel(channel: str) -> bool:
    return role_of(channel) is Role.EYE


def find_sites(channels: Sequence[str], sites: Sequence[str]) -> list[int] | None:
    """Where `sites` are among the channels; None unless all are there."""
    present = [site(channel) for channel in channels]
    return [present.index(name) for name in sites] if set(sites) <= set(present) else None


def mastoids(channels: Sequence[str]) -> list[int]:
    return next(filter(None, (find_sites(channels, sites) for sites in _MASTOIDS)), [])


def mirror_pairs(channels: Sequence[str]) -> list[Pair]:
    pairs = []
    for left, channel in enumerate(channels):
        match = re.fullmatch(r"([A-Z]+)([13579])", site(channel))
        if not match or match[1] not in _ANTERIOR + _POSTERIOR:
            continue
        if found := find_sites(channels, [f"{match[1]}{int(match[2]) + 1}"]):
            name = f"{channel}/{channels[found[0]]}"
            pairs.append(Pair(name, left, found[0], match[1] in _ANTERIOR))
    return pairs
