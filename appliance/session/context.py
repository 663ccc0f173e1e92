"""What an activity can see and do.

An activity is a generator that yields whenever it has to wait. The session resumes it after each
event and tick, and drops it on Stop or a fault, so an activity reads like the procedure it is.
"""

import math
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from appliance.config.session import SessionSettings
from appliance.errors import ApplianceError
from appliance.menus._enquiry import Enquiry
from appliance.session._benefit_of_doubt import BenefitOfDoubt
from appliance.session.actions import (
    Action,
    Play,
    Present,
    RecordNote,
    Say,
    Silence,
    Store,
    _Role,
    _Said,
)
from appliance.session.eeg import Eeg
from appliance.session.events import Trained
from appliance.session.setup import Setup
from appliance.session.view import View
from appliance.storage._judges_memory import write_judges_memory
from appliance.storage._standing import Standing
from audio_out.events import Played
from firmware_bridge.amplifiers.events import AmplifierInfo
from firmware_bridge.pins.events import Pressed
from models.box._judge import Judge
from models.box.model import Model
from models.box.settings import StoppingRule
from models.errors import ModelError

_NIGHT_S = 10 * 3600.0  # how long a night lasts that was asked for

Result = TypeVar("Result")
Script: TypeAlias = Generator[None, None, Result]


class CannotGoOn(ApplianceError):  # noqa: N818 - it is spoken, as an outcome
    """Ends an activity. The message tells the caregiver what to fix."""


