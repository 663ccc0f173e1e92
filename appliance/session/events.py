"""What the session hears from the rest of the appliance; the devices have events of their own."""

from dataclasses import dataclass

from appliance.session.setup import Setup
from audio_out.events import CardLost, CardReady, Played
from firmware_bridge.amplifiers.events import BatteryLow, Connected, Lost, Samples
from firmware_bridge.pins.events import Pressed, Switched


@dataclass(frozen=True)
class Prepared:
    setup: Setup


@dataclass(frozen=True)
class Trouble:
    """A part that the session depends on has failed, or works again if `reason` is None."""

    part: str
    reason: str | None
    spoken: str = ""


@dataclass(frozen=True)
class Notice:
    """Something that the caregiver should hear, though the session can go on."""

    text: str
    detail: str = ""  # for the log


@dataclass(frozen=True)
class Trained:
    model_sha256: str | None  # of the model now installed; None if there is no new one
    summary: str
    fits: bool = True  # the model that is now installed, new or not
    progress: float = 1.0  # under 1, more calibration is wanted
    weak: bool = False


@dataclass(frozen=True)
class _Improved:
    """A model that was learnt at rest has been installed."""

    old_sha256: str
    new_sha256: str


DeviceEvent = (
    Samples | Played | Connected | Lost | BatteryLow | CardReady | CardLost | Pressed | Switched
)
Event = DeviceEvent | Prepared | Trouble | Notice | Trained | _Improved
