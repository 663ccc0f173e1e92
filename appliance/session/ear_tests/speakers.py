"""Each loudspeaker says where it should stand, so that crossed wires can be heard."""

from appliance.presets.placement import loudspeaker_names
from appliance.presets.sounds import locating_noise
from appliance.session.context import Context, Script
from appliance.session.view import State
from sabci._text import tr


def announce_loudspeakers(context: Context) -> Script[None]:
    audio = context.setup.audio
    names = loudspeaker_names(audio)
    for index, name in enumerate(names):
        context.view.show(State.TESTING, tr("This should come from: {name}.", name=name))
        context.view.progress = index / len(names)
        yield from context.say(name, index)
        yield from context.play(locating_noise(index, audio))
    context.conclude(tr("If a name came from the wrong place, or not at all, check the plugs."))
