"""How EEG is filtered and cut into epochs, and when a trial stops."""

from enum import IntEnum
from typing import Annotated, Literal

import msgspec

Hertz = Annotated[float, msgspec.Meta(gt=0, le=10_000)]
Order = Annotated[int, msgspec.Meta(ge=1, le=8)]
Rounds = Annotated[int, msgspec.Meta(ge=1, le=1000)]

EARLIEST_S = -1.0
LATEST_S = 2.0


class Preprocessing(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Causal Butterworth filters and the epoch. Times count from a sound's onset."""

    highpass_hz: Hertz = 0.5
    lowpass_hz: Hertz = 16.0
    filter_order: Order = 2
    highpass_order: Order | None = None  # where it differs from `filter_order`
    notch_hz: tuple[Hertz, Hertz] | None = None
    epoch_s: tuple[float, float] = (0.0, 0.8)
    baseline_s: tuple[float, float] | None = None
    reject_uv: Annotated[float, msgspec.Meta(gt=0)] | None = None
    cleaning: Literal["memd"] | None = None

    def __post_init__(self) -> None:
        start_s, end_s = self.epoch_s
        if not self.highpass_hz < self.lowpass_hz:
            raise ValueError("highpass_hz must be below lowpass_hz")
        if self.notch_hz and not self.notch_hz[0] < self.notch_hz[1]:
            raise ValueError("notch_hz must be [low, high]")
        if not (EARLIEST_S <= start_s < end_s <= LATEST_S and end_s >= max(start_s, 0) + 0.1):
            raise ValueError(
                f"epoch_s must be [start, end] between {EARLIEST_S:g} and {LATEST_S:g} s, "
                "with at least 0.1 s after the onset"
            )
        if self.baseline_s and not start_s <= self.baseline_s[0] < self.baseline_s[1] <= end_s:
            raise ValueError("baseline_s must be [start, end] within epoch_s")


class _Unset(IntEnum):
    """The judge then takes the limit from the model. To all else it is a plain number."""

    ROUNDS = 40


class StoppingRule(
    msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True
):
    """When a trial ends. A round plays every choice once."""

    tolerated_error: Annotated[float, msgspec.Meta(gt=0, lt=0.5)] = 0.01
    idle_prior: Annotated[float, msgspec.Meta(gt=0, lt=1)] = 0.5  # that nobody is attending
    max_rounds: Rounds = _Unset.ROUNDS  # `omit_defaults` keeps it unset when it is stored
    fixed_rounds: Rounds | None = None  # as in the published studies: the best choice always wins

    @property
    def round_limit(self) -> int:
        return self.fixed_rounds or self.max_rounds
