"""What the daemon asks of the process that learns, and what it hears back. Both travel as JSON."""

from typing import Literal

import msgspec

from models.box.settings import Preprocessing

Occasion = Literal["calibration", "repair", "use"]
Replace = Literal["never", "misfit", "always"]
FULL_CALIBRATION_ROUNDS = 360  # enough for a first model, however weak
MOST_LOOKS = 6  # at whether a calibration has enough


class Lesson(msgspec.Struct, frozen=True, kw_only=True):
    occasion: Occasion
    recordings_dir: str  # the listener's own
    latest: str | None = None  # the calibration or the check that has just been recorded
    last_look: bool = True  # the calibration will not go on, whatever comes of this
    current: str | None = None  # the file of the model in use, if it can run here
    replace: Replace = "always"  # when a better one may take its place; a repair always may
    preset: str
    channels: tuple[str, ...]
    rate_hz: float
    published: tuple[str, Preprocessing | None] | None = None  # a decoder, for `latest` alone


class Learnt(msgspec.Struct, frozen=True, kw_only=True):
    """With "better" and "repaired" comes a model to install."""

    finding: Literal["better", "repaired", "kept", "protected", "nothing"]
    fits: bool = False  # the model that is now to be used has shown so on `latest`
    progress: float = 1.0  # of a calibration; under 1, it is worth going on
    delay_s: float = 0.0  # as found in `latest`
    flipped: bool = False
