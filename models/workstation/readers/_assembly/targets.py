"""Other programs' event codes: telling which are targets."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from models.box.files.recording import NOT_KNOWN, Events, listed
from models.box.files.table import plain_code
from models.box.files.text import FileError, _as_meant, quoted
from models.workstation.readers.options import ReadOptions

_log = logging.getLogger(__name__)

Marker = tuple[float, float, str]  # onset_s, duration_s, code

_TARGET_BY_WORD = {"target": 1, "nontarget": 0, "non-target": 0, "non_target": 0}
_MOST_AT_ONCE = 16


def as_code(value: object) -> str:
    return plain_code(str(value).strip())


def require_spread(path: Path, events: Events, rate_hz: float) -> None:
    """Markers from another clock tend to pile up on the first or the last sample."""
    indices, counts = np.unique(np.rint(events.onset_s * rate_hz), return_counts=True)
    if counts.size and counts.max() > max(_MOST_AT_ONCE, len(events) / 2):
        raise FileError(
            path,
            f"{counts.max()} of its {len(events)} events fall on one sample, at "
            f"{indices[counts.argmax()] / rate_hz:g} s. Their times are from another "
            "clock. Give the true ones with --events.",
        )


def mark_targets(path: Path, events: Events, options: ReadOptions) -> Events:
    """Fill in `target` from the flags, and drop the events that are neither kind."""
    if not options.targets and not options.nontargets:
        return events if events.target is not None else _mark_by_words(events)
    if not options.targets:
        raise FileError(path, "--nontargets needs --targets beside it.")
    codes = _code_column(path, events, options)
    targets = _matching(codes, options.targets)
    others = _matching(codes, options.nontargets) or _other_stimuli(path, codes, targets)
    if both := targets & others:
        raise FileError(path, f"{quoted(min(both))} is in --targets and --nontargets. Choose one.")
    meaning = dict.fromkeys(others, 0) | dict.fromkeys(targets, 1)
    target = np.array([meaning.get(code, NOT_KNOWN) for code in codes], dtype=np.int8)
    return replace(events, target=target).select(target != NOT_KNOWN)


def _mark_by_words(events: Events) -> Events:
    for codes in events.code_columns().values():
        meaning = {code: _TARGET_BY_WORD.get(_bare(code), NOT_KNOWN) for code in set(codes)}
        if {0, 1} <= set(meaning.values()):
            return replace(events, target=np.array([meaning[c] for c in codes], dtype=np.int8))
    return events


def _code_column(path: Path, events: Events, options: ReadOptions) -> tuple[str, ...]:
    """The first column that holds every code which the flags name."""
    if not len(events):
        raise FileError(
            path, "it has no events to be targets. Supply them with --events or --marker-column."
        )
    wanted = (*options.targets, *options.nontargets)
    for codes in [events.codes] if options.marker_column else events.code_columns().values():
        if all(_matching(codes, [code]) for code in wanted):
            return codes
    absent = next(code for code in wanted if not _matching(events.codes, [code]))
    raise FileError(
        path,
        f"no event has the code {quoted(absent)}. Choose from {events.describe_codes()}.",
    )


def _matching(codes: Sequence[str], wanted: Sequence[str]) -> set[str]:
    """So "Stimulus/S  2" answers to its whole name, to "S2" and to "2"; the closest form wins."""
    present = set(codes)
    found: set[str] = set()
    for item in wanted:
        found |= (
            present & {item} | {code for code in present if _is_same_word(code, item)}
            or {code for code in present if _squeezed(code) == _squeezed(item)}
            or {code for code in present if _bare(code) == _bare(item)}
        )
    return found


def _is_same_word(code: str, item: str) -> bool:
    """Lone letters and S1 or s1 can differ by case on purpose; a word in another case is a slip."""
    return len(item) > 1 and item.isalpha() and _as_meant(code) == _as_meant(item)


def _squeezed(code: str) -> str:
    return plain_code("".join(_as_meant(code).split()))


def _bare(code: str) -> str:
    return re.sub(r"^s(?=\d+$)", "", _squeezed(code.rpartition("/")[2]))


def _other_stimuli(path: Path, codes: Sequence[str], targets: set[str]) -> set[str]:
    others = set(codes) - targets - {"n/a"}
    if all(code.startswith("Stimulus/") for code in targets):
        others = {code for code in others if code.startswith("Stimulus/")}
    if len(others) > 1:
        _log.warning(
            "%s: %s all count as non-targets. Narrow that with --nontargets.",
            *(path, listed(map(quoted, sorted(others)))),
        )
    return others
