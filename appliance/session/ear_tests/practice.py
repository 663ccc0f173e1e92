"""Practice: each sound with its meaning, then among the others as in real use."""

from itertools import chain, islice

from appliance.presets.order import shuffled_rounds
from appliance.session.context import Context, Script
from appliance.session.view import State
from audio_out.events import Played
from sabci._text import tr, tr_count

REPEATS = 3
REPEAT_EVERY_S = 0.8
SERIES_S = 4.0


def practise(context: Context) -> Script[None]:
    stimuli = context.setup.stimuli
    options = context.setup.dialogue.question(context.armed).options
    meanings = {
        name: option.label for name, option in zip(stimuli.names, options, strict=True) if option
    }
    rounds = round(SERIES_S / (len(stimuli.names) * stimuli.spacing_s))
    context.view.show(State.TESTING, tr("Practice. Nothing will be selected."))
    context.view.labels = meanings
    yield from context.say(context.view.message, role="notice")
    for done, name in enumerate(stimuli.names):
        context.view.cue, context.view.progress = name, done / len(stimuli.names)
        sound = stimuli.descriptions[name]
        words = tr("The sound, {sound}, is not used just now.", sound=sound)
        if name in meanings:
            words = tr("The sound, {sound}, means: {label}.", sound=sound, label=meanings[name])
        yield from context.say(words)
        yield from _play(context, [name] * REPEATS, max(REPEAT_EVERY_S, stimuli.spacing_s))
        if name in meanings and rounds:
            yield from context.say(tr("Count it among the others."))
            order = islice(shuffled_rounds(stimuli.names, context.rng), rounds)
            yield from _play(context, list(chain.from_iterable(order)), stimuli.spacing_s)
            yield from context.say(tr_count("It came once.", "It came {count} times.", rounds))
    context.conclude(tr("Practice is finished."))


def _play(context: Context, names: list[str], spacing_s: float) -> Script[None]:
    played: list[Played] = []
    yield from context.pause()
    for index, name in enumerate(names):
        context.queue(name, played.append, spacing_s if index else None)
    while len(played) < len(names):
        yield
    yield from context.pause()
