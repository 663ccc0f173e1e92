"""Carries out the session's recording actions."""

import math
from pathlib import Path

from appliance.session.actions import (
    CloseRecording,
    OpenRecording,
    RecordAction,
    RecordNote,
    RecordSamples,
    RecordStimulus,
)
from appliance.session.setup import Setup
from appliance.storage.recorder import Recorder
from firmware_bridge.amplifiers.events import Samples

RETELL_AFTER_S = 3600.0
USE_LEAVES_FREE_BYTES = 100_000_000  # for the listener's text, a calibration and a new model


class Recordings:
    def __init__(self, config_text: str, *, blocking: bool) -> None:
        self.latest: Recorder | None = None
        self._config_text = config_text
        self._blocking = blocking
        self._open: Recorder | None = None
        self._samples = 0
        self._told_s: dict[str, float] = {}

    @property
    def path(self) -> Path | None:
        return None if self.latest is None else self.latest.path

    @property
    def is_failing(self) -> bool:
        """Whether the latest recording lacks samples that the disk refused."""
        return self.latest is not None and self.latest._is_short

    def add_samples(self, samples: Samples) -> None:
        if self._open is not None:
            self._open.samples(samples.samples_uv, samples.valid)
            self._samples += len(samples.valid)

    def perform(self, action: RecordAction, setup: Setup) -> None:
        if isinstance(action, OpenRecording):
            self._begin(action, setup)
        if self._open is None:
            return
        match action:
            case RecordSamples(samples):
                self.add_samples(samples)
            case RecordStimulus(onset_index, trial, stimulus, target, void):
                self._open.stimulus(
                    onset_index,
                    len(setup.stimuli.pcm[stimulus]) / setup.audio.rate_hz,
                    trial,
                    stimulus,
                    target,
                    azimuth_deg=setup.stimuli.azimuth_deg[stimulus],
                    void=void,
                )
            case RecordNote(kind, details):
                self._open.note(max(self._samples - 1, 0), kind, **details)
            case CloseRecording():
                self._open.close(wait=self._blocking)
                self._open = None

    def new_problem(self, now_s: float) -> str | None:
        """What ails the recorder, unless that was told lately."""
        problem = None if self.latest is None else self.latest.problem
        if problem is None or now_s - self._told_s.get(problem, -math.inf) < RETELL_AFTER_S:
            return None
        self._told_s[problem] = now_s if self._open else math.inf
        return problem

    def close(self) -> None:
        if self.latest is not None:
            self.latest.close(wait=True)

    def _begin(self, action: OpenRecording, setup: Setup) -> None:
        self._samples, self._told_s = 0, {}
        self._open = self.latest = Recorder(
            setup.profile.recordings_dir,
            setup.profile.code,
            action.task,
            action.amplifier.channels,
            action.amplifier.rate_hz,
            preset=setup.preset.name,
            config_text=self._config_text,
            model_sha256=None if setup.model is None else setup.model.sha256,
            amplifier=action.amplifier.kind,
            mains_hz=action.mains_hz,
            on_screen=setup.on_screen,
            negated=action.amplifier.negated,
            reserve_bytes=USE_LEAVES_FREE_BYTES if action.task == "use" else 0,
            blocking=self._blocking,
        )
