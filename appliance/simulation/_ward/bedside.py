"""The simulated box at the bed of one of the ward's listeners."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from appliance.config.schema import Config
from appliance.menus.question import Question, used_slots
from appliance.presets.loader import load_preset
from appliance.simulation._ward import rest
from appliance.simulation._ward.cohort import DAILY_GAIN_SPREAD, DAILY_LATENCY_SPREAD_S, Patient
from appliance.simulation._ward.conduct import Conduct
from appliance.simulation.background import background_blocks
from appliance.simulation.brain import Traits
from appliance.simulation.world import World
from firmware_bridge.emulators import make_emulator


class Bedside(World):
    """Day 0 is that of the calibration. On any other the response differs, and eyes are closed.

    `slips` has an entry for each decision: whether the listener had mixed up the meaning.
    """

    def __init__(
        self, config: Config, patient: Patient, *, seed: int = 0, day: int = 0, render: bool = True
    ) -> None:
        self.patient = patient
        self.slips: list[bool] = []
        self._seed = 1000 * seed + patient.seed
        self._sounds = [one.name for one in load_preset(config.session.chosen_preset).stimuli]
        self._asked: Question | None = None
        info = make_emulator(config.amplifier.kind).info
        channels = tuple(config.amplifier.channels or info.channels)
        noise_seed = 1000 * self._seed + day
        blocks = background_blocks(channels, info.rate_hz, noise_seed)
        real = rest.real_rest(patient.real_eeg) if patient.real_eeg else None
        self.has_real_eeg = False
        if real and (tuple(real[0].channels), real[0].rate_hz) == (channels, info.rate_hz):
            self.has_real_eeg = True
            blocks = rest.endless(lambda: real[self.day > 0], noise_seed)
        blocks = rest.with_sleep(
            blocks, lambda: self.conduct.asleep, channels, info.rate_hz, noise_seed
        )
        traits = self._wake(day, 0.0)
        super().__init__(config, seed=noise_seed, traits=traits, background=blocks, render=render)
        self.watchers.append(self._hear)

    def describe(self) -> str:
        background = "real" if self.has_real_eeg else "simulated"
        return f"the virtual listener {self.patient.name}, with {background} background EEG,"

    def next_day(self) -> None:
        """The box's clock does not jump."""
        self.listener.brain.traits = self._wake(self.day + 1, self.now_s)

    def _wake(self, day: int, now_s: float) -> Traits:
        patient, self.day = self.patient, day
        self.conduct = Conduct(patient, [self._seed, day], now_s)
        gain, delay = np.random.default_rng([self._seed, day, 3]).normal(size=2) * (day > 0)
        strength = patient.real_strength if self.has_real_eeg else patient.strength
        return Traits(
            strength=strength * math.exp(DAILY_GAIN_SPREAD * gain),
            salience={self._sounds[patient.striking_slot % len(self._sounds)]: patient.salience},
            latency_s=DAILY_LATENCY_SPREAD_S * delay,
            recovery_s=patient.recovery_s,
        )

    def _turn_attention(self) -> None:
        super()._turn_attention()
        self.listener.attending = self.sway(self.now_s, self.listener.attending, self.view.question)

    def sway(self, now_s: float, meant: str | None, question: Question | None) -> str | None:
        """The sound that gets the attention which was meant for `meant`."""
        if question is not None and question is not self._asked:
            offered = [self._sounds[slot] for slot in used_slots(question.options)]
            self.conduct.hear_question(meant, offered)
        self._asked = question
        attending = self.conduct.attend(now_s, meant)
        self.listener.brain.vigour = self.conduct.vigour
        return attending

    def _hear(self, message: Mapping[str, Any]) -> None:
        if message["event"] == "decision":
            self.slips.append(self.conduct.slipped)
            self.conduct.hear_decision(self.now_s, answered=message["stimulus"] is not None)
