"""The upper-hearing-limit test, from which bone4 takes its carrier."""

from functools import partial

from appliance.presets.schema import Sound
from appliance.presets.sounds import carrier_range_hz, synthesise
from appliance.session.actions import Store
from appliance.session.context import CannotGoOn, Context, Script
from appliance.session.ear_tests.staircase import Staircase
from appliance.session.view import State
from audio_out.sounds.levels import Samples
from audio_out.sounds.panning import from_ahead
from sabci._text import tr

LIKE_BONE4 = Sound(kind="morse", pattern="-", below_limit_hz=1500, level_db=-6)
GAP_RANGE_S = (0.5, 2.0)  # uneven, or the rhythm would tell when to press
ANSWER_S = 3.0  # long enough for a caregiver to relay a sign
SILENT_EVERY = 4
FALSE_ANSWERS_ALLOWED = 1
SPOILT_TONES_ALLOWED = 5
GUESSING = tr("Answers came when nothing was played. Explain the test, and try again.")


def measure_hearing_limit(context: Context) -> Script[None]:
    audio, sounds = context.setup.audio, context.setup.preset.sounds.values()
    # The limit depends on the level, so it is measured at the level that the carrier will have.
    carrier = next((sound for sound in sounds if sound.below_limit_hz), LIKE_BONE4)
    beeps = Sound(kind="morse", pattern="---", ramp_s=0.02, level_db=carrier.level_db)
    lowest_hz, highest_hz = carrier_range_hz(audio)
    staircase = Staircase(lowest_hz + (carrier.below_limit_hz or 0), highest_hz)

    context.view.show(
        State.TESTING, tr("Hearing test. Press the answer button when beeps are heard.")
    )
    yield from context.say(
        tr(
            "Hearing test. Press the answer button, or give your sign, whenever you hear three "
            "beeps. They will get too high to hear. That is normal: leave the volume as it is."
        )
    )
    false_answers = spoilt = 0
    while not staircase.finished:
        context.view.progress = staircase.progress
        pcm = from_ahead(synthesise(beeps, audio.rate_hz, staircase.pitch_hz), audio)
        if context.rng.integers(SILENT_EVERY) == 0:
            false_answers += bool((yield from _is_answered(context, pcm * 0)))
        heard = yield from _is_answered(context, pcm)
        if heard is None:
            spoilt += 1
        else:
            staircase.answer(heard)
        if false_answers > FALSE_ANSWERS_ALLOWED:
            raise CannotGoOn(GUESSING)
        if spoilt > SPOILT_TONES_ALLOWED:
            raise CannotGoOn(
                tr("The sound keeps breaking up. Check the sound card, and test again.")
            )
    if staircase.limit_hz is None:
        raise CannotGoOn(
            tr(
                "No hearing limit was found. Check the transducers and the answer button, "
                "or use sounds in the ordinary range."
            )
        )
    if (yield from _answers_to_silence(context, pcm * 0, false_answers)):
        raise CannotGoOn(GUESSING)
    limit_hz = min(round(staircase.limit_hz, -1), highest_hz)
    remember = partial(context.setup.profile.remember, hearing_limit_hz=limit_hz)
    context.do(Store(remember, reload=True))
    limit_khz = limit_hz / 1000
    if staircase.limit_hz == highest_hz:
        context.conclude(tr("The hearing limit is at least {khz:.1f} kilohertz.", khz=limit_khz))
    else:
        context.conclude(tr("The hearing limit is {khz:.1f} kilohertz.", khz=limit_khz))


def _answers_to_silence(context: Context, silence: Samples, so_far: int) -> Script[bool]:
    """Someone who always presses reaches the top quickly, perhaps before any silent turn."""
    for _ in range(FALSE_ANSWERS_ALLOWED + 1 - so_far):
        if not (yield from _is_answered(context, silence)):
            return False
    return True


def _is_answered(context: Context, pcm: Samples) -> Script[bool | None]:
    """None if the sound broke up: the click of an underrun can be heard at any pitch."""
    yield from context.wait(context.rng.uniform(*GAP_RANGE_S))
    context.presses.clear()
    played = yield from context.play(pcm)
    end_s = context.now_s + ANSWER_S
    while played.intact:
        if any(p.button == "answer" and p.time_s >= played.onset_s for p in context.presses):
            return True
        if context.now_s >= end_s:
            return False
        yield
    return None
