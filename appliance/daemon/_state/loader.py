"""Reads all that a session needs for one listener. It blocks, so call it on the disk's thread."""

import logging
from contextlib import suppress

from appliance.config.schema import Config
from appliance.daemon._performers.trainer import training_is_installed
from appliance.errors import ApplianceError
from appliance.menus._phrase_book import PhraseBook, listeners_menu
from appliance.menus.dialogue import Dialogue
from appliance.menus.loader import load_menu
from appliance.menus.speller.notebook import Save
from appliance.menus.tree import Menu
from appliance.presets.loader import load_preset
from appliance.presets.stimuli import StimulusSet, make_stimuli
from appliance.screen.stage import make_displays
from appliance.session.setup import Setup
from appliance.storage._judges_memory import read_judges_memory
from appliance.storage.model_store import ModelStore
from appliance.storage.profiles import Profile, find_profile, listener_codes
from audio_out.speech import Voice

_SMALL_MENU = "small"

log = logging.getLogger(__name__)


class SetupLoader:
    def __init__(self, config: Config, voice: Voice, save: Save) -> None:
        self.listener: str | None = None  # once changed, it holds even if the disk is full
        self.listeners: list[str] = []
        self.model_notice: str | None = None
        self._config = config
        self._preset = load_preset(config.session.chosen_preset)
        self._voice = voice
        self._save = save
        self._dialogues: dict[str, Dialogue] = {}  # they hold text that may not be on disk yet
        self._loaded: tuple[str, str | None] | None = None  # the listener, and the model

    def profile(self) -> Profile:
        return find_profile(self._config.state_dir, self.listener)

    def is_current(self) -> bool:
        """Whether the listener and the model on disk are those last loaded."""
        profile = self.profile()
        return self._loaded == (profile.code, ModelStore(profile.models_dir).active_name())

    def load(self) -> Setup:
        """Raises what is wrong."""
        before, self._loaded = self._loaded, None
        config, profile = self._config, self.profile()
        preferences, store = profile.preferences(), ModelStore(profile.models_dir)
        stimuli = self._stimuli(preferences.hearing_limit_hz)
        dialogue = self._dialogue(profile, len(stimuli.names))
        menu, is_small = self._menu(profile, len(stimuli.names), preferences.small_menu)
        self._render_speech(profile, menu)
        lineage = store._lineage()
        loaded = profile.code, store.active_name()
        model, self.model_notice = store.load_active()
        self.listeners = listener_codes(config.state_dir)
        setup = Setup(
            profile,
            self._preset,
            config.audio,
            stimuli,
            dialogue,
            model,
            can_train=config.session.train_on_box and training_is_installed(),
            volume=config.audio.volume if preferences.volume is None else preferences.volume,
            menu=menu,
            judges_memory=read_judges_memory(profile),
            lineage=lineage,
            small_menu=is_small,
        )
        if before not in (None, loaded):
            log.info("Listener %s, model %s.", *loaded)
        self._loaded = loaded
        return setup

    def phrase_book(self, profile: Profile, slots: int) -> PhraseBook:
        return PhraseBook(self._config.session.menu, slots, profile, self._config.speech.language)

    def forget(self, profile: Profile) -> None:
        """Drop the listener's spelt text from memory."""
        self._dialogues.pop(profile.code, None)

    def _stimuli(self, hearing_limit_hz: float | None) -> StimulusSet:
        if self._preset.modality == "screen":
            return make_displays(self._preset, self._config.audio)
        return make_stimuli(self._preset, self._config.audio, self._voice, hearing_limit_hz)

    def _dialogue(self, profile: Profile, slots: int) -> Dialogue:
        session = self._config.session
        if profile.code not in self._dialogues:
            self._dialogues[profile.code] = Dialogue(
                session.menu,
                slots,
                profile,
                language=self._config.speech.language,
                uniform_prior=not session.predict_text,
                save=self._save,
                letter_words=session.letter_words,
            )
        return self._dialogues[profile.code]

    def _menu(self, profile: Profile, slots: int, wants_small: bool) -> tuple[Menu, bool]:
        """The menu, and whether it is the small one."""
        language = self._config.speech.language
        if wants_small:
            with suppress(ApplianceError):  # it may need more sounds than the preset has
                return load_menu(_SMALL_MENU, slots, language), True
        return listeners_menu(self._config.session.menu, slots, profile, language), False

    def _render_speech(self, profile: Profile, menu: Menu) -> None:
        self._voice.speak_for(profile.folder)
        self._voice.render_ahead((item.label for item in menu.walk()), personal=False)
        statements = (item.say for item in menu.walk() if item.say)
        self._voice.render_ahead(statements, role="statement", personal=False)
