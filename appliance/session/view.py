"""What a person, the LED or the page can see of the session."""

from collections import deque
from dataclasses import dataclass, field
from enum import StrEnum

from appliance.menus.question import Question
from sabci._text import tr

_STARTING = tr("Starting.")


class State(StrEnum):
    WAITING = "waiting"  # a part is missing
    READY = "ready"
    CHECKING = "checking"
    CALIBRATING = "calibrating"
    TRAINING = "training"
    SELECTING = "selecting"
    RESTING = "resting"
    TESTING = "testing"
    FAULT = "fault"  # a fault has ended an activity, or keeps a box on duty from listening


@dataclass
class View:
    state: State = State.WAITING
    message: str = _STARTING  # goes to the log too, so it never holds the listener's words
    notice: str | None = None
    progress: float | None = None
    cue: str | None = None  # the sound that the listener has been asked to attend to
    question: Question | None = None
    labels: dict[str, str] = field(default_factory=dict)  # by stimulus, as is `probabilities`
    probabilities: dict[str, float] = field(default_factory=dict)
    said: deque[str] = field(default_factory=lambda: deque(maxlen=20))

    def show(self, state: State, message: str) -> None:
        self.state, self.message = state, message
        self.progress = self.cue = self.question = None
        self.labels, self.probabilities = {}, {}
