"""Warns of a response that is not the brain's, since it would earn the best of verdicts."""

import logging
import re
from collections.abc import Sequence

import numpy as np

from models.box.arrays import Floats, Mask

_ALONE = 4.0  # times the effect's energy in any other channel
_SIGNIFICANT = 5.0  # times the energy that chance gives
_TRIGGER_EFFECT = 3.0  # standard deviations of one epoch; no brain's response comes near
_EYE_UV = 25.0
_BY_THE_EYES = re.compile(r"(eeg )?(fp ?[12z]|af ?[78]|f ?(9|10))\b.*", re.IGNORECASE)

log = logging.getLogger(__name__)


def warn_of_lone_channel(bins_uv: Floats, targets: Mask, channels: Sequence[str]) -> None:
    """`bins_uv` is (epochs, bins, channels). The channels by the eyes count as one."""
    attended, ignored = bins_uv[targets], bins_uv[~targets]
    difference_uv = attended.mean(axis=0) - ignored.mean(axis=0)  # (bins, channels)
    spread_uv = np.sqrt((attended.var(axis=0) + ignored.var(axis=0)).mean(axis=0) / 2) + 1e-9
    effect = difference_uv / spread_uv
    energy = (effect**2).mean(axis=0)
    chance = 1 / len(attended) + 1 / len(ignored)

    top = int(energy.argmax())
    by_the_eyes = np.array([bool(_BY_THE_EYES.fullmatch(name)) for name in channels])
    others = ~by_the_eyes if by_the_eyes[top] else np.arange(len(channels)) != top
    if energy[top] < max(_SIGNIFICANT * chance, _ALONE * energy[others].max(initial=0)):
        return
    if by_the_eyes[top] and others.any():
        looks_like = "an eye"
    elif np.abs(effect[:, top]).max() > _TRIGGER_EFFECT:
        looks_like = "a trigger line or an eye"
    elif np.abs(difference_uv[:, top]).max() > _EYE_UV and others.any():
        looks_like = "an eye or a trigger line"
    else:
        return
    log.warning(
        "The response lies in the channel %s alone, which looks like %s, so the verdict may say "
        "nothing about the brain. Pick the other channels with --channels, and train again.",
        channels[top],
        looks_like,
    )
