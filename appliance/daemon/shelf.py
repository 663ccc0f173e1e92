"""Everything that the box reads from or writes to its state folder, off the session's thread."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path

import msgspec

from appliance.config.schema import Config
from appliance.daemon.history import Day, count_trial, read_days
from appliance.daemon.trainer import training_is_installed
from appliance.daemon.worker import Defer, Work
from appliance.errors import ApplianceError
from appliance.menus._phrase_book import PhraseBook, listeners_menu
from appliance.menus.dialogue import Dialogue
from appliance.menus.loader import load_menu
from appliance.presets.loader import load_preset
from appliance.presets.stimuli import make_stimuli
from appliance.screen.stage import make_displays
from appliance.session._parts import Part
from appliance.session.actions import Decided
from appliance.session.events import Event, Notice, Prepared, Trouble
from appliance.session.setup import Setup
from appliance.storage._judges_memory import read_judges_memory
from appliance.storage.files import write_json
from appliance.storage.model_store import ModelStore
from appliance.storage.profiles import Profile, find_profile, listener_codes
from audio_out.errors import AudioError
from audio_out.speech import Voice
from firmware_bridge.amplifiers.events import AmplifierInfo
from models.errors import ModelError
from sabci._text import tr

MENDABLE = (ApplianceError, AudioError, ModelError, OSError)
CANNOT_LOAD = tr("The listener's files cannot be read. Please call whoever looks after the box.")
CANNOT_SAVE = tr("I cannot save to the disk. It may be full.")
_SMALL_MENU = "small"

log = logging.getLogger(__name__)


class Shelf:
    def __init__(
        self, config: Config, voice: Voice, defer: Defer, post: Callable[[Event], None]
    ) -> None:
        self.days: list[Day] = []
        self.listeners: list[str] = []
        self.model_notice: str | None = None
        self._config = config
        self.state_dir = config.state_dir
        self._preset = load_preset(config.session.chosen_preset)
        self._voice = voice
        self._defer = defer
        self._post = post
        self._dialogues: dict[str, Dialogue] = {}
        self._loaded: tuple[str, str | None] | None = None
        self._listener: str | None = None  # once changed, it holds even if the disk is full
        self._looking = False
        self.saving_fails = False

    def load(self) -> Setup:
        """Read the active listener's setup. Blocks, and raises what is wrong."""
        config, profile = self._config, find_profile(self.state_dir, self._listener)
        preferences, store = profile.preferences(), ModelStore(profile.models_dir)
        if self._preset.modality == "screen":
            stimuli = make_displays(self._preset, config.audio)
        else:
            stimuli = make_stimuli(
                self._preset, config.audio, self._voice, preferences.hearing_limit_hz
            )
        if profile.code not in self._dialogues:  # it holds text that may not be on disk yet
            self._dialogues[profile.code] = Dialogue(
                config.session.menu,
                len(stimuli.names),
                profile,
                language=config.speech.language,
                uniform_prior=not config.session.predict_text,
                save=self._save,
                letter_words=config.session.letter_words,
            )
        slots = len(stimuli.names)
        menu, is_small = (
            listeners_menu(config.session.menu, slots, profile, config.speech.language),
            False,
        )
        if preferences.small_menu:
            with suppress(ApplianceError):  # it may need more sounds than the preset has
                menu, is_small = load_menu(_SMALL_MENU, slots, config.speech.language), True
        self._voice.speak_for(profile.folder)
        self._voice.render_ahead((item.label for item in menu.walk()), personal=False)
        statements = (item.say for item in menu.walk() if item.say)
        self._voice.render_ahead(statements, role="statement", personal=False)
        lineage = store._lineage()
        loaded = profile.code, store.active_name()
        model, self.model_notice = store.load_active()
        self.days, self.listeners = read_days(profile), listener_codes(self.state_dir)
        if self._loaded not in (None, loaded):
            log.info("Listener %s, model %s.", *loaded)
        self._loaded = loaded
        return Setup(
            profile,
            self._preset,
            config.audio,
            stimuli,
            self._dialogues[profile.code],
            model,
            can_train=config.session.train_on_box and training_is_installed(),
            volume=config.audio.volume if preferences.volume is None else preferences.volume,
            menu=menu,
            judges_memory=read_judges_memory(profile),
            lineage=lineage,
            small_menu=is_small,
        )

    def phrase_book(self, profile: Profile, slots: int) -> PhraseBook:
        return PhraseBook(self._config.session.menu, slots, profile, self._config.speech.language)

    def forget(self, profile: Profile) -> None:
        """Drop the listener's spelt text from memory."""
        self._dialogues.pop(profile.code, None)

    def offer(self, setup: Setup) -> None:
        self._post(Prepared(setup))
        if self.model_notice:
            self._post(Notice(self.model_notice))

    def reload(self) -> None:
        """Blocks, so it belongs on a worker."""
        try:
            self.offer(self.load())
        except MENDABLE as error:
            self._loaded = None
            self._post(Trouble(Part.SETUP, str(error), CANNOT_LOAD))

    def look_for_changes(self) -> None:
        """Pick up another listener, or a model that was installed or rolled back."""
        if not self._looking:
            self._looking = True
            self._defer(self._look)

    def change_listener(self, code: str) -> None:
        self._listener = code
        self.saving_fails = False  # so that this failure is told too
        self.store(lambda: find_profile(self.state_dir, code).activate(), reload=True)

    def store(self, write: Work, *, reload: bool = False) -> None:
        self._defer(partial(self._write, write))
        if reload:
            self._defer(self.reload)

    def remember_amplifier(self, info: AmplifierInfo) -> None:
        """`sabci model install` checks a new model against this."""
        facts = {"format_version": 1, "channels": info.channels, "rate_hz": info.rate_hz}
        self._save(self.state_dir / "amplifier.json", facts)

    def count(self, profile: Profile, decided: Decided) -> None:
        def write() -> None:
            selected = decided.stimulus is not None
            self.days = count_trial(
                profile, date.today(), selected=selected, seconds=decided.seconds
            )

        self.store(write)

    def _save(self, path: Path, value: object) -> None:
        self.store(partial(write_json, path, msgspec.to_builtins(value)))

    def _write(self, write: Work) -> None:
        try:
            write()
        except MENDABLE as error:
            if not self.saving_fails:
                self._post(Notice(CANNOT_SAVE, detail=str(error)))
            self.saving_fails = True
        else:
            self.saving_fails = False

    def _look(self) -> None:
        try:
            profile = find_profile(self.state_dir, self._listener)
            same = self._loaded == (profile.code, ModelStore(profile.models_dir).active_name())
        except MENDABLE:
            same = False  # loading again names the cause
        if not same:
            self.reload()
        self._looking = False
