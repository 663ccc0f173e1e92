"""How the box is, as `sabci ctl status` and the page show it."""

from typing import Any

import msgspec

from appliance.daemon.box import Box
from appliance.session._duty import Duty
from appliance.session.activities.calibration import _could_be_smaller
from appliance.session.session import Session


def status(box: Box) -> dict[str, Any]:
    session = box.session
    context, view, setup = session.context, session.view, session.setup
    model = None if setup is None else setup.model
    return {
        "state": view.state.value,
        "message": view.message,
        "missing": [trouble.reason for trouble in session.missing.values()],
        "missing_parts": {str(part): one.reason for part, one in session.missing.items()},
        "notice": view.notice,
        "listener": setup and setup.profile.code,
        "listeners": box.loader.listeners,
        "preset": setup and setup.preset.name,
        "model": model and {"sha256": model.sha256, "verdict": model.verdict},
        "electrodes": dict((session.eeg and session.eeg.grades()) or {}),
        "cue": view.cue,
        "cue_label": setup and view.cue and setup.stimuli.descriptions[view.cue],
        "sounds": dict(setup.stimuli.descriptions) if setup else {},
        "choices": [
            {"stimulus": name, "label": label, "probability": view.probabilities.get(name, 0.0)}
            for name, label in view.labels.items()
        ],
        "said": list(view.said),
        "text": "" if setup is None else setup.dialogue.text,
        "volume": box.sound.volume,
        "armed": context.armed,
        "must_rearm": context.must_rearm,
        "progress": view.progress,
        "learning": _learning(session) if model else None,
        **_duty(session),
        **box.diary.status(setup.profile if setup else None),
    }


def _learning(session: Session) -> dict[str, Any]:
    context = session.context
    setup = context.next_setup or context.setup  # a change shows before it is taken up
    is_weak = setup.model is not None and setup.model.verdict == "weak"
    return {
        "trend": msgspec.to_builtins(list(setup.lineage.trend)),
        "can_go_back": setup.lineage.can_go_back,
        "small_menu": {
            "recommended": is_weak and (setup.small_menu or _could_be_smaller(context)),
            "in_use": setup.small_menu,
        },
    }


def _duty(session: Session) -> dict[str, Any]:
    watch, enquiry = session.watch, session.context.enquiry
    is_acknowledged = watch.duty is Duty.ACKNOWLEDGED or (watch.hears and not watch.rings)
    has_alarm = watch.rings or is_acknowledged
    return {
        "duty": watch.duty.value,
        "alarm": {"cause": watch.cause.spoken, "acknowledged": is_acknowledged}
        if watch.cause and has_alarm
        else None,
        "night": session.context.standing.night,
        "question": enquiry
        and {
            "text": enquiry.text,
            "choices": list(enquiry.choices),
            "twice": enquiry.twice,
            "stage": enquiry.stage,
        },
        "faults": [
            {"part": str(part), "sentence": trouble.spoken, "detail": trouble.reason}
            for part, trouble in session.missing.items()
        ],
    }
