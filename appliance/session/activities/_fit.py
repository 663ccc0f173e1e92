"""Whether the model may answer for this listener with these sounds."""

from hashlib import sha256

from appliance.session.context import Context
from models.box._listener.ownership import mismatch
from sabci._text import tr

REMEMBERED_PASSES = 16


def fit_key(context: Context, model_sha256: str) -> str:
    setup = context.setup
    parts = model_sha256, setup.profile.code.casefold(), setup.preset.name, *setup.stimuli.names
    return sha256("\0".join(parts).encode()).hexdigest()[:16]


def note_fit(context: Context, model_sha256: str) -> None:
    key, standing = fit_key(context, model_sha256), context.standing
    context.model_fitted_s[key] = context.now_s
    standing.passed = (key, *(old for old in standing.passed if old != key))[:REMEMBERED_PASSES]
    standing.owes_check, standing.checks_put_off = False, 0
    if standing.unfit == key:
        standing.unfit = None


def inherit_fit(context: Context, old_sha256: str, new_sha256: str) -> None:
    """A model that has beaten another needs a check no sooner than that one did."""
    if (fitted_s := context.model_fitted_s.get(fit_key(context, old_sha256))) is not None:
        context.model_fitted_s[fit_key(context, new_sha256)] = fitted_s


def note_misfit(context: Context, model_sha256: str) -> None:
    key, standing = fit_key(context, model_sha256), context.standing
    context.model_fitted_s.pop(key, None)
    standing.passed, standing.unfit = tuple(old for old in standing.passed if old != key), key


def is_unfit(context: Context) -> bool:
    model = context.setup.model
    return model is not None and context.standing.unfit == fit_key(context, model.sha256)


def bar(context: Context) -> str | None:
    """Why the model may take a call for help, and no other answer."""
    return tr("The model does not fit today.") if is_unfit(context) else why_foreign(context)


def why_foreign(context: Context) -> str | None:
    """It was trained for another listener or other sounds, and has not passed a check here."""
    setup, model = context.setup, context.setup.model
    if model is None or fit_key(context, model.sha256) in context.standing.passed:
        return None
    return mismatch(model, setup.profile.code, setup.preset.name, setup.stimuli.names)
