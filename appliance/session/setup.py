"""All that a session needs from disk for one listener. It changes only between trials."""

from dataclasses import dataclass, field

from appliance.menus.dialogue import Dialogue
from appliance.menus.tree import Menu
from appliance.presets.loader import Preset
from appliance.presets.stimuli import StimulusSet
from appliance.storage.model_store import _Lineage
from appliance.storage.profiles import Profile
from audio_out.settings import AudioSettings
from models.box.model_file import Model


@dataclass(frozen=True)
class Setup:
    profile: Profile
    preset: Preset
    audio: AudioSettings
    stimuli: StimulusSet
    dialogue: Dialogue
    model: Model | None
    can_train: bool
    volume: float
    menu: Menu | None = None  # with the listener's phrases, for the dialogue to take up
    judges_memory: dict[str, object] = field(default_factory=dict)
    lineage: _Lineage = field(default_factory=_Lineage)
    small_menu: bool = False  # in place of the configured one

    @property
    def on_screen(self) -> bool:
        return self.preset.modality == "screen"
