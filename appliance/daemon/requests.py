"""What the control socket and the page may ask of the box. Nothing here can arm motion."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

from appliance.daemon import _words
from appliance.daemon._performers.diary import DAYS_SHOWN
from appliance.daemon._status import status
from appliance.daemon.box import Box
from appliance.errors import ApplianceError
from appliance.menus._enquiry import Enquiry
from appliance.session._parts import Part
from appliance.session.activities import _fit
from appliance.session.activities.catalogue import ACTIVITIES
from appliance.session.activities.model_check import NO_MODEL, why_unusable
from appliance.session.view import State
from appliance.storage.model_store import ModelStore
from appliance.storage.profiles import Profile
from firmware_bridge.pins.events import Pressed
from sabci._errors import SabciError
from sabci._text import joined, tr

__all__ = ["DAYS_SHOWN", "answer", "status"]

_Request = Mapping[str, Any]
_Reply = dict[str, Any]


def answer(box: Box, request: Mapping[str, Any], now_s: float) -> dict[str, Any]:
    reply = _answer_soon(box, request, now_s)
    return reply.result() if isinstance(reply, Future) else reply


def _answer_soon(box: Box, request: _Request, now_s: float) -> _Reply | Future[_Reply]:
    """Never blocks: a reply that must wait for the disk comes from the disk's thread."""
    command = request.get("command")
    if command == "status":
        return status(box)
    try:
        if isinstance(command, str) and command in _words.COMMANDS:
            return _from_the_disk(box, _words.COMMANDS[command](box, request))
        if not isinstance(command, str) or command not in _COMMANDS:
            known = ", ".join([*_COMMANDS, *_words.COMMANDS, "status"])
            raise ApplianceError(f"There is no command {command!r}. Choose from: {known}.")
        box.session.context.now_s = now_s
        message = _COMMANDS[command](box, request, now_s)
        box.session.tick(now_s)
    except ApplianceError as refusal:
        return {"ok": False, "message": str(refusal)}
    finally:
        box.carry_out(now_s)
    return {"ok": True, "message": message or box.session.view.message}


def _from_the_disk(box: Box, work: _words.DiskWork) -> Future[_Reply]:
    reply: Future[_Reply] = Future()

    def run() -> None:
        try:
            reply.set_result({"ok": True, **work()})
        except SabciError as refusal:
            reply.set_result({"ok": False, "message": str(refusal)})
        except OSError as error:
            message = tr("The disk refused that: {cause}.", cause=error.strerror)
            reply.set_result({"ok": False, "message": message})

    box.parts.defer_disk(run)
    return reply


def _press(box: Box, request: _Request, now_s: float) -> None:
    box.session.handle(Pressed(request["command"], now_s), now_s)


def _begin(box: Box, request: _Request, now_s: float) -> None:
    session, name = box.session, request["command"]
    if name == "start":
        box.make_audible(now_s)
    resting = session.view.state == State.RESTING
    is_offered = name == "calibrate" and resting and _fit.is_unfit(session.context)
    if session.running and (name == "start" or is_offered):
        session.handle(Pressed("start", now_s), now_s)
    elif reason := session.begin(name, now_s):
        raise ApplianceError(reason)


def _set_volume(box: Box, request: _Request, now_s: float) -> str:
    value = request.get("value")
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise ApplianceError(f"The volume is a number from 0 to 1, not {value!r}.")
    box.set_volume(float(value), now_s)
    return tr("Volume {percent}%.", percent=round(100 * value))


def _change_listener(box: Box, request: _Request, now_s: float) -> str:
    code = request.get("value")
    if box.session.busy:
        raise ApplianceError(tr("The box is busy. Press Stop before changing the listener."))
    if not isinstance(code, str):
        raise ApplianceError(tr("Name the listener by a code of letters and digits."))
    Profile(box.writer.state_dir, code)  # refuses what cannot be a code
    box.session.await_listener(code)  # or a quick Start would speak for the wrong person
    box.poller.change_listener(code)
    return tr("The listener is now {code}.", code=code)


