"""Who hears the listener's sound."""

from appliance.presets.placement import is_worn
from appliance.presets.schema import Preset
from audio_out.settings import AudioSettings


def is_private(preset: Preset, audio: AudioSettings) -> bool:
    """Whether only the listener hears the box: it is worn, and the room has no output."""
    return is_worn(preset, audio) and audio.room_device is None and not audio.room_channels
