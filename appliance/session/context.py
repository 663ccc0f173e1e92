"""What an activity can see and do.

An activity is a generator that yields whenever it has to wait. The session resumes it after each
event and tick, and drops it on Stop or a fault, so an activity reads like the procedure it is.
"""

from collections import deque
from collections.abc import Callable, Generator
from itertools import count
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from appliance.errors import ApplianceError
from appliance.session.actions import Action, Play, Present, RecordNote, Say, Silence
from appliance.session.eeg import Eeg
from appliance.session.events import Trained
from appliance.session.settings import SessionSettings
from appliance.session.setup import Setup
from appliance.session.view import View
from audio_out.events import Played
from firmware_bridge.pins.events import Pressed
from models.box._judge import Judge
from models.box.settings import StoppingRule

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
        self.actions: list[Action] = []
        self.presses: deque[Pressed] = deque(maxlen=256)
        self.notices: deque[str] = deque(maxlen=8)
        self.outcome: str | None = None
        self.trained: Trained | None = None
        self.model_fitted_s: dict[str, float] = {}  # when each model was last seen to fit
        self.trial_numbers = count(1)
        self._judge: tuple[object, Judge] | None = None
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
        return self._judge[1]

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

    def say(self, text: str, loudspeaker: int | None = None) -> Script[None]:
        played: list[Played] = []
        if text:
            self.do(Say(self._expect(played.append), text, loudspeaker))
            while not played:
                yield

    def tell(self, text: str) -> None:
        """As `say`, without waiting for the end."""
        self.do(Say(next(self._tags), text))

    def notify(self, text: str) -> None:
        """Record, show and speak something that is wrong, though the session can go on."""
        self.do(RecordNote("notice", {"text": text}))
        self.view.notice = text
        if text not in self.notices:
            self.notices.append(text)

    def say_notices(self) -> Script[None]:
        """Notices wait for a gap between trials, where they disturb no response."""
        while self.notices:
            yield from self.say(self.notices.popleft())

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
        for _ in script:
            yield
            if any(press.button == button for press in self.presses):
                return self.silence()

    def report(self, played: Played) -> None:
        when_played = self._when_played.pop(played.tag, None)
        if when_played is not None:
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
