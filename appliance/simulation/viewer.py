"""The virtual viewer, and the screen in simulated time that they look at."""

import math

import numpy as np

from appliance.config.screen import ScreenSettings
from appliance.presets.schema import Preset
from appliance.screen.scene import Caption, Digit, colours
from appliance.screen.slideshow import Slideshow
from appliance.simulation.brain import Brain
from audio_out.events import Played

FRAME_S = 1 / 60
P1_UV = 3.0
N1_UV = -4.0
P3_UV = 3.0
# Three displays then give the side about 85 % of the time, as for the study's better participants.
N2PC_UV = -6.0
N2PC_S = 0.275
LATENCY_JITTER_S = 0.015
AMPLITUDE_JITTER = 0.3


class VirtualViewer:
    """Looks for a colour among the digits, and knows nothing of the display's name."""

    def __init__(self, brain: Brain, preset: Preset, seed: int = 0) -> None:
        self._brain = brain
        self._colours = colours(preset)
        self._rng = np.random.default_rng(seed)
        self._any_display_uv = brain.wave(P1_UV, 0.1, 0.02, (0, -0.9), 0.6)
        self._any_display_uv += brain.wave(N1_UV, 0.17, 0.025, (0, -0.8), 0.6)

    def see(self, onset_s: float, digits: tuple[Digit, ...], attending: str | None) -> None:
        brain = self._brain
        brain.evoke(onset_s, self._any_display_uv)
        for digit in digits:
            if attending and digit.colour == self._colours[attending]:
                opposite = (-math.copysign(0.65, digit.x_deg), -0.7)
                latency_s = self._rng.normal(N2PC_S, LATENCY_JITTER_S)
                response_uv = brain.wave(N2PC_UV, latency_s, 0.04, opposite, 0.4)
                response_uv += brain.wave(P3_UV, 0.45, 0.08, (0, -0.35), 0.55)
                gain = brain.traits.strength * self._rng.normal(1, AMPLITUDE_JITTER)
                brain.evoke(onset_s, gain * response_uv)


class SimulatedScreen:
    """The real slideshow, flipped sixty times a second. Frame 0 shows at time 0."""

    def __init__(self, preset: Preset, settings: ScreenSettings, seed: int = 0) -> None:
        self.delay_s = 0.0  # between the flip and the light, whether or not the box knows of it
        self._slideshow = Slideshow(preset, settings.latency_s, seed)
        self._now_s = 0.0
        self._digits: tuple[Digit, ...] = ()

    @property
    def caption(self) -> Caption:
        return self._slideshow.caption

    def queue(self, tag: int, stimulus: str, after_s: float | None = None) -> None:
        self._slideshow.queue(tag, stimulus, after_s)

    def silence(self) -> None:
        self._slideshow.silence()

    def set_caption(self, caption: Caption) -> None:
        self._slideshow.caption = caption

    def show_until(
        self, now_s: float, viewer: VirtualViewer, attending: str | None
    ) -> list[Played]:
        reports = []
        while self._now_s < now_s:
            digits = self._slideshow.scene(self._now_s).digits
            flip_s = math.ceil(self._now_s / FRAME_S) * FRAME_S
            if digits and not self._digits:
                viewer.see(flip_s + self.delay_s, digits, attending)
            self._digits = digits
            reports.append(self._slideshow.flipped(flip_s))
            self._now_s = min(self._slideshow.next_change_s(self._now_s), now_s)
        return [played for played in reports if played]
