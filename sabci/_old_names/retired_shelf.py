"""The first release's `Shelf`: the state folder's writer, loader and poller as one object."""

from collections.abc import Callable
from datetime import date
from types import SimpleNamespace

from appliance.config.schema import Config
from appliance.daemon._state.loader import SetupLoader
from appliance.daemon._state.poller import SetupPoller
from appliance.daemon._state.writer import StateWriter
from appliance.daemon.box import Box
from appliance.daemon.worker import Defer, Work
from appliance.session.actions import Decided
from appliance.session.events import Event
from appliance.session.setup import Setup
from appliance.storage._history import Day, count_trial, read_days
from appliance.storage.profiles import Profile
from audio_out.speech import Voice
from firmware_bridge.amplifiers.events import AmplifierInfo


class Shelf:
    def __init__(
        self, config: Config, voice: Voice, defer: Defer, post: Callable[[Event], None]
    ) -> None:
        writer = StateWriter(config.state_dir, defer, post)
        loader = SetupLoader(config, voice, writer.save_json)
        poller = SetupPoller(loader, writer, defer, post)
        self._of: Box | SimpleNamespace = SimpleNamespace(
            writer=writer, loader=loader, poller=poller
        )
        self.state_dir = config.state_dir

    @property
    def days(self) -> list[Day]:
        return read_days(self._of.loader.profile())

    @property
    def listeners(self) -> list[str]:
        return self._of.loader.listeners

    @property
    def model_notice(self) -> str | None:
        return self._of.loader.model_notice

    def load(self) -> Setup:
        return self._of.loader.load()

    def offer(self, setup: Setup) -> None:
        self._of.poller.offer(setup)

    def reload(self) -> None:
        self._of.poller.reload()

    def look_for_changes(self) -> None:
        self._of.poller.look_for_changes()

    def change_listener(self, code: str) -> None:
        self._of.poller.change_listener(code)

    def store(self, write: Work, *, reload: bool = False) -> None:
        (self._of.poller.change if reload else self._of.writer.store)(write)

    def remember_amplifier(self, info: AmplifierInfo) -> None:
        self._of.writer.remember_amplifier(info)

    def count(self, profile: Profile, decided: Decided) -> None:
        selected, seconds = decided.stimulus is not None, decided.seconds
        self.store(lambda: count_trial(profile, date.today(), selected=selected, seconds=seconds))


def shelf_of(box: Box) -> Shelf:
    shelf = Shelf.__new__(Shelf)
    shelf._of, shelf.state_dir = box, box.writer.state_dir
    return shelf
