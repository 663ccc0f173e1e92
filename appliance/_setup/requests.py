"""What the page may ask for during set-up. No key here reaches a setting of motion."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from audio_out.settings import MAX_CHANNELS, Transducer

_Line = Annotated[str, Meta(max_length=400, pattern=r"\A[^\x00-\x1f]*\Z")]
_Channel = Annotated[int, Meta(ge=0, lt=MAX_CHANNELS)]


class _Request(Struct, frozen=True, forbid_unknown_fields=True, tag_field="action"):
    pass


class Plain(Struct, frozen=True, forbid_unknown_fields=True):
    action: Literal["overview", "signal", "doctor", "search", "test_call", "undo", "shut_down"]


class Amplifier(_Request, frozen=True, tag="amplifier"):
    kind: _Line
    port: _Line
    channels: _Line = ""
    pin: Annotated[str, Meta(pattern=r"\A[!-~]{0,16}\Z")] = ""
    polarity: Literal["normal", "inverted"] | None = None
    adapter: _Line | None = None


class Sound(_Request, frozen=True, tag="sound"):
    device: _Line
    transducer: Transducer
    mixer_db: float
    room: _Line = ""  # a second card; "spare" for the next two channels of the first; or none
    room_mixer_db: float = -20.0


class Play(_Request, frozen=True, tag="play"):
    channel: _Channel | None = None  # None: the room's loudspeaker


class Wires(_Request, frozen=True, tag="wires"):
    channel_map: tuple[_Channel, ...]


class Call(_Request, frozen=True, tag="call"):
    """GPIO numbers. None: not fitted."""

    nurse: int | None
    listening: int | None
    start: int | None
    stop: int | None
    led: int | None
    call: int | None
    serial: _Line = ""  # the port of a call system


class Speech(_Request, frozen=True, tag="speech"):
    language: _Line


Detailed = Amplifier | Sound | Play | Wires | Call | Speech
