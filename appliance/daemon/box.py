"""Joins the session to its parts: events go in, and each action is carried out.

The daemon and the simulation share this class; they differ only in what they plug into it.
"""

import logging
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import asdict, dataclass
from functools import partial

from appliance.config.schema import Config
from appliance.daemon._night import NightClock, local_hour
from appliance.daemon._performers.diary import Diary
from appliance.daemon._performers.learner import Learner
from appliance.daemon._performers.outlet import Outlet
from appliance.daemon._performers.recordings import Recordings
from appliance.daemon._performers.sound import Sound, Speaker
from appliance.daemon._state.loader import SetupLoader
from appliance.daemon._state.poller import SetupPoller
from appliance.daemon._state.writer import StateWriter
from appliance.daemon.worker import Defer
from appliance.screen.stage import Screen, caption_for
from appliance.session import actions
from appliance.session._parts import Part
from appliance.session.events import Event, Notice, Prepared, Trained, Trouble, _Improved
from appliance.session.session import Session
from appliance.session.setup import Setup
from appliance.storage._standing import read_standing, write_standing
from audio_out.settings import QUIETEST_VOLUME, AudioSettings
from audio_out.speech import Voice
from firmware_bridge.amplifiers.events import Connected
from firmware_bridge.outputs.bank import OutputBank
from firmware_bridge.pins.events import Pressed
from sabci._language import load_language
from sabci._text import tr

LOOK_EVERY_S = 0.5
_LOOK_ON_DUTY_EVERY_S = 5.0
_RETRY_EVERY_S = 5.0
_VOLUME_STEP = 0.1
_SOFTEST_BY_CHOICE = 0.2
NO_SPEECH = tr("espeak-ng has stopped working, so the box cannot speak. Run: sabci doctor")
_CANNOT_SPEAK = tr("The box cannot speak. Please call whoever looks after it.")
_INAUDIBLE = tr("The volume is too low to hear. Turn it up, or press Start.")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Parts:
    speaker: Speaker
    outputs: OutputBank
    post: Callable[[Event], None]  # from any thread, back to `Box.handle`
    publish: Callable[[Mapping[str, object]], None]
    defer_speech: Defer
    defer_disk: Defer
    real_time: bool = True
    screen: Screen | None = None  # takes the stimuli of a preset that is seen and not heard
    room: Speaker | None = None  # plays `room_device`
    hour: Callable[[], float] = local_hour


