"""One module per amplifier. Each is imported only when used, so settings load without numpy."""

from pkgutil import resolve_name
from typing import NamedTuple, cast


class Kind(NamedTuple):
    driver: str  # module:class in this package
    inputs: int | None = None  # None where the stream itself says
    device_name: str | None = None  # a regular expression for its Bluetooth or USB name
    inverted: bool = False  # as it is usually wired, it counts the reference minus each electrode


KINDS = {
    "unicorn": Kind("unicorn:Unicorn", 8, r"^UN-"),
    "cyton": Kind("cyton:Cyton", 8, r"FT231X", inverted=True),
    "cyton-daisy": Kind("cyton:CytonDaisy", 16, inverted=True),
    "mobilab": Kind("mobilab:Mobilab", 8, r"^MP-\d|(?i:mobilab)"),
    "lsl": Kind("lsl:LslSource"),
    "recording": Kind("playback:PlaybackSource"),
}


def driver_class(kind: str) -> type:
    return cast(type, resolve_name(f"{__name__}.{KINDS[kind].driver}"))
