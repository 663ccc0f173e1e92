"""From a file's numbers to microvolts."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from models.box.arrays import Floats
from models.box.files.text import FileError
from models.workstation.readers.options import MICROVOLTS_PER_UNIT

_log = logging.getLogger(__name__)

# What the standard deviation of a second of EEG can be, from filtered to badly fitted.
_LEAST_UV, _MOST_UV = 0.25, 5000.0
_MOST_IF_VOLTS = 1e-3  # any more, and it could be ordinary EEG in millivolts
_UNIT = re.compile(r"(n|nano|u|\u03bc|mu|micro|m|milli|)[ -]?v(?:olts?)?")
_UNIT_BY_PREFIX = {"n": "nV", "nano": "nV", "m": "mV", "milli": "mV", "": "V"}


def microvolts_per(unit: str | None) -> float | None:
    """The size of a unit, however it is spelled; None if it is not a voltage."""
    found = _UNIT.fullmatch((unit or "").strip().casefold())
    return MICROVOLTS_PER_UNIT[_UNIT_BY_PREFIX.get(found[1], "uV")] if found else None


def scales_uv(
    path: Path, windows: Floats, declared: Sequence[str | None], chosen: str | None
) -> Floats:
    """Each channel's factor: by the `chosen` unit, else the `declared`, else the evident one.

    `windows` are (windows, samples, channels), each about a second long.
    """
    scales = np.array([microvolts_per(chosen or unit) or np.nan for unit in declared])
    unknown = np.isnan(scales)
    if unknown.any():
        scales[unknown] = _evident_scale(path, _amplitude(windows, np.where(unknown, 1.0, 0.0)))
    elif chosen is None:
        amplitude_uv = _amplitude(windows, scales)
        if amplitude_uv and not _LEAST_UV / 10 <= amplitude_uv <= _MOST_UV * 10:
            _log.warning(
                "%s: by its own unit the signal is about %.2g uV, which is unlike EEG. "
                "If that unit is wrong, give the right one with --unit.",
                *(path, amplitude_uv),
            )
    return scales


def _evident_scale(path: Path, amplitude: float) -> float:
    if amplitude == 0 or _LEAST_UV <= amplitude <= _MOST_UV:
        unit = "uV"
    elif _LEAST_UV * 1e-6 <= amplitude < _MOST_IF_VOLTS:
        unit = "V"
    else:
        raise FileError(
            path,
            f"it names no unit, and a signal of about {amplitude:.2g} does not show which it is. "
            f"Give it with --unit: {', '.join(MICROVOLTS_PER_UNIT)}.",
        )
    _log.warning("%s names no unit. By its size it is in %s; --unit overrides.", path, unit)
    return MICROVOLTS_PER_UNIT[unit]


def _amplitude(windows: Floats, scales: Floats) -> float:
    """The median deviation within a second, which neither offsets nor blinks move. 0 if flat."""
    with np.errstate(over="ignore", invalid="ignore"):
        deviations = (windows - windows[:, :1]).std(axis=1) * scales
    moving = deviations[np.isfinite(deviations) & (deviations > 0)]
    return float(np.median(moving)) if moving.size else 0.0
