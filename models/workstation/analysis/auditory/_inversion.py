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
    late = [
        effect
        for effect in response.effects
        if _LATE_S[0] <= effect.peak_s <= _LATE_S[1] and not _RIM.fullmatch(site(effect.channel))
    ]
    if not late:
        return False
    trough = min(late, key=lambda effect: effect.peak_uv)
    # A peak after the trough makes that a late N200, so it counts for more.
    rivals_uv = (each.peak_uv * (2 if each.peak_s > trough.peak_s else 1) for each in late)
    return -trough.peak_uv > _CLEARLY_LARGER * max(0, *rivals_uv)


def turned_over(epochs: Epochs, response: Comparison) -> tuple[Epochs, Comparison]:
    """As much of both as the P300's latency needs."""
    effects = tuple(replace(effect, peak_uv=-effect.peak_uv) for effect in response.effects)
    return replace(epochs, samples_uv=-epochs.samples_uv), replace(response, effects=effects)
