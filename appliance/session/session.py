"""Runs one activity at a time, and keeps the box to its duty. The states are in `_duty`."""

import math

from appliance.config.session import SessionSettings
from appliance.menus._controls import call_of
from appliance.session import _hearing
from appliance.session._alarm import Alarm
from appliance.session._arming import Arming
from appliance.session._duty import Watch
from appliance.session._parts import (
    NOT_YET,
    STOP_LOOP_OPEN,
    TO_ACT,
    TO_HEAR,
    Part,
    change_in,
    trouble,
)
from appliance.session.actions import (
    Action,
    Arm,
    CancelTraining,
    Emit,
    HaltOutputs,
    RecordNote,
    ReleaseOutputs,
    _Dim,
    _EndDuty,
    _ShowListening,
)
from appliance.session.activities._fit import inherit_fit
from appliance.session.activities.catalogue import _ASK, ACTIVITIES, Activity
from appliance.session.activities.model_check import why_unusable
from appliance.session.context import CannotGoOn, Context, Script
from appliance.session.eeg import Eeg, _Record
from appliance.session.events import Event, Notice, Prepared, Trained, Trouble, _Improved
from appliance.session.setup import Setup
from appliance.session.view import State
from appliance.storage._standing import RING_AFTER_S, Standing
from audio_out.events import Played
from firmware_bridge.amplifiers.events import BatteryLow, Connected, Lost, Samples
from firmware_bridge.outputs.command import NURSE, Command
from firmware_bridge.pins.events import Pressed, Switched
from models.box.settings import StoppingRule
from sabci._text import joined, tr

__all__ = ["NOT_YET", "READY", "STOP_LOOP_OPEN", "Session"]

READY = tr("Ready. Press Start.")
_BUSY = tr("The box is busy. Press Stop first.")
_EMPTY_BATTERY_PERCENT = 10
_STUCK_STOP_S = 10.0
_CALLS_APART_S = 5.0
_QUESTION_OUTLASTS_S = 15.0  # of deafness; after more, the listener has lost it
_UNHEARD_STEP_S = 3  # how finely that time is stored


