"""The cued calibration, and the training that may follow it on the box."""

from itertools import chain, count, islice
from math import ceil

from appliance.presets.order import shuffled_rounds
from appliance.session.actions import Train
from appliance.session.activities._cued import LAST_EPOCH_S, cued_trial
from appliance.session.activities._fit import note_fit
from appliance.session.activities.electrodes import ElectrodeWatch
from appliance.session.context import Context, Script
from appliance.session.view import State
from sabci._text import joined, tr, tr_count

TRIAL_S = 12.0  # about as long as a trial in use, so that attention is held as long
LONGEST_S = 1800.0  # of stimuli; slow presets get fewer rounds rather than a tired listener
CUE_S = 4.0
REST_EVERY_S = 120.0
REST_S = 15.0
OFFER_S = 60.0
DOUBLE_PRESS_S = 1.0
TO_LISTEN = tr(
    "Each time, I will name and play one sound. "
    "Count it silently whenever it comes, and ignore the others."
)
TO_WATCH = tr(
    "Each time, I will name a colour. "
    "Keep your eyes on the cross, and think whether its digit is odd or even."
)


def plan(context: Context, total_rounds: int) -> tuple[list[str], int]:
    """The cue of each trial, every sound equally often, and the rounds in a trial."""
    stimuli = context.setup.stimuli
    sounds = len(stimuli.names)
    round_s = sounds * stimuli.spacing_s
    total_rounds = min(total_rounds, ceil(LONGEST_S / round_s))
    published = context.setup.preset.rounds if context.settings.published_method else None
    blocks = ceil(total_rounds / sounds / (published or max(round(TRIAL_S / round_s), 1)))
    cues = chain.from_iterable(islice(shuffled_rounds(stimuli.names, context.rng), blocks))
    return list(cues), published or ceil(total_rounds / sounds / blocks)


def offer_calibration(context: Context, reason: str) -> Script[None]:
    context.view.show(State.CHECKING, joined([reason, tr("To calibrate now, press Start again.")]))
    context.tell(context.view.message)
    yield from context.wait(DOUBLE_PRESS_S)
    if (yield from context.wait_for_press("start", OFFER_S)):
        context.silence()
        yield from calibrate(context)


def calibrate(context: Context) -> Script[None]:
    electrodes = ElectrodeWatch(context)
    yield from electrodes.before_session()
    stimuli = context.setup.stimuli
    cues, rounds = plan(context, context.settings.calibration_rounds)
    trial_s = rounds * len(stimuli.names) * stimuli.spacing_s + CUE_S + LAST_EPOCH_S
    minutes = ceil(len(cues) * trial_s * (1 + REST_S / REST_EVERY_S) / 60)

    context.view.show(
        State.CALIBRATING, tr("Calibrating, for about {minutes} min.", minutes=minutes)
    )
    context.trial_numbers = count(1)
    context.eeg.begin_run("calibration", None)
    length = tr_count(
        "Calibration takes about {count} minute.",
        "Calibration takes about {count} minutes.",
        minutes,
    )
    yield from context.say(length, role="notice")
    yield from context.say(TO_WATCH if context.setup.on_screen else TO_LISTEN)
    rested_s = context.now_s
    for done, cue in enumerate(cues):
        if context.now_s - rested_s > REST_EVERY_S:
            yield from context.say(tr("Have a short rest."))
            yield from context.wait(REST_S)
            rested_s = context.now_s
        yield from electrodes.between_trials()
        context.view.progress = done / len(cues)
        yield from cued_trial(context, cue, rounds)
    context.eeg.end_run()
    yield from _train(context)


def _train(context: Context) -> Script[None]:
    outcome: str
    if context.recording_fails:
        outcome = tr("Calibration is finished, but it could not be stored. Make room on the disk.")
    elif not context.setup.can_train:
        outcome = tr("Calibration is finished. The recording is ready for the workstation.")
    else:
        context.view.show(State.TRAINING, tr("Learning from the calibration."))
        context.trained = None
        context.do(Train())
        yield from context.say(
            tr("Calibration is finished. Please wait while I learn from it."), role="notice"
        )
        while context.trained is None:
            yield
        outcome = context.trained.summary
        if context.trained.model_sha256 is not None:
            note_fit(context, context.trained.model_sha256)
            outcome = joined(
                [outcome, None if context.standing.on else tr("Press Start to begin.")]
            )
    context.conclude(outcome)