class Box:
    """One thread calls `handle` for each event, and `tick` several times a second."""

    def __init__(self, config: Config, config_text: str, parts: Parts, seed: int | None = None):
        self.parts = parts
        self.language = load_language(config.speech.language)
        self.voice = Voice(config.speech, config.audio, config.state_dir / "speech")
        self.recordings = Recordings(config_text, blocking=not parts.real_time)
        self.session = Session(config.session, config.stopping, seed, self.recordings.add_samples)
        audio = config.audio
        self.sound = Sound(
            parts.speaker,
            self.voice,
            parts.defer_speech,
            audio.volume,
            audio=audio,
            room=parts.room,
        )
        self.writer = StateWriter(config.state_dir, parts.defer_disk, parts.post)
        self.loader = SetupLoader(config, self.voice, self.writer.save_json)
        self.poller = SetupPoller(self.loader, self.writer, parts.defer_disk, parts.post)
        self.diary = Diary(config, self.writer.store)
        self._outlet = Outlet(parts.outputs, self.language, parts.post, self._publish, self._record)
        self._night = NightClock(self.session.context)
        self._learner = Learner(self.session.context, self._trained, blocking=not parts.real_time)
        self._looked_s = self._retried_s = float("-inf")
        self._volume_is_for: str | None = None
        self._audible_volume = _audible(audio.volume, AudioSettings().volume)
        self._stored = read_standing(config.state_dir)
        self.session.recall(copy(self._stored))
        if switches := config.outputs.switches:
            self.session.context.pulse_s = switches.pulse_s
        if self.language.warning:
            parts.post(Notice(self.language.warning))

    def handle(self, event: Event, now_s: float) -> None:
        if self.session.context.actions:  # a recording must be open before its first sample
            self.carry_out(now_s)
        match event:
            case Connected(info):
                self.writer.remember_amplifier(info)
            case Prepared(setup) if setup.profile.code != self._volume_is_for:
                self._volume_is_for = setup.profile.code
                self.set_volume(_audible(setup.volume, self._audible_volume), now_s, keep=False)
            case Pressed("start"):
                self.make_audible(now_s)
            case Notice(text, detail):
                log.warning("%s %s", text, detail)
        self.session.handle(event, now_s)
        self.carry_out(now_s)

    def report(self, trouble: Trouble, now_s: float) -> None:
        """For a part that is polled: the session hears only of a change."""
        known = self.session.missing.get(trouble.part)
        if trouble.reason != (known and known.reason):
            self.handle(trouble, now_s)

    def set_volume(self, volume: float, now_s: float, *, keep: bool = True) -> None:
        """An inaudible one is a fault, and does not outlast a restart."""
        is_audible, setup = volume >= QUIETEST_VOLUME, self.session.setup
        self.sound.set_volume(volume)
        if is_audible and keep and setup is not None:
            self.writer.store(partial(setup.profile.remember, volume=volume))
        if is_audible:
            self._audible_volume = volume
        self.report(Trouble(Part.VOLUME, None if is_audible else _INAUDIBLE), now_s)

    def make_audible(self, now_s: float) -> None:
        if self.sound.volume < QUIETEST_VOLUME:
            self.set_volume(self._audible_volume, now_s)

    def tick(self, now_s: float) -> None:
        session = self.session
        session.call_is_cut = self.parts.outputs.call_is_cut
        self._outlet.repeat_unsent_call(now_s)
        session.context.recording_fails = self.recordings.is_failing
        self.report(self._outlet.trouble(now_s), now_s)
        no_speech = NO_SPEECH if self.voice.failing else None
        self.report(Trouble(Part.SPEECH, no_speech, _CANNOT_SPEAK), now_s)
        if problem := self.recordings.new_problem(now_s):
            self.handle(Notice(problem), now_s)
        if now_s - self._looked_s >= (_LOOK_ON_DUTY_EVERY_S if session.running else LOOK_EVERY_S):
            self._looked_s = now_s
            self.poller.look_for_changes()
        if now_s - self._retried_s >= _RETRY_EVERY_S:
            self._retried_s = now_s
            self._retry(now_s)
        session.tick(now_s)
        self._night.tick(self.parts.hour())
        self.carry_out(now_s)
        self._learner.tick(now_s, self.recordings.latest)

    def carry_out(self, now_s: float) -> None:
        setup = self.session.setup
        for action in self.session.take_actions():
            if isinstance(action, actions.RecordAction):
                self._record(action)
            elif isinstance(action, actions.SoundAction):
                self._stage(action)
            elif isinstance(action, actions.OutputAction):
                self._outlet.perform(action, now_s)
            elif setup is not None:
                self._do_slow_work(action, setup, now_s)
        if self.parts.screen and setup:
            self.parts.screen.set_caption(caption_for(self.session.view, setup, self.language.say))
        if self._stored != self.session.context.standing:
            self._store_standing()

    def close(self, now_s: float) -> None:
        """A box that is on duty stays so, and goes on when it is started again."""
        self.parts.outputs.halt()
        self.session.shut_down()
        self.carry_out(now_s)
        self.diary.save()
        self.recordings.close()
        self._learner.wait(timeout_s=2)
        self.voice.close()

    def _store_standing(self) -> None:
        self._stored = copy(self.session.context.standing)
        self.writer.store(partial(write_standing, self.writer.state_dir, self._stored))

    def _retry(self, now_s: float) -> None:
        """What has failed must be tried again, or its return would go unnoticed."""
        if self.voice.failing:
            self.parts.defer_speech(partial(self.voice.render_mono, f"{now_s:.0f}"))
        if self.writer.is_failing:
            self._store_standing()

    def _publish(self, message: Mapping[str, object]) -> None:
        self.parts.publish(self.language.say_all(message))

    def _record(self, action: actions.RecordAction) -> None:
        if isinstance(action, actions.RecordNote):
            if action.kind == "fault" and "part" in action.details:
                log.warning("fault: %s", action.details["reason"])
            action = actions.RecordNote(action.kind, self.language.say_all(action.details))
        if self.session.setup is not None:
            self.recordings.perform(action, self.session.setup)

    def _stage(self, action: actions.SoundAction) -> None:
        screen, setup = self.parts.screen, self.session.setup
        if screen and isinstance(action, actions.Present):
            return screen.queue(action.tag, action.stimulus, action.after_s)
        if screen and isinstance(action, actions.Silence):
            screen.silence()
        self.sound.perform(action, setup.stimuli if setup else None)

    def _do_slow_work(self, action: actions.SlowAction, setup: Setup, now_s: float) -> None:
        match action:
            case actions.Store(write, reload=True):
                self.poller.change(write)
            case actions.Store(write):
                self.writer.store(write)
            case actions._Prepare(work):
                self.parts.defer_speech(work)
            case actions._ChangeVolume(louder):
                now = self.sound.volume
                softer = max(now - _VOLUME_STEP, min(now, _SOFTEST_BY_CHOICE))
                self.set_volume(round(min(now + _VOLUME_STEP, 1) if louder else softer, 2), now_s)
            case actions.Decided():
                decided = action.stimulus is not None
                self.diary.count(setup.profile, decided=decided, seconds=action.seconds)
                if decided:
                    self._learner.count_answer()
                self._publish({"event": "decision", **asdict(action)})
            case actions._Said():
                self._transcribe(action, setup)
            case actions.Train() if self.recordings.latest is not None:
                self._learner.train(action, self.recordings.latest)
            case actions.CancelTraining():
                self._learner.cancel()

    def _transcribe(self, said: actions._Said, setup: Setup) -> None:
        self.diary.note(setup.profile, said.kind, said.text, said.question)
        note = {"kind": said.kind, "text": said.text, "question": said.question}
        self._record(actions.RecordNote("said", note))
        if said.kind == "answer":
            self._publish({"event": "answer", "question": said.question, "answer": said.name})
        elif said.kind == "withdrawn":
            self._publish({"event": "withdrawn", "text": said.text})
        elif said.kind == "alarm":
            log.warning("Ringing: %s", said.text)

    def _trained(self, trained: Trained | _Improved) -> None:
        # The new model is loaded before the box says "Press Start".
        self.parts.defer_disk(self.poller.reload)
        self.parts.defer_disk(lambda: self.parts.post(trained))


def _audible(volume: float, otherwise: float) -> float:
    """A faint volume may have been chosen for a loud amplifier, so it rises only as it must."""
    return max(volume, QUIETEST_VOLUME) if volume > 0 else otherwise
