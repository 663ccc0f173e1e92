"""The short cued check: does the model still fit this listener, with the cap as it sits today?"""

import math
from itertools import count

import numpy as np

from appliance.session.actions import RecordNote, Train
from appliance.session.activities._cued import cued_trial
from appliance.session.activities._fit import fit_key, note_fit, note_misfit
from appliance.session.activities.calibration import _learn, plan
from appliance.session.activities.electrodes import ElectrodeWatch
from appliance.session.context import CannotGoOn, Context, Script
from appliance.session.view import State
from models.box.fit_check import _falls_short, area_under_curve, still_fits
from models.box.model_file import Model
from models.errors import ModelError
from sabci._text import joined, tr

CHECK_ROUNDS = 60
FEWEST_TRIALS = 2
_ATTENDED_Z = 3.5  # strict, since a sleeper must not be taken for a misfit
NO_MODEL = tr("There is no model for this listener yet.")
FINDINGS = {
    "fits": tr("The model fits."),
    "unsure": tr("The check was not clear. If answers are slow or wrong, calibrate again."),
    "misfit": tr("The model does not fit today."),
}


def why_unusable(context: Context) -> str | None:
    """Why the installed model cannot run on this amplifier with these sounds, if it cannot."""
    model, amplifier = context.setup.model, context.eeg.amplifier
    if model is None:
        return NO_MODEL
    try:
        model.require_fit(amplifier.channels, amplifier.rate_hz)
    except ModelError:
        return tr("The model was made for another amplifier or other electrodes.")
    return None


def check_is_due(context: Context, model: Model) -> bool:
    every_s = context.settings.check_every_hours * 3600
    fitted_s = context.model_fitted_s.get(fit_key(context, model.sha256))
    return every_s > 0 and (fitted_s is None or context.now_s - fitted_s > every_s)


def run_check(context: Context, model: Model, electrodes: ElectrodeWatch) -> Script[str]:
    """Cue a few trials, no more than it takes to tell.

    Returns a key of `FINDINGS`; or "unattended"; or "help", if the listener asks for it instead;
    or "repaired", and then the activity must end for the new model to be taken up.
    """
    context.view.show(State.CHECKING, tr("Checking that the model still fits."))
    context.trial_numbers = count(1)
    context.eeg.begin_run("check", model)
    if context.setup.on_screen:
        yield from context.say(tr("First, a short check. Watch for the colour that I name."))
    else:
        yield from context.say(tr("First, a short check. Count the sound that I name."))
    cues, rounds = plan(context, CHECK_ROUNDS)
    llrs: list[float] = []
    targets: list[int] = []
    finding: str = "unsure"
    for done, cue in enumerate(cues):
        yield from electrodes.between_trials()
        context.view.progress = done / len(cues)
        cued = yield from cued_trial(context, cue, rounds)
        llrs, targets = llrs + cued.llrs, targets + cued.targets
        finding = "help" if cued.wants_help else still_fits(model, llrs, targets)
        is_whole = finding == "fits" and not _falls_short(model, llrs, targets)
        if finding == "help" or (is_whole and done + 1 >= FEWEST_TRIALS):
            break
    if finding == "misfit" and _is_chance(llrs, targets):
        finding = "unattended"
    context.do(RecordNote("check", {"finding": finding}))
    context.eeg.end_run()
    if finding == "misfit":  # at once, since the repair may be cut short
        note_misfit(context, model.sha256)
    if finding != "help" and not is_whole and (yield from _repair(context)):
        return "repaired"
    if finding == "fits":
        note_fit(context, model.sha256)
    return finding


def _repair(context: Context) -> Script[bool]:
    """Look in the check's recording for a delay or a flipped polarity."""
    if context.recording_fails or not context.setup.can_train:
        return False
    trained = yield from _learn(context, Train("repair"))
    if trained.model_sha256 is None:
        return False
    if trained.fits:
        note_fit(context, trained.model_sha256)
    words = joined([trained.summary, FINDINGS["fits" if trained.fits else "unsure"]])
    context.outcome = None if context.standing.on else words
    yield from context.say(words, role="notice")
    return True


def _is_chance(llrs: list[float], targets: list[int]) -> bool:
    """A sleeper's scores are. So are those of a model that is of no use at all."""
    scores = np.array(llrs)
    attended = np.array(targets)[scores != 0] == 1
    error = math.sqrt((len(attended) + 1) / (12 * attended.sum() * (~attended).sum()))
    return abs(area_under_curve(scores[scores != 0], attended) - 0.5) < _ATTENDED_Z * error


def check_model(context: Context) -> Script[None]:
    if reason := why_unusable(context):
        raise CannotGoOn(joined([reason, tr("Calibrate first.")]))
    assert context.setup.model is not None
    electrodes = ElectrodeWatch(context)
    yield from electrodes.before_session()
    finding = yield from run_check(context, context.setup.model, electrodes)
    if finding == "unattended":
        context.conclude(tr("The check found no response. If the listener was awake, calibrate."))
    elif finding != "repaired":
        remedy = tr("Please calibrate.") if finding == "misfit" else None
        context.conclude(joined([FINDINGS[finding], remedy]))
