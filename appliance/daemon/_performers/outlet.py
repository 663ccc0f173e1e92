"""Carries out the session's output actions, and tells it what the outputs refused."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace

from appliance.session import actions
from appliance.session._parts import Part
from appliance.session.events import Event, Notice, Trouble
from firmware_bridge.outputs.bank import OutputBank
from firmware_bridge.outputs.command import NURSE
from sabci._language import Language
from sabci._text import tr

PRESS_ARRIVES_WITHIN_S = 0.5
HALTED = tr("A stop line was touched. Check the Stop button and the stop switch.")
OUTPUTS_FAILED = tr("An output device does not work. Check its cable.")
REFUSED = tr("That could not be carried out.")
NOT_WIRED = tr("That switch is not wired, so it was only said aloud.")
CALL_FAILED = tr("The nurse call does not work, so it was only said aloud.")


class Outlet:
    def __init__(
        self,
        outputs: OutputBank,
        language: Language,
        post: Callable[[Event], None],
        publish: Callable[[Mapping[str, object]], None],
        note: Callable[[actions.RecordNote], None],
    ) -> None:
        self._outputs = outputs
        self._language = language
        self._post = post
        self._publish = publish
        self._note = note
        self._released = False
        self._running_s = 0.0
        self._unsent_call: actions.Emit | None = None

    def repeat_unsent_call(self, now_s: float) -> None:
        """A call that met a broken line goes out once the line is back, unless Stop came first."""
        if self._unsent_call and not self._outputs.call_is_cut:
            call, self._unsent_call = self._unsent_call, None
            self._emit(call, now_s)

    def trouble(self, now_s: float) -> Trouble:
        """A spike on a stop line halts the outputs with no press. It is a fault for one tick."""
        if not (self._released and self._outputs.halted):
            self._running_s = now_s
        if problem := self._outputs.problem:
            return Trouble(Part.OUTPUTS, problem, OUTPUTS_FAILED)
        is_spike = now_s - self._running_s > PRESS_ARRIVES_WITHIN_S
        return Trouble(Part.OUTPUTS, HALTED if is_spike else None)

    def perform(self, action: actions.OutputAction, now_s: float) -> None:
        outputs = self._outputs
        match action:
            case actions.ReleaseOutputs():
                self._released = True
                outputs.release()
            case actions.HaltOutputs():
                self._released = False
                outputs.halt()
            case actions._EndDuty():
                self._released, self._unsent_call = False, None
                outputs.end_duty()
            case actions._ShowListening(on):
                outputs.set_listening(on)
            case actions.CheckWiring(switches):
                self._name_unwired(switches)
            case actions.Arm(armed):
                outputs.set_armed(armed)
            case actions.Emit():
                self._emit(action, now_s)

    def _emit(self, emit: actions.Emit, now_s: float) -> None:
        command = replace(emit.command, text=self._language.say(emit.command.text))
        if command.calls_for_help:
            sent = self._outputs.call(command, now_s)
        else:
            sent = self._outputs.send(command, now_s, on_pins=emit.on_pins)
        fields = asdict(command)
        self._note(actions.RecordNote("output", {"command": fields, "sent": sent}))
        if command.kind == "alarm":
            return self._publish({"event": "alarm", "cause": command.name, "text": command.text})
        if sent:
            self._publish({"event": "selection", **fields, "question": emit.question})
        elif command.calls_for_help:
            self._unsent_call = emit
            self._post(Notice(CALL_FAILED))
        elif command.kind != "select":  # an answer has been spoken all the same
            self._post(Notice(REFUSED))
        if command.kind == "switch" and not self._outputs.can_switch(command.name):
            self._post(Notice(NOT_WIRED))

    def _name_unwired(self, switches: tuple[str, ...]) -> None:
        for name in switches:
            if not self._outputs.can_switch(name):
                words = tr("The {name} switch is not wired. I can only say it aloud.", name=name)
                if name == NURSE:
                    words = tr("The nurse switch is not wired. I can only say it aloud.")
                self._post(Notice(words))
