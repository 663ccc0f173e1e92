"""Which channels are EEG. Every file reader and the live LSL driver ask here.

A channel is EEG unless its name, its stated type or its signal says otherwise.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

UNICORN_CHANNELS = 8
UNICORN_COUNTER, UNICORN_VALIDITY = 15, 16  # after accelerometer, gyroscope and battery


class Role(Enum):
    SITE = auto()  # a place on the scalp, such as Cz
    INPUT = auto()  # a numbered input, such as EEG 3
    UNKNOWN = auto()
    EYE = auto()
    MARKER = auto()
    TIME = auto()
    COUNTER = auto()
    VALID = auto()  # 0 where the sample is made up
    MADE_UP = auto()  # and the reverse
    OTHER = auto()

    @property
    def may_be_eeg(self) -> bool:
        return self in (Role.SITE, Role.INPUT, Role.UNKNOWN)

    @property
    def tells_time(self) -> bool:
        """Whether it shows when samples were taken, or which were lost."""
        return self in (Role.TIME, Role.COUNTER, Role.VALID, Role.MADE_UP)


# Matched against the whole name, as its words in lower case with one space between. First wins.
_ROLE_BY_PATTERN = {
    r".*(eog|canth|blink|gaze|pupil).*|(.* )?([lr]?eyes?|[vh]eo[udlr]?|[lr](oc|[hvul]e))( .*)?"
    r"|(eeg |pol )?(([lis]o( [12])?|pg [12])( (ref|le|[am] [12]))?|e [12] [am] [12])": Role.EYE,
    r"(eeg |raw |pol )?(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i|n|a|m|af[fp]|ff[ct]|fcc|ftt|ccp|ttp|cpp"
    r"|tpp|ppo|poo|oi|cb)( ?z| \d\d?( h)?)"
    r"( (ref|le|re|avg?|car|cle|\d+|[a-z]{1,2}( ?z| \d\d?)))?": Role.SITE,
    r"(eeg|exg|(exg |eeg )?(channel|chan|ch)|e|electrode) \d+": Role.INPUT,
    r"(eeg )?(hardware ?)?(markers?|mkr|trig|triggers?|trg|ttl|stim|stimulus|sti|status|events?"
    r"|elements)( ?(channel|hardware|code|id|value( ?int)?))?( \d+)?": Role.MARKER,
    r"t|(lsl |unix )?(times?|time ?stamps?)( (in )?([mun]?s|sec|seconds|\d+( \d+)? hz))?|seconds": (
        Role.TIME
    ),
    r"(eeg )?((sample |packet |package )?(counter|cnt)|(sample|packet|package) ?(index|count"
    r"|num|number|id))": Role.COUNTER,
    r"valid|validation indicator": Role.VALID,
    r"(eeg )?interpolated?": Role.MADE_UP,
    r".*(e[ck]g|emg|marker|trig|gyro|accel|counter|stamp|quality|imped|batter).*|[xyz]|[xyz] dir"
    r"|(.* )?(aux\w*|(acc|gyr|mag)[xyz]?|magnet\w*|mot|motion|quat\w*|pitch|roll|yaw|bat|batt|cnt"
    r"|count|valid\w*|marks?|sti|stim\w*|status|events?|elements|labels?|class|targets?|epoch|dt"
    r"|times?|seconds|index|samples?|packet|package|sync|din|dc|cq|eq|hsi|contact|rssi|resp\w*"
    r"|gsr|eda|ppg|pleth?|pulse|hr|spo|sao|temp|temperature|photo\w*|photic|audio|erg|chin|airflow"
    r"|misc|dig|digital|analog|other|used|sampling)( .*)?": Role.OTHER,
}
_ROLE_BY_REGEX = {re.compile(pattern): role for pattern, role in _ROLE_BY_PATTERN.items()}
_WORD = re.compile(r"[^\W\d_]+|\d+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_UNIT_IN_NAME = re.compile(r"(.+?)[ _]*(?:[(\[]([nmuµμ]?V)[)\]]|[ _]([nmuµμ]V))", re.IGNORECASE)
_LONGEST_NAME = 100
_OPEN_TYPES = ("", "eeg", "exg", "data", "signal", "unknown", "n/a")
_FEW_LEVELS = 12


def roles_by_name(names: Sequence[str], types: Sequence[str]) -> list[Role]:
    """Many programs give every channel the type EEG, so a type can only speak against it."""
    roles = [_with_type(role_of(name), kind) for name, kind in zip(names, types, strict=True)]
    if Role.SITE in roles:  # beside a cap, BioSemi's loose electrodes lie at the eyes and ears
        for index, name in enumerate(names):
            if re.fullmatch(r"exg ?\d", name.casefold()):
                roles[index] = Role.OTHER
    return roles


def role_of(name: str) -> Role:
    label = _CAMEL_HUMP.sub(" ", split_unit(name[:_LONGEST_NAME])[0])
    words = " ".join(_WORD.findall(label.casefold()))
    matching = (role for regex, role in _ROLE_BY_REGEX.items() if regex.fullmatch(words))
    return next(matching, Role.UNKNOWN)


def split_unit(name: str) -> tuple[str, str | None]:
    """("Cz", "uV") for "Cz (uV)"."""
    found = _UNIT_IN_NAME.fullmatch(name) if len(name) < _LONGEST_NAME else None
    return (found[1], found[2] or found[3]) if found else (name, None)


def roles_by_signal(windows: NDArray[Any]) -> list[Role]:
    """From (windows, samples, channels): COUNTER, OTHER, or UNKNOWN for what may be EEG.

    EEG moves up and down all the time, among many values. A flat channel may be a loose
    electrode, so it stays. So do all, if none looks like EEG: there is nothing to compare with.
    """
    traces = np.moveaxis(windows, 2, 0)
    levels = [len(np.unique(trace[np.isfinite(trace)])) for trace in traces]
    roles = [
        _role_of_trace(trace, count, max(levels))
        for trace, count in zip(traces, levels, strict=True)
    ]
    lively = any(role.may_be_eeg and count > 1 for role, count in zip(roles, levels, strict=True))
    return roles if lively else [Role.UNKNOWN] * len(roles)


def has_unicorn_layout(rows: NDArray[Any]) -> bool:
    """Whether unnamed columns are the 17 that g.tec's software sends, or those and a trigger."""
    if len(rows) < 2 or rows.shape[1] not in (17, 18):
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(rows[:, UNICORN_COUNTER].astype(np.float64))
    counts = np.mean(steps == 1) > 0.3 and np.mean(steps > 0) > 0.9  # also over a lossy link
    return bool(counts and np.isin(rows[:, UNICORN_VALIDITY], (0, 1)).all())


