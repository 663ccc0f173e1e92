"""Calibrate, train, install and select, with the virtual listener."""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from appliance.config.schema import Config
from appliance.config.session import SessionSettings
from appliance.errors import ApplianceError
from appliance.menus.dialogue import Dialogue
from appliance.menus.question import Outcome, Question
from appliance.presets.loader import load_preset
from appliance.simulation.intent import Answers, Intent, Speller, answer_ids
from appliance.simulation.world import World
from appliance.storage.model_store import ModelStore
from appliance.storage.profiles import Profile
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.outputs.devices.wheelchair import WheelchairSettings
from firmware_bridge.outputs.settings import OutputSettings
from firmware_bridge.pins.events import Switched

PLAIN_MENU = "sounds"
HEARING_LIMIT_HZ = 16_000.0
PATIENCE_S = 600.0  # for each selection or character, after which the listener gives up


def demo_config(state_dir: Path, session: SessionSettings, amplifier: str = "unicorn") -> Config:
    """A box with the loudspeakers that its preset was made for, and a chair on virtual pins."""
    return Config(
        state_dir=state_dir,
        amplifier=AmplifierSettings(kind=amplifier),
        audio=load_preset(session.chosen_preset).native_audio(),
        session=session,
        outputs=OutputSettings(wheelchair=WheelchairSettings()),
    )


def admit_new_listener(state_dir: Path) -> None:
    """So that a run neither builds on an earlier one in the same folder, nor overwrites it."""
    profiles = (Profile(state_dir, f"virtual{number}") for number in count(1))
    profile = next(profile for profile in profiles if not profile.folder.exists())
    profile.remember(hearing_limit_hz=HEARING_LIMIT_HZ)
    profile.activate()


def calibrate(world: World, each_step: Callable[[], None] = lambda: None) -> Path:
    """Let the box calibrate and train itself. Returns the recording."""
    world.run("calibrate", each_step)
    if world.setup.model is None or world.box.recordings.path is None:
        raise ApplianceError(f"The box has no model: {world.view.message} Try another --seed.")
    return world.box.recordings.path


def copy_model(world: World, destination: Path) -> None:
    folder = world.setup.profile.models_dir
    shutil.copyfile(folder / f"{ModelStore(folder).active_name()}.onnx", destination)


@dataclass
class Conversation:
    """Has the listener answer `trials` questions, or write `text`, and keeps the score.

    There is an entry for each trial: the stimulus in the plain menu, else what it stood for.
    """

    world: World
    trials: int = 12
    text: str | None = None
    seed: int = 0
    intended: list[str] = field(default_factory=list)
    selected: list[str | None] = field(default_factory=list)
    trial_s: list[float] = field(default_factory=list)
    wanted: str | None = None  # in the trial under way
    seconds: float = 0.0  # from Start, pauses and speech included

    def __post_init__(self) -> None:
        dialogue = self.world.setup.dialogue
        self._by_stimulus = self.world.box.session.context.settings.menu == PLAIN_MENU
        self._finished = False
        self._intent: Intent
        if self.text is None:
            ids = answer_ids(dialogue.root)
            picks = np.random.default_rng(self.seed).integers(len(ids), size=self.trials)
            self._intent = Answers(ids[pick] for pick in picks)
        else:
            self._intent = Speller(self.text)
            self._intent.target(dialogue)  # refuses what cannot be spelt

    def run(self, each_step: Callable[[], None] = lambda: None) -> None:
        world = self.world
        world.wish = self._wish
        world.watchers.append(self._watch)
        world.post(Switched("arm", closed=True))
        start_s = world.now_s
        limit_s = PATIENCE_S * (self.trials if self.text is None else len(self.text))
        world.request("start")
        while not self._finished and world.box.session.busy and world.now_s - start_s < limit_s:
            world.step()
            each_step()
        self.seconds = world.now_s - start_s
        world.request("stop")
        world.watchers.remove(self._watch)

    def _wish(self, dialogue: Dialogue, question: Question) -> int | None:
        """Called as each question is put, so the last answer has been spoken in full."""
        slot = self._intent.wanted_slot(dialogue, question)
        option = None if slot is None else question.options[slot]
        if slot is None or option is None or (not self.text and len(self.selected) >= self.trials):
            self._finished, self.wanted = True, None
            return None
        self.wanted = self.world.setup.stimuli.names[slot] if self._by_stimulus else option.label
        return slot

    def _watch(self, message: Mapping[str, Any]) -> None:
        if message["event"] == "selection" and message["kind"] != "switch":
            self._intent.hear(Outcome(answer=message["name"]))
        elif message["event"] == "decision" and self.wanted is not None:
            self.intended.append(self.wanted)
            self.selected.append(message["stimulus" if self._by_stimulus else "label"])
            self.trial_s.append(message["seconds"])
