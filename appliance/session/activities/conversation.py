"""What the box does on duty: the checks, then questions and answers, with rests between."""

import math
from itertools import count

from appliance.presets._privacy import is_private
from appliance.session.actions import CheckWiring, _Dim
from appliance.session.activities import _fit, model_check
from appliance.session.activities._rest import WAKE_ERROR_FACTOR, Rest
from appliance.session.activities._talk import AFTER_EXAMPLE_S, Talk
from appliance.session.activities.calibration import OFFER_S, calibrate, offer_calibration
from appliance.session.activities.electrodes import ElectrodeWatch
from appliance.session.activities.model_check import FINDINGS, why_unusable
from appliance.session.context import Context, Script
from appliance.session.view import State
from firmware_bridge.outputs.command import NURSE
from sabci._text import joined, tr

__all__ = ["AFTER_EXAMPLE_S", "NOTICE_ARRIVES_WITHIN_S", "WAKE_ERROR_FACTOR", "converse"]

NOTICE_ARRIVES_WITHIN_S = 0.3
_RESTING = tr("Resting. The listener can wake the box; so can Start.")
_ONLY_A_CALL = tr("The listener can only call the nurse.")
_CALIBRATE = tr("Press Start to calibrate.")
_PRIVATE = tr(
    "Only the listener hears me, so nobody will hear their words or an alarm. "
    "Connect a loudspeaker for the room."
)
_REARM = tr("The chair stays still until the arming switch goes off and on.")


def converse(context: Context) -> Script[None]:
    """It ends by itself only so that the session can take up a new model, and begin it again."""
    if reason := why_unusable(context):
        yield from offer_calibration(context, reason)
    else:
        yield from _Conversation(context).run()


def _ask_once(context: Context) -> Script[None]:
    """A caregiver's question to a box that is not on duty."""
    electrodes = ElectrodeWatch(context)
    yield from electrodes.before_session()
    context.listening, context.standing.resting = True, False
    context.setup.dialogue.reset()
    _begin_use(context, record=context.settings.record_use)
    talk = Talk(context, electrodes)
    while context.enquiry:  # the next may come while the last answer is still being said
        yield from talk.enquire()
        yield from talk.see_through()
        yield from context.say_notices()
        yield from context.wait(context.pulse_s)  # the end of the activity would cut it short


def _begin_use(context: Context, *, record: bool) -> None:
    if context.eeg.run != ("use", context.setup.model, record):
        context.trial_numbers = count(1)
        context.eeg.begin_run("use", context.setup.model, record=record)


