"""The `[screen]` table of the configuration."""

import math
from typing import Annotated

from msgspec import Meta, Struct


class ScreenSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    width_cm: Annotated[float, Meta(ge=5, le=500)] = 53.0  # of the picture; this is 24 inches
    distance_cm: Annotated[float, Meta(ge=10, le=1000)] = 70.0
    display: Annotated[int, Meta(ge=0, le=15)] = 0
    latency_s: Annotated[float, Meta(ge=0, le=0.5)] = 0.0  # from the flip to the light
    photodiode_cm: Annotated[float, Meta(ge=0, le=10)] = 1.5

    def centimetres(self, angle_deg: float) -> float:
        """How far from the middle of the screen a point lies that is seen at this angle."""
        return self.distance_cm * math.tan(math.radians(angle_deg))
