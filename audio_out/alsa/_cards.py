"""Which card to play on when the settings name none."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from audio_out.errors import AudioError
from audio_out.settings import AudioSettings

AUTO = "auto"
PROC = Path("/proc/asound")
_CARD_IN_NAME = re.compile(r"""[^:]+:(?:.*CARD=)?["']?([^,"']+)""")


@dataclass(frozen=True)
class Card:
    number: int
    id: str
    pcm: int  # its first device that plays
    usb: bool

    @property
    def device(self) -> str:
        return f"hw:CARD={self.id},DEV={self.pcm}"

    def is_named_by(self, device: str | None) -> bool:
        named = _CARD_IN_NAME.match(device or "")
        return named is not None and named[1] in (self.id, str(self.number))


def playing_cards() -> list[Card]:
    cards = []
    for folder in sorted(PROC.glob("card[0-9]*")):
        with suppress(OSError, ValueError):  # just unplugged, or a microphone
            pcm = min(int(path.name[3:-1]) for path in folder.glob("pcm*p"))
            name = (folder / "id").read_text().strip()
            cards.append(Card(int(folder.name[4:]), name, pcm, (folder / "usbid").exists()))
    return cards


def choose_device(settings: AudioSettings, earlier: str | None = None) -> str:
    """The named device; else the one USB card that is not the room's; else ALSA's default.

    `earlier` is the last choice. A box that had a USB card keeps it when a second comes, and
    misses it when it goes, since the board's own jack or HDMI would play to nobody.
    """
    if settings.device != AUTO:
        return settings.device
    cards = [card for card in playing_cards() if not card.is_named_by(settings.room_device)]
    devices = [card.device for card in cards if card.usb]
    if earlier not in (None, "default") and len(devices) != 1:
        return str(earlier)
    if len(devices) > 1:
        raise AudioError(
            f"There are {len(devices)} USB sound cards: {' and '.join(devices)}. "
            "Set device under [audio] to the listener's."
        )
    return devices[0] if devices else "default"
