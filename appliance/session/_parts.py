"""The parts of the box that can fail, and what each failure costs the listener."""

from enum import StrEnum

from appliance.session.events import Event, Trouble
from audio_out.events import CardLost, CardReady
from firmware_bridge.amplifiers.events import Connected, Lost
from firmware_bridge.pins.events import Switched
from sabci._text import tr


class Part(StrEnum):
    AMPLIFIER = "amplifier"
    SOUND = "sound"
    SETUP = "setup"
    THREADS = "threads"
    SPEECH = "speech"
    SCREEN = "screen"
    VOLUME = "volume"
    STOP_LOOP = "stop loop"
    OUTPUTS = "outputs"
    PANEL = "panel"
    ROOM = "room"
    # These are never reported. The session works them out, as causes of an alarm.
    MODEL = "model"
    ELECTRODES = "electrodes"
    SIGNAL = "signal"
    BATTERY = "battery"
    CALL = "call"
    PROGRAM = "program"


TO_PLAY = frozenset({Part.SOUND, Part.SPEECH, Part.SETUP, Part.THREADS, Part.VOLUME})
TO_HEAR = TO_PLAY | {Part.AMPLIFIER, Part.SCREEN}
# Without one of these the box goes on listening, but only the call for help gets out.
TO_ACT = frozenset({Part.STOP_LOOP, Part.OUTPUTS, Part.PANEL})

STOP_LOOP_OPEN = tr("The stop switch is open, or its cable is out. Release it, or check its plug.")
NOT_YET: dict[str, str] = {
    Part.AMPLIFIER: tr("The amplifier has not answered yet."),
    Part.SOUND: tr("The sound card is not open yet."),
    Part.SETUP: tr("The sounds and the model are still loading."),
}


def trouble(part: str, sentence: str) -> Trouble:
    """One that has no more detail than is spoken."""
    return Trouble(part, sentence, sentence)


def change_in(event: Event) -> Trouble | None:
    """What an event says of a part's health."""
    match event:
        case Connected():
            return Trouble(Part.AMPLIFIER, None)
        case Lost(reason, spoken):
            return Trouble(Part.AMPLIFIER, reason, spoken or reason)
        case CardReady():
            return Trouble(Part.SOUND, None)
        case CardLost(reason):
            spoken = tr("The listener's sound card does not work. Check its cable.")
            return Trouble(Part.SOUND, reason, spoken)
        case Switched("stop_loop", closed):
            return Trouble(Part.STOP_LOOP, None if closed else STOP_LOOP_OPEN, STOP_LOOP_OPEN)
        case Trouble(part, reason, spoken):
            return Trouble(part, reason, spoken or reason or "")
    return None
