"""What the session asks for. `appliance.daemon.box` carries each one out, without waiting."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from appliance.storage._transcript import Kind
from firmware_bridge.amplifiers.events import AmplifierInfo, Samples
from firmware_bridge.outputs.command import Command

Task = Literal["calibration", "use", "check"]
# A prompt is for the listener alone. The others go to the room as well.
_Role = Literal["prompt", "statement", "notice", "alarm"]


@dataclass(frozen=True)
class Present:
    """One of the preset's stimuli, `after_s` after the last onset, or else once all is quiet."""

    tag: int
    stimulus: str
    after_s: float | None


@dataclass(frozen=True)
class Play:
    """As `Present`, for any other sound."""

    tag: int
    pcm: NDArray[np.float32]
    after_s: float | None


@dataclass(frozen=True)
class Say:
    tag: int
    text: str
    loudspeaker: int | None = None  # else from straight ahead
    role: _Role = "prompt"


@dataclass(frozen=True)
class Silence:
    """Drop all that has been queued, speech included."""


@dataclass(frozen=True)
class _Dim:
    """Play more softly to the listener, as for the offers of the night."""

    on: bool


@dataclass(frozen=True)
class _ChangeVolume:
    louder: bool


@dataclass(frozen=True)
class ReleaseOutputs:
    """Let commands through, until `HaltOutputs`."""


@dataclass(frozen=True)
class HaltOutputs:
    """Set every output neutral, and keep it so. Only the call for help still passes."""


@dataclass(frozen=True)
class _EndDuty:
    """As `HaltOutputs`, and end a call that is under way."""


@dataclass(frozen=True)
class _ShowListening:
    on: bool


@dataclass(frozen=True)
class CheckWiring:
    """Give notice of each of these switches that no output has."""

    switches: tuple[str, ...]


@dataclass(frozen=True)
class Arm:
    armed: bool


@dataclass(frozen=True)
class Emit:
    command: Command
    question: str | None = None  # the caregiver's, if this answers one
    on_pins: bool = True  # or it closes no switch of its name


@dataclass(frozen=True)
class Decided:
    """A question was answered with `stimulus`, or went unanswered."""

    trial: int
    stimulus: str | None
    label: str | None
    confidence: float
    seconds: float
    question: str | None = None  # the caregiver's


@dataclass(frozen=True)
class _Said:
    """A line of the transcript. An answer without `text` is "no answer"."""

    kind: Kind
    text: str | None
    question: str | None = None
    name: str | None = None  # of an answer, as the caregiver offered it


@dataclass(frozen=True)
class OpenRecording:
    task: Task
    amplifier: AmplifierInfo
    mains_hz: float | None


@dataclass(frozen=True)
class RecordSamples:
    samples: Samples


@dataclass(frozen=True)
class RecordStimulus:
    onset_index: int
    trial: int
    stimulus: str
    target: int | None
    void: bool


@dataclass(frozen=True)
class RecordNote:
    kind: str
    details: Mapping[str, object]


@dataclass(frozen=True)
class CloseRecording:
    """Harmless when none is open."""


@dataclass(frozen=True)
class Train:
    """Fit a model to the last recording and install it; answered by `Trained`."""

    occasion: Literal["calibration", "repair"] = "calibration"
    last_look: bool = True  # else the recording goes on if there is not yet enough


@dataclass(frozen=True)
class CancelTraining:
    """Harmless when none is running."""


@dataclass(frozen=True)
class Store:
    """Run `write` away from the session's thread, then load the setup again if asked."""

    write: Callable[[], object]
    reload: bool = False


@dataclass(frozen=True)
class _Prepare:
    """Run `work` away from the session's thread, and not behind the disk."""

    work: Callable[[], object]


SoundAction = Present | Play | Say | Silence | _Dim
OutputAction = ReleaseOutputs | HaltOutputs | _EndDuty | _ShowListening | CheckWiring | Arm | Emit
RecordAction = OpenRecording | RecordSamples | RecordStimulus | RecordNote | CloseRecording
SlowAction = Decided | _Said | _ChangeVolume | Train | CancelTraining | Store | _Prepare
Action = SoundAction | OutputAction | RecordAction | SlowAction
