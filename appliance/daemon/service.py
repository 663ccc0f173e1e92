"""The box in real time: opens the devices, and runs the one loop that every event passes through.

amplifier thread --.                                  .--> sound thread
sound thread -------+--> inbox --> Box --> Session --+---> output pins and serial
pins, socket, page-'                                  '--> recorder and disk threads
"""

import logging
import signal
import time
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeVar

from appliance.config.schema import Config
from appliance.daemon import requests
from appliance.daemon.box import Box, Parts
from appliance.daemon.control import ControlServer
from appliance.daemon.glitches import Glitches
from appliance.daemon.notify import Notifier
from appliance.daemon.shelf import MENDABLE
from appliance.daemon.worker import Worker
from appliance.errors import ApplianceError
from appliance.page.server import PageServer
from appliance.presets.loader import load_preset
from appliance.screen.stage import Screen
from appliance.session._parts import Part
from appliance.session.events import Event, Notice, Trouble
from appliance.session.view import State
from appliance.storage.model_store import ModelStore
from audio_out.events import CardLost, CardReady, Played
from audio_out.player import Player
from firmware_bridge.amplifiers.events import Connected, Lost
from firmware_bridge.amplifiers.reader import AmplifierReader
from firmware_bridge.outputs.bank import OutputBank
from firmware_bridge.outputs.guard import OutputGuard
from firmware_bridge.pins.factory import open_pins
from firmware_bridge.pins.panel import Light, Panel
from models.box.files.brainvision import read_plain_brainvision
from models.box.model import Model
from sabci._text import tr

TICK_S = 0.1
READ_EVERY_S = 0.05  # but at once when an epoch ends: see `hurry`
LONGEST_PRESS_S = 3.0
ANSWER_WITHIN_S = 5.0
LED_BY_STATE: dict[State, Light] = {
    State.WAITING: "waiting",
    State.READY: "ready",
    State.SELECTING: "active",
    State.RESTING: "resting",
    State.FAULT: "fault",
}
_ROOM_LOST = tr("The room's loudspeaker does not work. Check its cable.")
_STUCK = tr("The box is not working properly. Switch it off and on.")
_STOP_IS_HELD = tr("The Stop button is held down. Release it.")
_PANEL_FAILS = tr("The buttons do not work. Check their cable.")

log = logging.getLogger(__name__)


class _Threaded(Protocol):
    def start(self) -> None: ...

    def alive(self, now_s: float) -> bool: ...

    def close(self) -> None: ...


_Part = TypeVar("_Part", bound=_Threaded)


@dataclass(frozen=True)
class _Request:
    body: dict[str, Any]
    reply: Future[dict[str, Any]] = field(default_factory=Future)


def serve(config: Config, config_text: str, *, keep_waiting: bool) -> None:
    """Run until SIGTERM or SIGINT. However it ends, the outputs go neutral first."""
    # Loading it holds up every thread, so that happens before there are any.
    import_module("onnxruntime")
    with ExitStack() as cleanup:
        service = _Service(config, config_text, cleanup, keep_waiting)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: service.finish())
        service.run()