class _Conversation:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._standing = context.standing
        self._electrodes = ElectrodeWatch(context)
        self._talk = Talk(context, self._electrodes)
        self._rest = Rest(context, self._electrodes)
        self._is_awake = False  # the listener has woken the box, and so shown that the model works
        self._start_calibrates_until_s = -math.inf

    def run(self) -> Script[None]:
        context, standing = self._context, self._standing
        yield from self._electrodes.before_session()
        context.listening, context.quiet_until_s = True, context.now_s
        yield from self._talk.prepare()
        yield from self._open()
        while True:
            if standing.resting:
                if not (yield from self._keep_rest()):
                    return
            elif standing.owes_check or _fit.bar(context):
                if (yield from self._check()) == "repaired":
                    return
            else:
                _begin_use(context, record=context.settings.record_use)
                yield from self._talk.until_idle()
                if context.model_takes_over and not standing.resting:
                    context.take_up_next_setup()
                else:
                    yield from self._go_to_rest()

    def _open(self) -> Script[None]:
        context, standing, setup = self._context, self._standing, self._context.setup
        assert setup.model is not None
        knows_the_question = setup.dialogue.go_on_after_a_fault()
        if context.opening == "start":
            setup.dialogue.reset()
            context.hindrance = None
            context.voids.clear()
            context.judge.suspect_all()
            context.benefit_of_doubt.renew()
            due = model_check.check_is_due(context, setup.model)
            standing.owes_check = due and not standing.night
            yield from self._warn()
        elif context.opening == "resume" and not standing.resting:
            self._talk.skips_announcement = knows_the_question
            yield from context.say(tr("Listening again."), role="notice")
        context.opening = "quietly"
        if setup.dialogue.in_the_middle:  # a call that the fault cut short
            _begin_use(context, record=context.settings.record_use)
            yield from self._talk.see_through()

    def _warn(self) -> Script[None]:
        """What the caregiver must know before leaving the room."""
        context, setup = self._context, self._context.setup
        switches = {item.switch for item in setup.dialogue.root.walk() if item.switch}
        context.do(CheckWiring(tuple(sorted(switches | {NURSE}))))
        if is_private(setup.preset, setup.audio):
            context.notify(_PRIVATE)
        if context.must_rearm:
            context.notify(_REARM)
        if bar := _fit.bar(context):
            context.notify(joined([bar, tr("It gives no answer until it has passed a check.")]))
        yield from context.wait(NOTICE_ARRIVES_WITHIN_S)
        yield from context.say_notices()

    def _check(self) -> Script[str | None]:
        """No finding takes the call away: at worst the box rests, and takes nothing but a call."""
        context, standing, model = self._context, self._standing, self._context.setup.model
        assert model is not None
        context.urgent = False
        checking = model_check.run_check(context, model, self._electrodes)
        finding = yield from context.unless(lambda: standing.resting or context.enquiry, checking)
        if finding is None:
            if context.enquiry:
                _begin_use(context, record=context.settings.record_use)
                yield from self._talk.enquire()
                yield from self._talk.see_through()
            if standing.resting:
                yield from self._go_to_rest()
        elif finding == "help":
            yield from self._offer_help()
        elif finding == "repaired":
            standing.owes_check, standing.checks_put_off = False, 0
        elif finding == "misfit":
            context.notify(joined([FINDINGS[finding], _ONLY_A_CALL, _CALIBRATE]))
            yield from self._go_to_rest()
        elif _fit.bar(context) or (finding == "unattended" and not self._is_awake):
            yield from self._put_check_off()
        else:
            standing.owes_check, standing.checks_put_off = False, 0
            yield from context.say(FINDINGS.get(finding, FINDINGS["unsure"]), role="notice")
        return finding

    def _put_check_off(self) -> Script[None]:
        context, standing = self._context, self._standing
        standing.checks_put_off += 1
        words = [tr("The check found no response, so I will try later. The listener can call.")]
        if standing.checks_put_off > 1:
            words.append(tr("If the listener was awake, press Start now to calibrate."))
            self._start_calibrates_until_s = context.now_s + OFFER_S
        context.notify(joined(words))
        yield from self._go_to_rest()

    def _go_to_rest(self) -> Script[None]:
        context = self._context
        self._standing.resting, self._is_awake = True, False
        context.setup.dialogue.reset()
        context.keep_judges_memory()
        context.presses.clear()
        context.view.show(context.view.state, context.view.message)
        yield from context.say_notices()
        yield from self._rest.announce()

    def _keep_rest(self) -> Script[bool]:
        """Until something calls for the box. False if the conversation must begin anew."""
        context, standing = self._context, self._standing
        bar = _fit.bar(context)
        remedy = _CALIBRATE if _fit.is_unfit(context) else None
        context.view.show(State.RESTING, joined([bar, _ONLY_A_CALL, remedy]) if bar else _RESTING)
        _begin_use(context, record=False)  # a month of rest would fill the disk
        woken = yield from context.unless(self._is_called_for, self._rest.until_woken())
        context.do(_Dim(False))
        context.quiet_until_s = context.now_s
        pressed = context.was_pressed("start")
        context.presses.clear()
        if pressed and (remedy or context.now_s < self._start_calibrates_until_s):
            context.listening, standing.resting, standing.checks_put_off = False, False, 0
            yield from calibrate(context)
            return False
        if woken:
            yield from self._offer_help()
        elif pressed:
            standing.resting = False
        elif context.enquiry:
            standing.resting = False
            _begin_use(context, record=context.settings.record_use)
            yield from self._talk.enquire()
            yield from self._talk.see_through()
            standing.resting, context.offered_s = True, context.now_s
        return bool(woken or pressed) or context.next_setup is None

    def _is_called_for(self) -> bool:
        context = self._context
        if not self._standing.resting or context.was_pressed("start"):
            return True
        # Whoever is in the middle of an offer may be calling.
        return bool(context.enquiry or context.next_setup) and context.view.question is None

    def _offer_help(self) -> Script[None]:
        context, standing = self._context, self._standing
        standing.resting, said_before = False, context.statements
        _begin_use(context, record=context.settings.record_use)
        self._is_awake = yield from self._talk.offer_help()
        only_called = _fit.bar(context) and context.statements > said_before
        if standing.resting or only_called or not self._is_awake:
            yield from self._go_to_rest()
