"""Notices a P300 that is upside down, as when the reference is on the positive input."""

import re
from dataclasses import replace

from models.workstation.analysis.epochs import Epochs
from models.workstation.analysis.montage import site
from models.workstation.analysis.statistics.comparison import Comparison

_LATE_S = (0.28, 0.65)  # after the N200, which is rightly negative
_CLEARLY_LARGER = 1.3
# At the rim of the cap, or against a reference on the forehead, a true P300 can be negative.
_RIM = re.compile(r"(FP|AF|FT|T|TP|PO|O|I|A|M)(Z|\d+)|[FP]([7-9]|10)")


def is_inverted(response: Comparison) -> bool:
    peaks_uv = [
        effect.peak_uv
        for effect in response.effects
        if _LATE_S[0] <= effect.peak_s <= _LATE_S[1] and not _RIM.fullmatch(site(effect.channel))
    ]
    return -min(peaks_uv, default=0) > _CLEARLY_LARGER * max([0, *peaks_uv])


def turned_over(epochs: Epochs, response: Comparison) -> tuple[Epochs, Comparison]:
    """As much of both as the P300's latency needs."""
    effects = tuple(replace(effect, peak_uv=-effect.peak_uv) for effect in response.effects)
    return replace(epochs, samples_uv=-epochs.samples_uv), replace(response, effects=effects)
