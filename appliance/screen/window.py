"""The thread that owns the screen. Without a desktop, SDL drives it through the kernel (KMS)."""

import os
import threading
import time
from collections.abc import Callable
from functools import partial

from appliance.config.screen import ScreenSettings
from appliance.errors import ApplianceError
from appliance.presets.schema import Preset
from appliance.screen.scene import Caption
from appliance.screen.slideshow import Slideshow
from appliance.session.events import Trouble
from audio_out._device_thread import DeviceThread
from audio_out.events import Played
from sabci._text import tr

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
os.environ["SDL_NO_SIGNAL_HANDLERS"] = "1"
os.environ["SDL_VIDEO_DOUBLE_BUFFER"] = "1"  # or a flip returns before it has happened

try:
    import pygame

    from appliance.screen.painter import Painter
except ModuleNotFoundError as error:
    raise ApplianceError(
        "This preset needs a screen. Install the extra: pip install '.[screen]', "
        "or on the box, install.sh --with screen."
    ) from error

PART = "screen"
SPOKEN = tr("The screen does not work. Check its cable.")
_BLIND_DRIVERS = ("dummy", "offscreen")
_TURN_S = 0.05
_REOPEN_S = 2.0
_ALIVE_S = 10.0


class Window(DeviceThread):
    """A `Slideshow` on the full screen. Any thread may call it; only `start` and `close` wait."""

    def __init__(
        self, preset: Preset, settings: ScreenSettings, post: Callable[[Played | Trouble], object]
    ) -> None:
        super().__init__("screen", _ALIVE_S)
        self._preset = preset
        self._settings = settings
        self._post = post
        self._slideshow = Slideshow(preset, settings.latency_s)
        self._tried = threading.Event()
        self._fault: str | None = None

    def start(self) -> None:
        """Returns once the screen is open, or its trouble has been posted."""
        super().start()
        self._tried.wait(_ALIVE_S)

    def queue(self, tag: int, stimulus: str, after_s: float | None = None) -> None:
        self._requests.append(partial(self._slideshow.queue, tag, stimulus, after_s))

    def silence(self) -> None:
        self._requests.append(self._slideshow.silence)

    def set_caption(self, caption: Caption) -> None:
        self._slideshow.caption = caption

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._show(self._open())
            except pygame.error as error:
                self._report(f"The screen cannot be used ({error}). Check its cable and [screen].")
            except ApplianceError as error:
                self._report(str(error))
            finally:
                pygame.display.quit()
            self._take_requests()
            self._slideshow.silence()
            self._closing.wait(_REOPEN_S)

    def _open(self) -> Painter:
        pygame.display.init()
        # SDL falls back to drawing nowhere, and the box would then ask questions nobody sees.
        driver = pygame.display.get_driver()
        if driver in _BLIND_DRIVERS and os.environ.get("SDL_VIDEODRIVER") != driver:
            raise ApplianceError(
                "No screen was found. Plug one in, and let this user open /dev/dri "
                "(groups video and render)."
            )
        sizes, number = pygame.display.get_desktop_sizes(), self._settings.display
        if number >= len(sizes):
            raise ApplianceError(f"There is no display {number}. Set a lower one in [screen].")
        flags = pygame.FULLSCREEN | pygame.SCALED  # vsync needs SCALED, though nothing is scaled
        surface = pygame.display.set_mode(sizes[number], flags, display=number, vsync=1)
        pygame.mouse.set_visible(False)
        painter = Painter(surface, self._preset, self._settings)
        self._report(None)
        return painter

    def _show(self, painter: Painter) -> None:
        shown = None
        while not self._closing.is_set():
            self._take_requests()
            if any(event.type == pygame.WINDOWEXPOSED for event in pygame.event.get()):
                shown = None
            now_s = time.monotonic()
            if (scene := self._slideshow.scene(now_s)) != shown:
                painter.paint(scene)
                pygame.display.flip()
                shown = scene
                if played := self._slideshow.flipped(time.monotonic()):
                    self._post(played)
            due_s = self._slideshow.next_change_s(now_s)
            self._closing.wait(min(due_s - time.monotonic(), _TURN_S))

    def _report(self, fault: str | None) -> None:
        if fault != self._fault:
            self._fault = fault
            self._post(Trouble(PART, fault, SPOKEN))
        self._tried.set()
