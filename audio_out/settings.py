"""The sound card, what is wired to it, and the voice."""

from itertools import combinations
from pathlib import Path
from typing import Annotated, Literal

import msgspec

Azimuth = Annotated[float, msgspec.Meta(ge=-360, le=360)]  # 0 is ahead, positive to the right
Transducer = Literal["loudspeakers", "headphones", "bone"]
_Name = Annotated[str, msgspec.Meta(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]
_MixerLevel = Annotated[float, msgspec.Meta(ge=-60, le=0)]
_Hertz = Annotated[float, msgspec.Meta(gt=0, le=100_000)]

STEREO_DEG = (-60.0, 60.0)
MAX_CHANNELS = 32
LATENCY_RANGE_S = (-0.1, 1.0)
SAME_DIRECTION_DEG = 1.0
QUIETEST_VOLUME = 0.1  # 40 dB under the ceiling; less counts as inaudible


def angle_between_deg(one_deg: float, other_deg: float) -> float:
    return abs((one_deg - other_deg + 180) % 360 - 180)


class AudioSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Column n of all PCM is entry n of `loudspeakers_deg`, `channel_map` and `trims_db`."""

    device: _Name = "auto"  # the one USB card, else ALSA's default
    rate_hz: Annotated[int, msgspec.Meta(ge=16_000, le=192_000)] = 48_000
    channels: Annotated[int, msgspec.Meta(ge=2, le=MAX_CHANNELS)] = 2
    transducer: Transducer | None = None  # None: whatever the preset was made for
    loudspeakers_deg: tuple[Azimuth, ...] = STEREO_DEG
    channel_map: tuple[Annotated[int, msgspec.Meta(ge=0)], ...] = ()
    trims_db: tuple[Annotated[float, msgspec.Meta(ge=-40, le=0)], ...] = ()
    volume: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.7
    ceiling_dbfs: Annotated[float, msgspec.Meta(ge=-60, le=-3)] = -6.0
    mixer_db: _MixerLevel = -20.0  # the card's own volume; alsa-utils starts a card at this
    transducer_range_hz: tuple[_Hertz, _Hertz] = (300.0, 19_000.0)
    latency_s: Annotated[float, msgspec.Meta(ge=LATENCY_RANGE_S[0], le=LATENCY_RANGE_S[1])] = 0.0
    buffer_s: Annotated[float, msgspec.Meta(ge=0.04, le=1)] = 0.16
    room_device: _Name | None = None  # a second card, for what everyone should hear
    room_channels: tuple[Annotated[int, msgspec.Meta(ge=0)], ...] = ()  # or spare ones of this
    room_volume: Annotated[float, msgspec.Meta(ge=QUIETEST_VOLUME, le=1)] = 0.7
    room_mixer_db: _MixerLevel = -20.0

    def __post_init__(self) -> None:
        count = len(self.loudspeakers_deg)
        if count < 2:
            raise ValueError("loudspeakers_deg must list at least two directions")
        if count > self.channels:
            raise ValueError(
                f"loudspeakers_deg lists {count} loudspeakers, but channels is {self.channels}; "
                f"set channels to what the card has, at most {MAX_CHANNELS}"
            )
        for one_deg, other_deg in combinations(self.loudspeakers_deg, 2):
            if angle_between_deg(one_deg, other_deg) < SAME_DIRECTION_DEG:
                raise ValueError(f"loudspeakers_deg has two loudspeakers at {one_deg:g} degrees")
        if self.transducer in ("headphones", "bone") and count != 2:
            raise ValueError(f"transducer {self.transducer!r} has two sides; drop loudspeakers_deg")
        for name, values in (("channel_map", self.channel_map), ("trims_db", self.trims_db)):
            if values and len(values) != count:
                raise ValueError(f"{name} needs one entry for each of the {count} loudspeakers")
        wired = self.card_channels
        if len(set(wired)) < count or max(wired) >= self.channels:
            raise ValueError(f"channel_map must name different channels, 0 to {self.channels - 1}")
        if not self.transducer_range_hz[0] < self.transducer_range_hz[1]:
            raise ValueError("transducer_range_hz must be [low, high]")
        self._check_room()

    def _check_room(self) -> None:
        if self.room_device is not None and self.room_channels:
            raise ValueError("room_device and room_channels both give a room output; keep one")
        if self.room_device == "auto":
            raise ValueError("room_device must name its card, as `aplay -L` does")
        if self.room_device == self.device:
            raise ValueError("room_device is the listener's card; name spare room_channels instead")
        if not set(self.room_channels) <= set(range(self.channels)) - set(self.card_channels):
            raise ValueError(
                f"room_channels must name channels from 0 to {self.channels - 1} that no "
                "loudspeaker of the listener uses; raise channels if the card has more"
            )

    @property
    def room_column(self) -> int | None:
        """The column of PCM that goes to `room_channels`: the one after the loudspeakers'."""
        return len(self.loudspeakers_deg) if self.room_channels else None

    @property
    def room_card(self) -> "AudioSettings | None":
        """How `room_device` is played."""
        if self.room_device is None:
            return None
        return AudioSettings(
            device=self.room_device,
            rate_hz=self.rate_hz,
            volume=self.room_volume,
            ceiling_dbfs=self.ceiling_dbfs,
            mixer_db=self.room_mixer_db,
            buffer_s=self.buffer_s,
        )

    @property
    def card_channels(self) -> tuple[int, ...]:
        """The card's channel for each loudspeaker."""
        return self.channel_map or tuple(range(len(self.loudspeakers_deg)))


class SpeechSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    language: Annotated[str, msgspec.Meta(pattern=r"^[A-Za-z][A-Za-z0-9_+-]{0,63}$")] = "en"
    words_per_minute: Annotated[int, msgspec.Meta(ge=80, le=400)] = 175
    voice: Path | None = None  # a Piper voice, NAME.onnx; None is espeak-ng
    # How espeak-ng sets the listener's statements apart from the box's prompts.
    statement_variant: Annotated[str, msgspec.Meta(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,31}$")] = "f2"
    prompts_dir: Path | None = None
    phrases: dict[str, str] = {}  # what to say in place of one of the box's sentences