class Session:
    """Every method takes the time, and `take_actions` returns what it asked for. None blocks."""

    def __init__(
        self,
        settings: SessionSettings,
        rule: StoppingRule,
        seed: int | None = None,
        record: _Record | None = None,
    ) -> None:
        self.context = Context(settings, rule, seed)
        self.view = self.context.view
        self.setup: Setup | None = None
        self.eeg: Eeg | None = None
        self.missing = {part: trouble(part, text) for part, text in NOT_YET.items()}
        self.watch = Watch()
        self.arming = Arming()
        self.call_is_cut = False
        self._record = record
        self._alarm = Alarm(self.context, self.watch)
        self._running: tuple[Script[None], Activity] | None = None
        self._latch: Trouble | None = None  # the fault that only Start clears
        self._awaited_listener: str | None = None
        self._battery_is_empty = False
        self._start_follows = False  # it was pressed while a question was put off duty
        self._shown = False, False  # outputs released, listening contact closed
        self._called_s = self._left_duty_s = -math.inf

    @property
    def busy(self) -> bool:
        """Whether an activity runs, or will again by itself."""
        return self.running or (self.watch.on and self.context.settings.resume)

    @property
    def running(self) -> bool:
        return self._running is not None

    def take_actions(self) -> list[Action]:
        actions, self.context.actions = self.context.actions, []
        return actions

    def recall(self, standing: Standing) -> None:
        """Go on from before a restart. Call it before the first event."""
        self.context.standing = standing
        if standing.on:
            standing.restarted()
            self.context.opening = "resume"
            self.watch.start(standing.unheard_s, standing.restarts)

    def handle(self, event: Event, now_s: float) -> None:
        context = self.context
        context.now_s = now_s
        match event:
            case Samples() if self.eeg is not None:
                self.eeg.push(event)
            case Played():
                context.report(event)
            case Pressed():
                self._press(event)
            case Trained():
                context.trained = event
            case _Improved(old, new):
                inherit_fit(context, old, new)
            case Prepared(setup) if self._awaited_listener in (None, setup.profile.code.casefold()):
                context.next_setup, self._awaited_listener = setup, None
            case Switched("arm"):
                self.arming.see(event)
                self._follow_arming()
            case BatteryLow(percent):
                self._battery_is_empty = percent <= _EMPTY_BATTERY_PERCENT
                left = round(percent)
                context.notify(tr("The amplifier's battery is low: {left} percent.", left=left))
            case Notice(text):
                context.notify(text)
            case _:
                self._note_change(event)
        if self.running and isinstance(event, Samples | Played):  # many a second, and no news
            self._advance()
            if self.running:
                return self._drive_outputs()
        self.tick(now_s)

    def tick(self, now_s: float) -> None:
        context = self.context
        context.now_s, context.booted_s = now_s, min(context.booted_s, now_s)
        self._advance()
        if self._start_follows and not self.running:
            self._start_follows = False
            self.begin("start", now_s)
        if not self.running:
            self._adopt_setup()
            self._resume()
        if not self.running and (Part.SOUND not in self.missing or self._has_room_card):
            while context.notices:
                context.tell(context.notices.popleft())
        self._keep_watch()
        self._drive_outputs()

    def begin(self, name: str, now_s: float) -> str | None:
        """Start an activity of the catalogue. Returns why not, if it cannot start."""
        context = self.context
        if self.running or (self.busy and name != "start"):
            return _BUSY
        self.tick(now_s)
        if self.running:  # it has just resumed
            return None
        activity = _ASK if name == "ask" else ACTIVITIES[name]
        context.silence()
        self.watch.acknowledge(now_s)
        lacking = self._lacking(activity)
        takes_duty = name == "start" and self._can_take_duty(lacking)
        if takes_duty:
            self.watch.start()
            context.standing.on, context.standing.resting = True, False
        context.opening = "start"
        if lacking:
            context.tell(joined(known.spoken for known in lacking))
            self._show_idle()
            self.tick(now_s)
            return joined(known.reason for known in lacking)
        if name != "start" and self.watch.on:  # a latched fault, and someone is there
            self._leave_duty()
        self._latch = self.view.notice = context.outcome = None
        context.notices.extend(known.spoken for known in self.missing.values())
        self._run(activity)
        self.tick(now_s)
        return None

    def await_listener(self, code: str) -> None:
        """Start nothing until this listener's setup has been prepared."""
        self._leave_duty()
        self.context.drop_enquiry()
        self.context.next_setup, self._awaited_listener = None, code.casefold()
        self.missing[Part.SETUP] = trouble(Part.SETUP, NOT_YET[Part.SETUP])
        self._show_idle()

    def stop(self, *, quietly: bool = False) -> None:
        """End the activity and the duty."""
        context, was_busy = self.context, self.busy
        context.silence()
        if self.running:
            context.do(RecordNote("stop", {}))
        self._leave_duty()
        self._end()
        context.do(_EndDuty())
        if was_busy and not quietly:
            context.tell(tr("Stopped."))

    def shut_down(self) -> None:
        """End the activity, but keep the duty for the next start."""
        self.context.silence()
        self._end()
        self._drive_outputs()

    def _can_take_duty(self, lacking: list[Trouble]) -> bool:
        """With no model there is nobody to listen to, and Start offers a calibration."""
        if Part.SETUP in self.missing or self.setup is None or self.setup.model is None:
            return False
        if lacking and not self.context.settings.resume:
            return False
        return self.eeg is None or why_unusable(self.context) is None

    def _lacking(self, activity: Activity) -> list[Trouble]:
        return [known for part, known in self.missing.items() if self._needs(activity, part)]

    def _needs(self, activity: Activity, part: str) -> bool:
        listens_on = activity.listens and self.context.settings.resume
        return part in (TO_HEAR if listens_on else activity.needs)

    @property
    def _has_room_card(self) -> bool:
        return self.setup is not None and self.setup.audio.room_device is not None

    def _run(self, activity: Activity) -> None:
        self.context.presses.clear()
        self.context.quiet_until_s = self.context.now_s
        self._running = activity.script(self.context), activity

    def _advance(self) -> None:
        if self._running is None:
            return
        try:
            next(self._running[0])
        except StopIteration:
            self._end()
        except CannotGoOn as reason:
            self.context.conclude(reason.args[0])
            self._end()
        self.setup = self.setup and self.context.setup  # a better model takes over between trials

    def _resume(self) -> None:
        context, start = self.context, ACTIVITIES["start"]
        may = context.settings.resume or (context.opening == "quietly" and self._latch is None)
        if self.watch.on and may and not self._lacking(start) and not why_unusable(context):
            self._run(start)
            self._advance()

    def _end(self) -> None:
        context = self.context
        context.do(CancelTraining())
        context.do(_Dim(False))
        context.forget_sounds()
        context.keep_judges_memory()
        context.listening, self._running = False, None
        if not self.watch.on:
            context.drop_enquiry()
        if self.eeg is not None:
            self.eeg.end_run()
        self._show_idle()

    def _leave_duty(self) -> None:
        self.watch.stop()
        self._start_follows = False
        standing = self.context.standing
        standing.resting = standing.owes_check = False
        standing.checks_put_off = 0

    def _press(self, press: Pressed) -> None:
        now_s = self.context.now_s
        if press.button == "stop":
            is_new = self.watch.on and Part.PANEL not in self.missing
            self._left_duty_s = now_s if is_new else -math.inf
            self.stop()
        elif press.button == "call":
            self._call_by_switch()
        elif press.button == "start" and not self.running:
            self.begin("start", now_s)
        elif press.button == "start" and self._running and self._running[1] is _ASK:
            self._start_follows = True
        else:
            if self.running and (press.button == "answer" or not self.watch.rings):
                self.context.presses.append(press)
            self.watch.acknowledge(now_s)

    def _call_by_switch(self) -> None:
        """A remnant of movement needs neither EEG nor duty."""
        context = self.context
        if context.now_s - self._called_s < _CALLS_APART_S:
            return
        self._called_s = context.now_s
        words = call_of(self.setup.dialogue.root if self.setup else None).say
        context.do(Emit(Command("switch", NURSE, words)))
        context.note_statement(words)
        context.notices.append(words)
        context.wake()

    def _note_change(self, event: Event) -> None:
        if isinstance(event, Connected):
            if self.eeg is not None:  # the old sample count no longer holds
                self._note_trouble(trouble(Part.AMPLIFIER, tr("The amplifier started again.")))
            self.eeg = self.context.eeg = Eeg(event.info, self.context.do, self._record)
            self._battery_is_empty = False
        if change := change_in(event):
            (self._note_trouble if change.reason else self._note_repair)(change)
        if isinstance(event, Lost):
            self.eeg = None

    def _note_trouble(self, new: Trouble) -> None:
        context, known = self.context, self.missing.get(new.part)
        self.missing[new.part] = new
        if new.part != Part.ROOM:
            self._lapse_arming()
        if self._running:
            context.do(RecordNote("fault", {"part": new.part, "reason": new.reason}))
        if self._running and self._needs(self._running[1], new.part):
            self._latch = None if self.watch.on and context.settings.resume else new
            if context.opening == "quietly":
                context.opening = "resume"
            context.silence()
            self._end()
        elif not self.running:
            self._show_idle()
        # A radio that drops out for a second must not wake a sleeper. If it lasts, the box rings.
        sleeper = new.part == Part.AMPLIFIER and self.watch.on and context.standing.resting
        unhearable = new.part == Part.SOUND and not self._has_room_card
        if not (sleeper or unhearable) and (known is None or known.spoken != new.spoken):
            context.notices.append(new.spoken)

    def _note_repair(self, repair: Trouble) -> None:
        if self.missing.pop(repair.part, None) is None:
            return
        if repair.part == Part.PANEL:
            self._left_duty_s = -math.inf
        if self.watch.on and repair.part != Part.ROOM:
            self._lapse_arming()
        if not self.running:
            self._show_idle()
            if not self.missing and not self.busy:
                self.context.tell(self._latched_words() if self._latch else self._invitation())

    def _lapse_arming(self) -> None:
        self.arming.lapse()
        self._follow_arming()

    def _follow_arming(self) -> None:
        context = self.context
        context.was_disarmed |= not self.arming.armed
        context.must_rearm = self.arming.lapsed
        if context.armed != self.arming.armed:
            context.armed = self.arming.armed
            context.do(Arm(context.armed))

    def _keep_watch(self) -> None:
        context, watch, standing = self.context, self.watch, self.context.standing
        self._mistrust_a_stuck_stop()
        if watch.on:
            threat = _hearing.BATTERY_EMPTY if self._battery_is_empty else None
            watch.see(
                context.now_s,
                self._obstacle(),
                _hearing.CALL_IS_CUT if self.call_is_cut else threat,
                calibrating=self.view.state in (State.CALIBRATING, State.TRAINING),
            )
            context.has_listened |= watch.hears
            if not watch.hears and watch.unheard_s > _QUESTION_OUTLASTS_S:
                context.drop_enquiry()
        self._alarm.ring_if_due()
        standing.on, unheard_s = watch.on, int(min(watch.unheard_s, RING_AFTER_S))
        if not watch.unheard_s or unheard_s >= standing.unheard_s + _UNHEARD_STEP_S:
            standing.unheard_s = unheard_s
        if self.setup is not None and watch.on:
            standing.listener, standing.path = self.setup.profile.code, self.setup.dialogue.path

    def _obstacle(self) -> Trouble | None:
        if self.running or self.context.settings.resume:
            return _hearing.obstacle(self.context, self.missing)
        return trouble(self._latch.part if self._latch else Part.PROGRAM, self._latched_words())

    def _mistrust_a_stuck_stop(self) -> None:
        """A crushed cable reads as a press that never ends. Nobody meant that."""
        held_s = self.context.now_s - self._left_duty_s
        if _STUCK_STOP_S <= held_s < math.inf:
            self._left_duty_s = -math.inf
            if Part.PANEL in self.missing and not self.running:
                self.context.opening = "resume"
                self.watch.start()

    def _drive_outputs(self) -> None:
        context = self.context
        released = context.listening and not self.missing.keys() & TO_ACT
        if (now := (released, self.watch.hears and context.listening)) == self._shown:
            return
        if released != self._shown[0]:
            context.do(ReleaseOutputs() if released else HaltOutputs())
            if not released and self.watch.on:
                self._lapse_arming()
        context.do(_ShowListening(now[1]))
        self._shown = now

    def _adopt_setup(self) -> None:
        context, old, new = self.context, self.setup, self.context.next_setup
        if new is None:
            return
        if old is not None and old.profile != new.profile:
            self.view.said.clear()  # one listener's words are not for the next one's visitors
            context.outcome = context.last_statement = None
        self.setup = context.setup = new
        context.adopt_menu()
        context.next_setup = None
        if old is None and self.watch.on and context.standing.listener == new.profile.code:
            new.dialogue.go_to(context.standing.path)
        self._note_repair(Trouble(Part.SETUP, None))
        self._show_idle()

    def _show_idle(self) -> None:
        lacking = [known.reason for known in self.missing.values()]
        if self.busy:
            cause = joined(lacking) or why_unusable(self.context)
            self.view.show(State.FAULT, joined([tr("Not listening."), cause]))
        elif self._latch is not None:
            others = [reason for reason in lacking if reason != self._latch.reason]
            remedy = None if lacking else tr("That is over now. Press Start.")
            stopped = tr("Stopped: {reason}", reason=self._latch.reason)
            self.view.show(State.FAULT, joined([stopped, *others, remedy]))
        elif self.missing.keys() - {Part.ROOM}:
            self.view.show(State.WAITING, joined([self.context.outcome, *lacking]))
        else:
            self.view.show(State.READY, self.context.outcome or self._invitation())

    def _latched_words(self) -> str:
        cause = self._latch.spoken if self._latch else tr("The box has restarted.")
        remedy = tr("Then press Start.") if self.missing else tr("That is over now. Press Start.")
        return joined([tr("I have stopped."), cause, remedy])

    def _invitation(self) -> str:
        reason = why_unusable(self.context)
        return READY if reason is None else joined([reason, tr("Press Start to calibrate.")])