class _Service:
    def __init__(self, config: Config, config_text: str, cleanup: ExitStack, keep_waiting: bool):
        self._inbox: SimpleQueue[Event | _Request | None] = SimpleQueue()
        self._cleanup = cleanup
        self._watched: list[_Threaded | Panel] = []
        self._glitches = Glitches()
        self._notifier = Notifier()
        self._starting = not keep_waiting
        self._shown: tuple[State, str] | None = None
        self._panel_fine_s = time.monotonic()
        post = self._inbox.put

        # First, so that a second daemon leaves before it touches the first one's pins.
        control = self._own(ControlServer(config.control_socket, self._ask))
        pins = open_pins(config.gpio)
        cleanup.callback(pins.close)
        self._outputs = OutputBank(config.outputs, pins)
        cleanup.callback(self._outputs.close)
        self._own(OutputGuard(self._outputs))
        self._panel = Panel(config.panel, pins, post, self._outputs.halt)
        cleanup.callback(self._panel.close)
        self._watched.append(self._panel)
        screen = self._open_screen(config)
        reader = AmplifierReader(config.amplifier, post, _playback(config), turn_s=READ_EVERY_S)
        self._reader = self._own(reader)
        player = self._own(Player(config.audio, post))
        room_card = config.audio.room_card
        room = self._own(Player(room_card, self._post_for_room)) if room_card else None
        speech, disk = self._own(Worker("speech")), self._own(Worker("disk"))
        deferred = speech.defer, disk.defer
        parts = Parts(
            player, self._outputs, post, control.publish, *deferred, screen=screen, room=room
        )
        self._box = Box(config, config_text, parts)
        cleanup.callback(lambda: self._box.close(time.monotonic()))
        self._starting &= not self._box.session.watch.on  # on duty it must stay up, and ring
        self._load_setup()
        self._open_page(config)
        cleanup.callback(self._outputs.halt)

    def finish(self) -> None:
        self._inbox.put(None)  # SimpleQueue may be used from a signal handler

    def run(self) -> None:
        self._notifier.ready()
        tick_s = time.monotonic()
        while True:
            try:
                item = self._inbox.get(timeout=max(tick_s - time.monotonic(), 0))
            except Empty:
                pass
            else:
                if item is None:
                    log.info("Stopping, on a signal.")
                    return self._notifier.stopping()
                self._take(item, time.monotonic())
            if (now_s := time.monotonic()) >= tick_s:
                self._tick(now_s)
                tick_s = now_s + TICK_S

    def _own(self, part: _Part) -> _Part:
        self._cleanup.callback(part.close)
        part.start()
        self._watched.append(part)
        return part

    def _post_for_room(self, event: Played | CardReady | CardLost) -> None:
        if not isinstance(event, Played):
            reason = event.reason if isinstance(event, CardLost) else None
            self._inbox.put(Trouble(Part.ROOM, reason, _ROOM_LOST))

    def _open_screen(self, config: Config) -> Screen | None:
        preset = load_preset(config.session.chosen_preset)
        if preset.modality != "screen":
            return None
        from appliance.screen.window import Window  # pygame is an extra

        return self._own(Window(preset, config.screen, self._inbox.put))

    def _open_page(self, config: Config) -> None:
        page = PageServer(
            config.page,
            config.state_dir,
            self._status,
            self._ask,
            language=config.speech.language,
            transcript_of=self._box.diary.transcript,
        )
        try:
            page.start()
        except (ApplianceError, OSError) as error:  # the buttons work without it
            log.warning("%s", error)
        else:
            self._cleanup.callback(page.close)

    def _load_setup(self) -> None:
        shelf = self._box.shelf
        self._first_model: Model | None = None
        try:
            setup = shelf.load()
        except MENDABLE:
            if self._starting:
                raise
            return  # the box keeps trying, and says what is wrong
        if self._starting and setup.model is None and shelf.model_notice:
            problems = ModelStore(setup.profile.models_dir).listing().problems
            raise ApplianceError(next(reversed(problems.values()), shelf.model_notice))
        for warning in setup.stimuli.warnings:
            log.warning(warning)
        if not self._box.voice.available:
            self._inbox.put(Notice(tr("espeak-ng is not installed, so the box cannot speak.")))
        self._first_model = setup.model
        shelf.offer(setup)

    def _take(self, item: Event | _Request, now_s: float) -> None:
        if isinstance(item, _Request):
            if item.reply.set_running_or_notify_cancel():
                item.reply.set_result(requests.answer(self._box, item.body, now_s))
            return
        if self._starting:
            self._refuse_a_bad_start(item)
        self._box.handle(item, now_s)
        self._glitches.see(item)
        setup = self._box.session.setup
        if isinstance(item, Played) and setup is not None and setup.model is not None:
            self._reader.hurry(item.onset_s + setup.model.epoch_end_s)

    def _refuse_a_bad_start(self, event: Event) -> None:
        if isinstance(event, Lost | CardLost):
            raise ApplianceError(event.reason)
        if isinstance(event, Trouble) and event.part in (Part.SCREEN, Part.ROOM) and event.reason:
            raise ApplianceError(event.reason)
        if isinstance(event, Connected) and self._first_model is not None:
            self._first_model.require_fit(event.info.channels, event.info.rate_hz)

    def _tick(self, now_s: float) -> None:
        if self._starting and self._outputs.problem:
            raise ApplianceError(self._outputs.problem)
        self._box.tick(now_s)
        session = self._box.session
        if not session.missing.keys() & {Part.AMPLIFIER, Part.SOUND}:
            self._starting = False
        self._vouch_for_health(now_s)
        self._watch_panel(now_s)
        self._glitches.tick(now_s)
        light = LED_BY_STATE.get(session.view.state, "busy")
        self._panel.show("fault" if session.watch.rings else light)
        if self._shown != (shown := (session.view.state, session.view.message)):
            self._shown = shown
            self._notifier.status(f"{shown[0]}: {shown[1]}")
            if not self._starting:
                log.info("%s: %s", *shown)

    def _vouch_for_health(self, now_s: float) -> None:
        """The heartbeat and the watchdog are fed only while this loop and every thread turn."""
        stuck = ", ".join(type(part).__name__ for part in self._watched if not part.alive(now_s))
        if not stuck:
            self._outputs.beat(now_s)
            self._notifier.feed_watchdog(now_s)
        reason = f"Part of the program has stopped: {stuck}." if stuck else None
        self._box.report(Trouble(Part.THREADS, reason, _STUCK), now_s)

    def _watch_panel(self, now_s: float) -> None:
        problem = None if Part.STOP_LOOP in self._box.session.missing else self._panel.problem
        if problem is None:
            self._panel_fine_s = now_s
        if problem is None or now_s - self._panel_fine_s > LONGEST_PRESS_S:
            spoken = _STOP_IS_HELD if self._panel.stop_is_held else _PANEL_FAILS
            self._box.report(Trouble(Part.PANEL, problem, spoken), now_s)

    def _status(self) -> dict[str, Any]:
        return self._ask({"command": "status"})

    def _ask(self, body: dict[str, Any]) -> dict[str, Any]:
        """Called on the socket's and the page's threads."""
        if body.get("command") == "stop":
            self._outputs.halt()  # without waiting for the loop
        request = _Request(body)
        self._inbox.put(request)
        try:
            return request.reply.result(ANSWER_WITHIN_S)
        except TimeoutError:
            if body.get("command") != "stop":
                request.reply.cancel()  # a Start that comes late would surprise everyone
            return {"ok": False, "message": tr("The box did not answer in time.")}


def _playback(config: Config) -> tuple[tuple[str, ...], float, Any] | None:
    if config.amplifier.kind != "recording":
        return None
    recording = read_plain_brainvision(Path(config.amplifier.port))
    return recording.channels, recording.rate_hz, recording.samples_uv
