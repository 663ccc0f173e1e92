"""How a preset on the screen fits the session that was made for sounds."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from appliance.presets._words import sound_words
from appliance.presets.schema import Preset
from appliance.presets.stimuli import StimulusSet
from appliance.screen.scene import Caption
from appliance.session.setup import Setup
from appliance.session.view import View
from audio_out.settings import AudioSettings


class Screen(Protocol):
    """The window on the box; a bare slideshow in simulated time."""

    def queue(self, tag: int, stimulus: str, after_s: float | None = None) -> None: ...

    def silence(self) -> None: ...

    def set_caption(self, caption: Caption) -> None: ...


def make_displays(preset: Preset, audio: AudioSettings) -> StimulusSet:
    """To the session, a display is a stimulus that lasts as long and makes no sound."""
    silence = np.zeros((round(preset.ring.display_s * audio.rate_hz), audio.channels), np.float32)
    return StimulusSet(
        names=preset.names,
        pcm=dict.fromkeys(preset.names, silence),
        descriptions={
            each.name: sound_words(each.description or each.name) for each in preset.stimuli
        },
        azimuth_deg=dict.fromkeys(preset.names),
        spacing_s=preset.spacing_s,
        warnings=(),
    )


def caption_for(view: View, setup: Setup, translate: Callable[[str], str] = str) -> Caption:
    cue = {view.cue: setup.stimuli.descriptions[view.cue]} if view.cue else {}
    first, second = (translate((view.labels or cue).get(name, "")) for name in setup.stimuli.names)
    return Caption((first, second), setup.dialogue.text if view.labels else "")
