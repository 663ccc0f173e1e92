"""The cued calibration, and the training that may follow it on the box."""

from itertools import chain, count, islice
from math import ceil

from appliance.presets.order import shuffled_rounds
from appliance.session.actions import Train
from appliance.session.activities._cued import LAST_EPOCH_S, cued_trial
from appliance.session.activities._fit import note_fit
from appliance.session.activities.electrodes import ElectrodeWatch
from appliance.session.context import Context, Script
from appliance.session.events import Trained
from appliance.session.view import State
from models.box._listener.lesson import FULL_CALIBRATION_ROUNDS, MOST_LOOKS
from sabci._text import joined, tr, tr_count

TRIAL_S = 12.0  # about as long as a trial in use, so that attention is held as long
# Where it stops by itself, longer trials put more of the time into sounds and less into cues.
_LONG_TRIAL_S, _MOST_ROUNDS = 21.6, 432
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
_LEARNING = tr("Learning from the calibration.")
_FINISHED = tr("Calibration is finished.")
_NOT_STORED = tr("Calibration is finished, but it could not be stored. Make room on the disk.")
_SMALLER_MENU = tr("A smaller menu will be quicker. You can choose it on the phone page.")


def plan(context: Context, total_rounds: int, trial_s: float = TRIAL_S) -> tuple[list[str], int]:
    """The cue of each trial, every sound equally often, and the rounds in a trial."""
    stimuli = context.setup.stimuli
    sounds = len(stimuli.names)
    round_s = sounds * stimuli.spacing_s
    total_rounds = min(total_rounds, ceil(LONGEST_S / round_s))
    published = context.setup.preset.rounds if context.settings.published_method else None
    blocks = ceil(total_rounds / sounds / (published or max(round(trial_s / round_s), 1)))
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
    """In blocks, after each of which the box looks whether it has enough."""
    settings, electrodes = context.settings, ElectrodeWatch(context)
    yield from electrodes.before_session()
    looks: list[int] = []
    if settings.calibration_rounds or settings.published_method or not context.setup.can_train:
        cues, rounds = plan(context, settings.calibration_rounds or FULL_CALIBRATION_ROUNDS)
    else:
        cues, rounds = plan(context, _MOST_ROUNDS, _LONG_TRIAL_S)
        looks = _looks(context, len(cues))
    rest_every_s = 2 * REST_EVERY_S if looks else REST_EVERY_S  # each look is a rest too
    context.trial_numbers = count(1)
    context.eeg.begin_run("calibration", None)
    message = yield from _introduce(context, len(cues), rounds, stops_early=bool(looks))
    rested_s, progress, progress_a_trial = context.now_s, 0.0, 1 / len(cues)
    for done, cue in enumerate(cues):
        if done in looks or context.now_s - rested_s > rest_every_s:
            yield from context.say(tr("Have a short rest."))
            rested_s = context.now_s + REST_S
            if done in looks and not context.recording_fails:
                context.view.show(State.TRAINING, _LEARNING)
                context.view.progress = progress
                trained = yield from _learn(context, Train(last_look=False))
                if trained.progress >= 1:
                    context.eeg.end_run()
                    return _conclude(context, trained, _FINISHED)
                progress = max(progress, trained.progress)
                progress_a_trial = (1 - progress) / (len(cues) - done)
                context.view.show(State.CALIBRATING, message)
            context.view.progress = progress
            yield from context.wait(rested_s - context.now_s)
        yield from electrodes.between_trials()
        context.view.progress = progress
        yield from cued_trial(context, cue, rounds)
        progress = min(progress + progress_a_trial, 1.0)
    context.eeg.end_run()
    yield from _train(context)


def _looks(context: Context, trials: int) -> list[int]:
    """After how many trials. Every sound has then been the cue equally often."""
    sounds = len(context.setup.stimuli.names)
    step = sounds * ceil(trials / sounds / MOST_LOOKS)
    return list(range(step, trials, step))


def _introduce(context: Context, trials: int, rounds: int, *, stops_early: bool) -> Script[str]:
    """Returns the message that it has put on show."""
    stimuli = context.setup.stimuli
    trial_s = rounds * len(stimuli.names) * stimuli.spacing_s + CUE_S + LAST_EPOCH_S
    minutes = ceil(trials * trial_s * (1 + REST_S / REST_EVERY_S) / 60)
    if stops_early:
        message = tr(
            "Calibrating until there is enough, for {minutes} min at most.", minutes=minutes
        )
        length = tr_count(
            "Calibration stops when it has enough, after {count} minute at most.",
            "Calibration stops when it has enough, after {count} minutes at most.",
            minutes,
        )
    else:
        message = tr("Calibrating, for about {minutes} min.", minutes=minutes)
        length = tr_count(
            "Calibration takes about {count} minute.",
            "Calibration takes about {count} minutes.",
            minutes,
        )
    context.view.show(State.CALIBRATING, message)
    yield from context.say(length, role="notice")
    yield from context.say(TO_WATCH if context.setup.on_screen else TO_LISTEN)
    return message


def _train(context: Context) -> Script[None]:
    if context.recording_fails:
        context.conclude(_NOT_STORED)
    elif not context.setup.can_train:
        context.conclude(tr("Calibration is finished. The recording is ready for the workstation."))
    else:
        context.view.show(State.TRAINING, _LEARNING)
        context.tell(tr("Calibration is finished. Please wait while I learn from it."))
        _conclude(context, (yield from _learn(context, Train())))


def _learn(context: Context, wish: Train) -> Script[Trained]:
    context.trained = None
    context.do(wish)
    while context.trained is None:
        yield
    return context.trained


def _conclude(context: Context, trained: Trained, opening: str | None = None) -> None:
    model, sentences = context.setup.model, [opening, trained.summary]
    sha256 = trained.model_sha256 or (model and model.sha256)
    if sha256 and trained.fits:
        note_fit(context, sha256)
        sentences.append(_SMALLER_MENU if trained.weak and _could_be_smaller(context) else None)
        sentences.append(None if context.standing.on else tr("Press Start to begin."))
    elif not trained.progress:  # the training itself failed
        kept = tr("The recording is kept for the workstation.")
        sentences.append(_NOT_STORED if context.recording_fails else kept)
    context.conclude(joined(sentences))


def _could_be_smaller(context: Context) -> bool:
    """The small menu has one page."""
    return any(item.opens for item in context.setup.dialogue.root.walk())