def unicorn_roles(count: int) -> list[Role]:
    others = [Role.OTHER] * (UNICORN_COUNTER - UNICORN_CHANNELS)
    return [*[Role.INPUT] * UNICORN_CHANNELS, *others, Role.COUNTER, Role.VALID, Role.MARKER][
        :count
    ]


def _with_type(by_name: Role, kind: str) -> Role:
    if kind.casefold() in _OPEN_TYPES or by_name not in (Role.SITE, Role.INPUT, Role.UNKNOWN):
        return by_name
    by_type = role_of(kind)
    return by_type if by_type in (Role.EYE, Role.MARKER) else Role.OTHER


def _role_of_trace(trace: NDArray[Any], levels: int, most_levels: int) -> Role:
    if levels <= 1 or trace.shape[1] < 16:
        return Role.UNKNOWN
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(trace.astype(np.float64), axis=1)
    rises, falls = steps > 0, steps < 0
    if rises.mean() > 0.25 and falls.sum() < 0.1 * rises.sum():
        return Role.COUNTER if np.median(steps[rises]) == 1 else Role.OTHER
    stepwise = (rises | falls).mean(axis=1).max() < 0.25
    return Role.OTHER if stepwise or levels <= min(_FEW_LEVELS, most_levels / 3) else Role.UNKNOWN
