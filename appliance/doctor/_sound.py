"""Checks that the listener and the room can each hear the box."""

from appliance.config.schema import Config
from appliance.doctor.devices import Status, check_card
from appliance.doctor.finding import Finding, passed, skipped, warned
from appliance.errors import ApplianceError
from appliance.presets._privacy import is_private
from appliance.presets.loader import load_preset
from appliance.storage.profiles import find_profile
from audio_out.settings import QUIETEST_VOLUME


def check_room(config: Config, status: Status) -> Finding:
    audio = config.audio
    if audio.room_card is not None:
        return check_card(audio.room_card, status, "room")
    if audio.room_channels:
        return passed(f"The room has channels {list(audio.room_channels)} of the sound card.")
    try:
        preset = load_preset(config.session.chosen_preset)
    except (ApplianceError, OSError):
        return skipped("It needs the preset.")
    if is_private(preset, audio):
        return warned(
            "The listener has headphones or bone conduction, and there is no room output: "
            "nobody else hears what they say, or the alarm.",
            "Add a loudspeaker, and set room_device or room_channels under [audio].",
        )
    return passed("The room hears the listener's loudspeakers.")


def check_volume(config: Config, status: Status) -> Finding:
    try:
        volume = status["volume"] if status else find_profile(config.state_dir).preferences().volume
    except (ApplianceError, OSError):
        return skipped("It needs the listener's files.")
    volume = config.audio.volume if volume is None else volume
    if volume < QUIETEST_VOLUME:
        return warned(
            f"The volume is {volume:.0%}, too low to hear.",
            f"Raise it to at least {QUIETEST_VOLUME:.0%}, on the page or with: sabci ctl volume",
        )
    return passed(f"The volume is {volume:.0%}.")
