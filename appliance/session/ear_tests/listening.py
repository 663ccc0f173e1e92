"""The listening test: can this person tell the sounds apart? No EEG is needed."""

import secrets
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import partial
from itertools import chain, islice
from math import ceil

from appliance.presets.order import shuffled_rounds
from appliance.presets.placement import place
from appliance.presets.schema import Sound, Timbre
from appliance.presets.sounds import synthesise
from appliance.session.actions import Store
from appliance.session.context import CannotGoOn, Context, Script
from appliance.session.ear_tests.listening_table import (
    QUICKEST_RESPONSE_S,
    ListeningTrial,
    as_table,
    file_safe,
    summary,
)
from appliance.session.setup import Setup
from appliance.session.view import State
from appliance.storage.files import write_atomically
from audio_out.events import Played
from audio_out.sounds.levels import Samples
from sabci._text import tr

CUE_S = 4.0
PAUSE_S = 1.2
UNANSWERED_IN_A_ROW = 6
REST_EVERY_S = 240.0
REST_S = 15.0


def run_listening_test(context: Context) -> Script[None]:
    setup = context.setup
    names, test = setup.stimuli.names, setup.preset.listening
    timbres = [test.timbres[i] for i in context.rng.permutation(len(test.timbres))] or [None]
    total = len(timbres) * test.repeats * len(names)
    minutes = ceil(total * (len(names) * test.spacing_s + CUE_S) / 60)
    # The random part keeps a clock that jumps back from overwriting an earlier test.
    stamp = f"{datetime.now(UTC):%Y%m%dT%H%M%S}x{secrets.token_hex(2)}"
    file_name = f"{stamp}_{file_safe(setup.preset.name)}_listening.tsv"
    path = setup.profile.folder / "listening" / file_name

    context.view.show(
        State.TESTING, tr("Listening test, for about {minutes} min.", minutes=minutes)
    )
    yield from context.say(
        tr(
            "Listening test. I will name and play one sound, and then all of them. "
            "Press the answer button as soon as that sound comes again."
        )
    )
    began_s = rested_s = context.now_s
    trials: list[ListeningTrial] = []
    for timbre in timbres:
        pcm, kinds = _in_timbre(setup, timbre)
        for cue in chain.from_iterable(islice(shuffled_rounds(names, context.rng), test.repeats)):
            if context.now_s - rested_s > REST_EVERY_S:
                yield from context.say(tr("Have a short rest."))
                yield from context.wait(REST_S)
                rested_s = context.now_s
            context.view.cue, context.view.progress = cue, len(trials) / total
            played, press_s = yield from _present(context, cue, pcm)
            trials.append(ListeningTrial(cue, kinds, played, press_s))
            # Saved after every trial, so that Stop loses nothing.
            table = as_table(trials, setup.preset, began_s)
            context.do(Store(partial(write_atomically, path, table.encode())))
            latest = trials[-UNANSWERED_IN_A_ROW:]
            if sum(trial.press_s is None for trial in latest) == UNANSWERED_IN_A_ROW:
                raise CannotGoOn(
                    tr("No answers are coming. Check the answer button and the volume.")
                )
    context.conclude(summary(trials, setup.stimuli.descriptions))


def _in_timbre(setup: Setup, timbre: Timbre | None) -> tuple[dict[str, Samples], dict[str, str]]:
    """Each stimulus and the name of its timbre. Those with a sound of their own keep it."""
    preset, shared = setup.preset, setup.preset.sound
    pcm = dict(setup.stimuli.pcm)
    kinds: dict[str, str] = {name: sound.kind for name, sound in preset.sounds.items()}
    if timbre is not None and shared is not None and timbre != shared.kind:
        sound = Sound(kind=timbre, duration_s=shared.duration_s, level_db=shared.level_db)
        wave = synthesise(sound, setup.audio.rate_hz, sound.pitch_hz)
        for stimulus in preset.stimuli:
            if stimulus.sound is None:
                pcm[stimulus.name] = place(wave, stimulus, preset, setup.audio)
                kinds[stimulus.name] = timbre
    return pcm, kinds


def _present(
    context: Context, cue: str, pcm: Mapping[str, Samples]
) -> Script[tuple[dict[str, Played], float | None]]:
    """One trial: when each sound played, and the time of the first press during the series."""
    stimuli, spacing_s = context.setup.stimuli, context.setup.preset.listening.spacing_s
    yield from context.say(tr("Listen for {sound}.", sound=stimuli.descriptions[cue]))
    yield from context.play(pcm[cue])
    yield from context.wait(PAUSE_S)
    context.presses.clear()
    played: dict[str, Played] = {}
    order = next(shuffled_rounds(stimuli.names, context.rng))
    for index, name in enumerate(order):
        context.queue(pcm[name], partial(played.__setitem__, name), spacing_s if index else None)
    while len(played) < len(order):
        yield
    first_s = played[order[0]].onset_s + QUICKEST_RESPONSE_S
    last_s = played[order[-1]].onset_s + QUICKEST_RESPONSE_S + spacing_s
    yield from context.wait(last_s - context.now_s)
    times_s = [press.time_s for press in context.presses if press.button == "answer"]
    return played, min((time_s for time_s in times_s if first_s <= time_s <= last_s), default=None)
