"""The EEG as the session sees it: graded, lined up with the stimuli, recorded and scored."""

from collections import deque
from collections.abc import Callable

from appliance.session.actions import (
    Action,
    CloseRecording,
    OpenRecording,
    RecordSamples,
    RecordStimulus,
    Task,
)
from firmware_bridge.amplifiers.events import AmplifierInfo, Samples
from models.box._listener.repair import facing
from models.box.model_file import Model
from models.box.quality import Grades, SignalCheck, usable
from models.box.scorer import EpochScore, Scorer

_Record = Callable[[Samples], None]  # takes a run's samples at once, where an action would queue


class Eeg:
    """One connection to an amplifier.

    A run is the stretch between `begin_run` and `end_run`. Its recording and its scorer start at
    the same sample, so that `sabci score` repeats the scores that the box saw.
    """

    def __init__(
        self, amplifier: AmplifierInfo, do: Callable[[Action], None], record: _Record | None = None
    ) -> None:
        self.amplifier = amplifier
        self._do = do
        self._record = record or (lambda samples: do(RecordSamples(samples)))
        self._check = SignalCheck(amplifier.channels, amplifier.rate_hz, amplifier.limit_uv)
        self._latest: Samples | None = None
        self._judged: tuple[Grades | None, bool] = None, False
        self._count = 0
        self._run_start = 0
        self._scorer: Scorer | None = None
        self._recording = False
        self._unwritten: deque[RecordStimulus] = deque()
        self.run: tuple[Task, Model | None, bool] | None = None  # as given to `begin_run`
        self.run_id = object()  # a new one for each run

    def push(self, samples: Samples) -> None:
        self._latest = samples
        self._count = samples.first_index + len(samples.valid)
        self._check.push(samples.samples_uv, samples.valid)
        if self._scorer is not None:
            self._scorer.push(samples.samples_uv, samples.valid)
        if self._recording:
            self._record(samples)
            # A row waits for its sample, so that no event lies beyond the end of the recording.
            recorded = self._count - self._run_start
            while self._unwritten and self._unwritten[0].onset_index < recorded:
                self._do(self._unwritten.popleft())

    def grades(self) -> Grades | None:
        return self._check.grades()

    @property
    def is_usable(self) -> bool:
        if (grades := self.grades()) is not self._judged[0]:  # they change once a second
            self._judged = grades, grades is not None and usable(grades)
        return self._judged[1]

    def begin_run(self, task: Task, model: Model | None, *, record: bool = True) -> None:
        self.end_run()
        self._run_start = self._count
        if model is not None:
            self._scorer = Scorer(facing(model, self.amplifier.negated), self.amplifier.channels)
        self._recording = record
        self.run, self.run_id = (task, model, record), object()
        if record:
            self._do(OpenRecording(task, self.amplifier, self._mains_hz()))

    def end_run(self) -> None:
        if self._recording:
            self._do(CloseRecording())
        self._scorer, self._recording, self.run = None, False, None
        self._unwritten.clear()

    def mark(
        self, tag: int, onset_s: float, trial: int, stimulus: str, target: int | None, void: bool
    ) -> None:
        assert self._latest is not None
        onset_index = max(round(self._latest.index_at(onset_s)) - self._run_start, 0)
        if self._scorer is not None:
            self._scorer.mark(tag, onset_index, stimulus)
        if self._recording:
            self._unwritten.append(RecordStimulus(onset_index, trial, stimulus, target, void))

    def collect(self) -> list[EpochScore]:
        return [] if self._scorer is None else self._scorer.collect()

    def _mains_hz(self) -> float | None:
        """The frequency of the hum, where it is plain to see."""
        if (levels := self._check.levels()) is None:
            return None
        at_50_uv, at_60_uv = levels.mains_50_uv.sum(), levels.mains_60_uv.sum()
        return 50.0 if at_50_uv > 1.5 * at_60_uv else 60.0 if at_60_uv > 1.5 * at_50_uv else None