def _acknowledge(box: Box, request: _Request, now_s: float) -> str:
    if not box.session.watch.rings:
        return tr("The box is not ringing.")
    box.session.watch.acknowledge(now_s)
    return tr("Acknowledged. If it is not mended, I will ring again in a quarter of an hour.")


def _set_night(box: Box, request: _Request, now_s: float) -> str:
    if not isinstance(on := request.get("value"), bool):
        raise ApplianceError(f"Night is true or false, not {on!r}.")
    box.session.context.set_night(on)
    return tr("Night mode is on.") if on else tr("Night mode is off.")


def _rest(box: Box, request: _Request, now_s: float) -> str:
    if not box.session.watch.on:
        raise ApplianceError(tr("The box is not on duty. Press Start first."))
    box.session.context.standing.resting = True
    return tr("The box will rest. The listener can still call.")


def _go_back(box: Box, request: _Request, now_s: float) -> str:
    context = box.session.context
    setup = context.next_setup or box.session.setup
    if setup is None or not setup.lineage.can_go_back:
        raise ApplianceError(tr("There is no earlier model to go back to."))
    box.poller.change(ModelStore(setup.profile.models_dir).rollback)
    return tr("Going back to the earlier model.")


def _use_small_menu(box: Box, request: _Request, now_s: float) -> str:
    if not isinstance(on := request.get("value"), bool):
        raise ApplianceError(f"The small menu is true or false, not {on!r}.")
    if (setup := box.session.setup) is None:
        raise ApplianceError(box.session.view.message)
    box.poller.change(lambda: setup.profile.remember(small_menu=on))
    return tr("The small menu is in use.") if on else tr("The full menu is in use.")


def _ask(box: Box, request: _Request, now_s: float) -> str:
    session, context = box.session, box.session.context
    if session.setup is None or Part.SETUP in session.missing:
        raise ApplianceError(session.view.message)
    enquiry = _read_enquiry(request, len(session.setup.stimuli.names))
    if context.enquiry is not None:
        raise ApplianceError(tr("A question is under way. Wait for its answer, or withdraw it."))
    if session.setup.model is None:
        raise ApplianceError(joined([NO_MODEL, tr("Calibrate first.")]))
    if reason := (session.eeg and why_unusable(context)) or _fit.bar(context):
        raise ApplianceError(joined([reason, tr("I cannot take an answer until a model fits.")]))
    if (session.busy or session.watch.on) and not context.listening:
        raise ApplianceError(joined([tr("I cannot listen just now."), session.view.message]))
    context.enquiry = enquiry
    if not session.busy and (reason := session.begin("ask", now_s)):
        context.enquiry = None
        raise ApplianceError(reason)
    return tr("Asking.") if enquiry.speak else tr("Say your question, then press Answer.")


def _read_enquiry(request: _Request, slots: int) -> Enquiry:
    text, choices = request.get("value"), request.get("choices") or []
    twice, speak = request.get("twice") or False, request.get("speak") is not False
    if not isinstance(text, str):
        raise ApplianceError(tr("The question is empty. Give its words."))
    if not isinstance(choices, list) or not all(isinstance(choice, str) for choice in choices):
        raise ApplianceError('Give the choices as a list of words, such as ["tea", "water"].')
    if not isinstance(twice, bool) or not isinstance(request.get("speak"), bool | None):
        raise ApplianceError("`twice` and `speak` are true or false.")
    return Enquiry(text, slots, choices, twice=twice, speak=speak)


def _withdraw_question(box: Box, request: _Request, now_s: float) -> str:
    if box.session.context.enquiry is None:
        return tr("No question is under way.")
    box.session.context.drop_enquiry()
    return tr("The question is withdrawn.")


_COMMANDS: dict[str, Callable[[Box, _Request, float], str | None]] = {
    **dict.fromkeys(ACTIVITIES, _begin),
    "stop": _press,
    "answer": _press,
    "volume": _set_volume,
    "listener": _change_listener,
    "acknowledge": _acknowledge,
    "night": _set_night,
    "rest": _rest,
    "rollback": _go_back,
    "small-menu": _use_small_menu,
    "ask": _ask,
    "withdraw_question": _withdraw_question,
}
