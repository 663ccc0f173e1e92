"""The whole box and a virtual listener, faster than real time.

Only the threads and the devices are missing. The mixer, the amplifier's bytes and driver, the
session, the recorder, the model and the output pins are those of the daemon.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from appliance.config.schema import Config
from appliance.daemon import requests
from appliance.daemon.box import Box, Parts
from appliance.errors import ApplianceError
from appliance.menus.dialogue import Dialogue
from appliance.menus.question import Question
from appliance.presets.loader import load_preset
from appliance.session.events import Event
from appliance.session.setup import Setup
from appliance.simulation.brain import Brain, Traits
from appliance.simulation.card import SimulatedCard
from appliance.simulation.listener import VirtualListener
from appliance.simulation.viewer import SimulatedScreen, VirtualViewer
from audio_out.events import CardReady
from audio_out.settings import AudioSettings
from firmware_bridge.amplifiers.acquisition import Acquisition
from firmware_bridge.emulators import make_emulator
from firmware_bridge.outputs.bank import OutputBank
from firmware_bridge.pins.factory import open_pins
from firmware_bridge.pins.settings import GpioSettings

STEP_S = 0.1
LONGEST_ACTIVITY_S = 3 * 3600

Wish = Callable[[Dialogue, Question], int | None]  # the slot to attend to, if any


class World:
    """The listener follows cues while `obeys_cues`, and answers questions as `wish` says."""

    def __init__(
        self,
        config: Config,
        *,
        seed: int = 0,
        traits: Traits | None = None,
        room: AudioSettings | None = None,
        background: Iterator[NDArray[np.float64]] | None = None,
        render: bool = True,
    ) -> None:
        self.now_s = 0.0
        self.obeys_cues = True
        self.wish: Wish = lambda dialogue, question: None
        self.watchers: list[Callable[[Mapping[str, Any]], None]] = []
        self.card = SimulatedCard(config.audio, render=render)
        room_card = config.audio.room_card
        self.room_card = SimulatedCard(room_card, render=render) if room_card else None
        self.first_hour = 12.0  # on the box's clock, at time 0
        preset = load_preset(config.session.chosen_preset)
        on_screen = preset.modality == "screen"
        self.screen = SimulatedScreen(preset, config.screen, seed) if on_screen else None
        self.pins = open_pins(GpioSettings(backend="virtual"))
        self.outputs = OutputBank(config.outputs, self.pins)
        self._inbox: deque[Event] = deque([CardReady()])
        parts = Parts(
            self.card,
            self.outputs,
            self.post,
            self._publish,
            _at_once,
            _at_once,
            real_time=False,
            screen=self.screen,
            room=self.room_card,
            hour=lambda: (self.first_hour + self.now_s / 3600) % 24,
        )
        self.box = Box(config, _as_text(config), parts, seed)
        self.view = self.box.session.view
        self.spoken = self.box.sound.spoken
        setup = self.box.loader.load()
        self.box.poller.offer(setup)

        self._emulator = make_emulator(config.amplifier.kind)
        self._acquisition = Acquisition(config.amplifier)
        info = self._emulator.info
        brain = Brain(
            config.amplifier.channels or info.channels, info.rate_hz, seed, traits, background
        )
        self.listener = VirtualListener(brain, setup.stimuli, room or config.audio)
        self._viewer = VirtualViewer(brain, preset, seed)
        self._question: Question | None = None
        self._asked_wish: Wish = self.wish
        self._wanted: str | None = None
        self.run_until(lambda: self.box.session.eeg is not None, limit_s=10)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.box.close(self.now_s)
        self.outputs.close()
        self.pins.close()

    @property
    def setup(self) -> Setup:
        return self.box.session.context.setup

    def post(self, event: Event) -> None:
        self._inbox.append(event)

    def request(self, command: str, value: object = None, **more: object) -> dict[str, Any]:
        """As `sabci ctl`."""
        return requests.answer(self.box, {"command": command, "value": value, **more}, self.now_s)

    def run(self, command: str, each_step: Callable[[], None] = lambda: None) -> None:
        """Start an activity that ends by itself, and see it through."""
        reply = self.request(command)
        if not reply["ok"]:
            raise ApplianceError(reply["message"])
        end_s = self.now_s + LONGEST_ACTIVITY_S
        while self.box.session.busy:
            if self.now_s > end_s:
                raise ApplianceError(f"The box is stuck: {self.view.message}")
            self.step()
            each_step()

    def run_until(self, done: Callable[[], object], limit_s: float) -> bool:
        end_s = self.now_s + limit_s
        while not done():
            if self.now_s >= end_s:
                return False
            self.step()
        return True

    def step(self, duration_s: float = STEP_S) -> None:
        self._deliver()
        # Unrounded, the sum falls short after some hours, and every sample then comes one late.
        self.now_s = round(self.now_s + duration_s, 9)
        self.outputs.tick(self.now_s)
        self.outputs.beat(self.now_s)
        self._turn_attention()
        self._inbox.extend(self.card.play_until(self.now_s, self.listener, self.setup.stimuli))
        if self.room_card:
            self.room_card.play_to_the_room(self.now_s)
        if self.screen:
            self._inbox.extend(
                self.screen.show_until(self.now_s, self._viewer, self.listener.attending)
            )
        brain = self.listener.brain
        due = int(self.now_s * brain.rate_hz + 1e-6) + 1 - brain.samples_read
        samples_uv = self.listener.eeg(brain.samples_read / brain.rate_hz, due)
        self._inbox.extend(self._acquisition.feed(self._emulator.encode(samples_uv), self.now_s))
        self._deliver()
        self.box.tick(self.now_s)

    def _deliver(self) -> None:
        while self._inbox:
            self.box.handle(self._inbox.popleft(), self.now_s)

    def _turn_attention(self) -> None:
        question = self.view.question
        if question is not self._question or self.wish is not self._asked_wish:
            self._question, self._asked_wish = question, self.wish
            slot = None if question is None else self.wish(self.setup.dialogue, question)
            self._wanted = None if slot is None else self.setup.stimuli.names[slot]
        self.listener.attending = (self.obeys_cues and self.view.cue) or self._wanted

    def _publish(self, message: Mapping[str, object]) -> None:
        for watcher in self.watchers:
            watcher(message)


def _at_once(work: Callable[[], object]) -> None:
    work()


def _as_text(config: Config) -> str:
    import tomlkit

    def without_none(table: dict[str, Any]) -> dict[str, Any]:
        kept = {key: value for key, value in table.items() if value is not None}
        return {key: without_none(v) if isinstance(v, dict) else v for key, v in kept.items()}

    table = without_none(msgspec.to_builtins(config, enc_hook=str))
    return "# Simulated: the EEG is a virtual listener's.\n" + tomlkit.dumps(table)