class Context:
    setup: Setup  # set before any activity starts
    eeg: Eeg  # likewise, for the activities that need the amplifier

    def __init__(self, settings: SessionSettings, rule: StoppingRule, seed: int | None) -> None:
        self.settings = settings
        self.rule = rule
        self.rng = np.random.default_rng(seed)
        self.view = View()
        self.now_s = 0.0
        self.armed = False
        self.was_disarmed = False  # since the last question was put
        self.must_rearm = False
        self.standing = Standing()
        self.opening: Literal["start", "resume", "quietly"] = "start"  # of the next conversation
        self.listening = False  # the activity would take a call now
        self.has_listened = False
        self.booted_s = math.inf
        self.quiet_until_s = 0.0  # the end of the last sound, or of a planned silence
        self.hindrance: str | None = None  # why most epochs of late were void
        self.voids: deque[str | None] = deque(maxlen=30)
        self.offered_s = -math.inf  # the end of the last offer at rest
        self.benefit_of_doubt = BenefitOfDoubt()
        self.told_salient: str | None = None
        self.decisive_tag: int | None = None  # the latest sound whose epoch may end a trial
        self.statements = 0
        self.recording_fails = False
        self.pulse_s = 0.0  # of the switches
        self.night_ends_s = math.inf
        self.urgent = False  # the trial under way must give way
        self.enquiry: Enquiry | None = None
        self.last_statement: str | None = None
        self.next_setup: Setup | None = None
        self.actions: list[Action] = []
        self.presses: deque[Pressed] = deque(maxlen=256)
        self.notices: deque[str] = deque(maxlen=8)
        self.outcome: str | None = None
        self.trained: Trained | None = None
        self.model_fitted_s: dict[str, float] = {}  # when each was last seen to fit, by `fit_key`
        self.trial_numbers = count(1)
        self._judge: tuple[object, Judge] | None = None
        self.logged_judge: object = None  # the judge and the run whose memory a recording holds
        self._tags = count()
        self._when_played: dict[int, Callable[[Played], None]] = {}

    @property
    def judge(self) -> Judge:
        """The judge for the present listener, model and sounds."""
        setup = self.setup
        assert setup.model is not None
        key = setup.profile.code, setup.model.sha256, setup.stimuli.names
        if self._judge is None or self._judge[0] != key:
            self._judge = key, Judge(setup.model, setup.stimuli.names)
            self._judge[1].recall(setup.judges_memory)
        return self._judge[1]

    def keep_judges_memory(self) -> None:
        if self._judge is not None and self.listening:
            self.do(Store(partial(write_judges_memory, self.setup.profile, self.judge.memory())))

    def adopt_menu(self) -> None:
        """Take up phrases that the caregiver has changed. Only between trials."""
        dialogue, new = self.setup.dialogue, self.next_setup
        if new and new.menu and new.dialogue is dialogue and new.menu != dialogue.root:
            dialogue.go_to(dialogue.path, new.menu)

    @property
    def model_takes_over(self) -> bool:
        """One that the box made, or went back to, need not wait for rest as a flashed one does."""
        new = self.next_setup
        if new is None or new.lineage.active == self.setup.lineage.active:
            return False
        if not _runs_on(new.model, self.eeg.amplifier):
            return False
        return any(point.how != "installed" for point in new.lineage.trend[-1:])

    def take_up_next_setup(self) -> None:
        """Only between trials, and the run must then begin anew."""
        assert self.next_setup is not None
        self.adopt_menu()
        memory = self.judge.memory()
        self.setup, self.next_setup = replace(self.next_setup, judges_memory=memory), None

    def wake(self) -> None:
        self.standing.resting, self.urgent = False, True

    def set_night(self, on: bool, lasts_s: float = _NIGHT_S) -> None:
        """An endless one is the clock's, which ends it."""
        self.standing.night, self.night_ends_s = on, self.now_s + lasts_s
        self.standing.night_by_clock = on and lasts_s == math.inf

    def drop_enquiry(self) -> None:
        """A question that was not answered, for whatever cause, ends as "no answer"."""
        if self.enquiry is not None:
            self.do(_Said("answer", None, self.enquiry.text))
            self.enquiry.stage = "over"
            if self.setup.dialogue.enquiry:
                self.setup.dialogue.change_subject()
            self.enquiry = self.setup.dialogue.enquiry = None

    def note_statement(self, words: str) -> None:
        self.view.said.append(words)
        self.last_statement, self.statements = words, self.statements + 1
        self.do(_Said("statement", words))

    def do(self, action: Action) -> None:
        self.actions.append(action)

    def queue(
        self,
        sound: str | NDArray[np.float32],
        when_played: Callable[[Played], None],
        after_s: float | None = None,
    ) -> int:
        """Queue a stimulus by name, or any PCM, `after_s` after the onset queued before it."""
        tag = self._expect(when_played)
        if isinstance(sound, str):
            self.do(Present(tag, sound, after_s))
        else:
            self.do(Play(tag, sound, after_s))
        return tag

    def play(self, sound: str | NDArray[np.float32]) -> Script[Played]:
        played: list[Played] = []
        self.queue(sound, played.append)
        while not played:
            yield
        return played[0]

    def say(
        self, text: str, loudspeaker: int | None = None, *, role: _Role = "prompt"
    ) -> Script[None]:
        played: list[Played] = []
        if text:
            self.do(Say(self._expect(played.append), text, loudspeaker, role))
            while not played:
                yield

    def tell(self, text: str, *, role: _Role = "notice") -> None:
        """As `say`, without waiting for the end."""
        self.do(Say(next(self._tags), text, role=role))

    def notify(self, text: str) -> None:
        """Record, show and speak something that is wrong, though the session can go on."""
        self.do(RecordNote("notice", {"text": text}))
        self.view.notice = text
        if text not in self.notices:
            self.notices.append(text)

    def say_notices(self) -> Script[None]:
        """Notices wait for a gap between trials, where they disturb no response."""
        while self.notices:
            yield from self.say(self.notices.popleft(), role="notice")

    def conclude(self, outcome: str) -> None:
        """Speak the activity's result, and leave it on show once the activity has ended."""
        self.outcome = outcome
        self.tell(outcome)

    def silence(self) -> None:
        self.do(Silence())

    def wait(self, duration_s: float) -> Script[None]:
        end_s = self.now_s + duration_s
        while self.now_s < end_s:
            yield

    def pause(self) -> Script[None]:
        """The silence before a trial. It is planned, and so no stall however long it is set."""
        self.quiet_until_s = self.now_s + self.settings.pause_s
        yield from self.wait(self.settings.pause_s)

    def wait_for_press(self, button: str, timeout_s: float) -> Script[Pressed | None]:
        """Only a press made from now on counts."""
        self.presses.clear()
        end_s = self.now_s + timeout_s
        while self.now_s < end_s:
            while self.presses:
                if (press := self.presses.popleft()).button == button:
                    return press
            yield
        return None

    def unless_pressed(self, button: str, script: Script[None]) -> Script[None]:
        """Run `script` to its end, or until the button is pressed."""
        self.presses.clear()
        yield from self.unless(lambda: self.was_pressed(button), script)

    def was_pressed(self, button: str) -> bool:
        return any(press.button == button for press in self.presses)

    def unless(
        self, gives_way: Callable[[], object], script: Script[Result]
    ) -> Script[Result | None]:
        """The result of `script`, or None and silence as soon as `gives_way` holds."""
        was_listening = self.listening  # a script that is dropped in a pause cannot restore it
        while not gives_way():
            try:
                next(script)
            except StopIteration as end:
                result: Result = end.value
                return result
            yield
        self.silence()
        self.forget_sounds()
        self.listening = was_listening
        return None

    def report(self, played: Played) -> None:
        when_played = self._when_played.pop(played.tag, None)
        if when_played is not None:
            self.quiet_until_s = max(self.quiet_until_s, self.now_s)
            when_played(played)
            # Sounds end in order, so an earlier one that has not reported was silenced.
            for tag in [tag for tag in self._when_played if tag < played.tag]:
                del self._when_played[tag]

    def forget_sounds(self) -> None:
        self._when_played.clear()

    def _expect(self, when_played: Callable[[Played], None]) -> int:
        tag = next(self._tags)
        self._when_played[tag] = when_played
        return tag


def _runs_on(model: Model | None, amplifier: AmplifierInfo) -> bool:
    try:
        if model is not None:
            model.require_fit(amplifier.channels, amplifier.rate_hz)
    except ModelError:
        return False
    return model is not None
