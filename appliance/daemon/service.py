"""The box in real time: opens the devices, and runs the one loop that every event passes through.

amplifier thread --.                                  .--> sound thread
sound thread -------+--> inbox --> Box --> Session --+---> output pins and serial
pins, socket, page-'                                  '--> recorder and disk threads
"""

import gc
import logging
import signal
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeVar

from appliance._setup.loan import NOT_NOW, SETTING_UP, Loan
from appliance._setup.power import LongPress, power_off_file
from appliance.config.schema import Config
from appliance.daemon import requests
from appliance.daemon._health.glitches import Glitches
from appliance.daemon._health.vitals import Vitals
from appliance.daemon._host import Host
from appliance.daemon._state.writer import FILE_ERRORS
from appliance.daemon.box import Box, Parts
from appliance.daemon.worker import Worker
from appliance.errors import ApplianceError
from appliance.presets.loader import load_preset
from appliance.screen.stage import Screen
from appliance.session._parts import Part
from appliance.session.events import Event, Notice, Trouble
from appliance.session.view import State
from appliance.storage._transcript import Transcript
from appliance.storage.model_store import ModelStore
from appliance.storage.profiles import Profile
from audio_out.events import CardLost, CardReady, Played
from audio_out.player import Player
from firmware_bridge.amplifiers.events import Connected, Lost
from firmware_bridge.amplifiers.reader import AmplifierReader
from firmware_bridge.outputs.bank import OutputBank
from firmware_bridge.outputs.command import NURSE, Command
from firmware_bridge.outputs.guard import OutputGuard
from firmware_bridge.pins.factory import open_pins
from firmware_bridge.pins.panel import Light, Panel
from models.box.files.brainvision import read_plain_brainvision
from models.box.model import Model
from sabci._text import tr

# Waking a thread costs more than most of its work. So samples are read seldom, but at once when an
# epoch may end a trial (see `hurry`), and a tick rides on the wake-up of an event where it can.
TICK_S = 0.1
READ_EVERY_S = 0.13
_LATEST_TICK_S = 0.15
LONGEST_PRESS_S = 3.0
ANSWER_WITHIN_S = 5.0
_DISK_ANSWERS_WITHIN_S = 8.0  # before the client gives up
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
_LET_GO = tr("Let go of Stop to shut down.")
_PANEL_FAILS = tr("The buttons do not work. Check their cable.")

log = logging.getLogger(__name__)


class _Threaded(Protocol):
    def start(self) -> None: ...

    def alive(self, now_s: float) -> bool: ...

    def close(self) -> None: ...


_Reply = dict[str, Any] | Future[dict[str, Any]]  # the latter, if it waits for the disk
_Part = TypeVar("_Part", bound=_Threaded)


@dataclass(frozen=True)
class _Request:
    work: Callable[[float], _Reply]  # for the loop, which passes it the time
    reply: Future[_Reply] = field(default_factory=Future)


def serve(
    config: Config, config_text: str, *, keep_waiting: bool, config_path: Path | None = None
) -> None:
    """Run until SIGTERM or SIGINT. However it ends, the outputs go neutral first.

    With `config_path`, the box can be set up while it runs.
    """
    # Loading it holds up every thread, so that happens before there are any.
    import_module("onnxruntime")
    gc.freeze()  # or each full collection holds them up too, to walk through every module
    host = Host(config, config_text, config_path)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: host.finish())
    host.run(lambda cleanup, is_first: _Service(host, cleanup, keep_waiting or not is_first))


class _Service:
    def __init__(self, host: Host, cleanup: ExitStack, keep_waiting: bool):
        self._inbox: SimpleQueue[Event | _Request | Loan | None] = SimpleQueue()
        self._host = host
        self._cleanup = cleanup
        self._watched: list[_Threaded | Panel] = [host.control]
        self._glitches = Glitches()
        self._long_press = LongPress()
        self._notifier = host.notifier
        self._starting = not keep_waiting
        self._shown: tuple[State, str] | None = None
        self._named_card: str | None = None
        self._panel_fine_s = time.monotonic()
        config, post = host.config, self._inbox.put

        cleanup.callback(self._turn_away_latecomers)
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
        player = self._player = self._own(self._make_player(config))
        room_card = config.audio.room_card
        room = self._own(Player(room_card, self._post_for_room)) if room_card else None
        self.vitals = Vitals({"sound": player} | ({"room": room} if room else {}))
        speech, disk = self._own(Worker("speech")), self._own(Worker("disk"))
        deferred = speech.defer, disk.defer
        parts = Parts(
            player, self._outputs, post, host.control.publish, *deferred, screen=screen, room=room
        )
        self._box = Box(config, host.config_text, parts)
        cleanup.callback(lambda: self._box.close(time.monotonic()))
        self._starting &= not self._box.session.watch.on  # on duty it must stay up, and ring
        self._load_setup()
        cleanup.callback(self._outputs.halt)

    def finish(self) -> None:
        self._inbox.put(None)  # SimpleQueue may be used from a signal handler

    def lend(self, loan: Loan) -> None:
        self._inbox.put(loan)

    def ask(self, body: dict[str, Any]) -> dict[str, Any]:
        """Called on the socket's and the page's threads."""
        if body.get("command") == "status":
            return self._on_the_loop(lambda _: self.status())
        if is_stop := body.get("command") == "stop":
            self._outputs.halt()  # without waiting for the loop
        return self._on_the_loop(partial(requests._answer_soon, self._box, body), even_late=is_stop)

    def status(self) -> dict[str, Any]:
        return requests.status(self._box) | self.vitals.status()

    def test_call(self) -> None:
        if not (answer := self._on_the_loop(self._ring_as_a_test))["ok"]:
            raise ApplianceError(answer["message"])

    def transcript(self, profile: Profile) -> Transcript:
        return self._box.diary.transcript(profile)

    def run(self) -> Loan | None:
        ticked_s = 0.0
        while True:
            try:
                item = self._inbox.get(timeout=max(ticked_s + _LATEST_TICK_S - time.monotonic(), 0))
            except Empty:
                pass
            else:
                if item is None or (isinstance(item, Loan) and self._is_idle):
                    return item
                self._take(item, time.monotonic())
            if (now_s := time.monotonic()) >= ticked_s + TICK_S:
                self._tick(ticked_s := now_s)

    @property
    def _is_idle(self) -> bool:
        session = self._box.session
        return not (session.running or session.watch.on)

    def _own(self, part: _Part) -> _Part:
        self._cleanup.callback(part.close)
        part.start()
        self._watched.append(part)
        return part

    def _make_player(self, config: Config) -> Player:
        return Player(config.audio, self._inbox.put)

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

    def _load_setup(self) -> None:
        loader = self._box.loader
        self._first_model: Model | None = None
        try:
            setup = loader.load()
        except FILE_ERRORS:
            if self._starting:
                raise
            return  # the box keeps trying, and says what is wrong
        if self._starting and setup.model is None and loader.model_notice:
            problems = ModelStore(setup.profile.models_dir).listing().problems
            raise ApplianceError(next(reversed(problems.values()), loader.model_notice))
        for warning in setup.stimuli.warnings:
            log.warning(warning)
        if not self._box.voice.available:
            self._inbox.put(Notice(tr("espeak-ng is not installed, so the box cannot speak.")))
        self._first_model = setup.model
        self._box.poller.offer(setup)

    def _take(self, item: Event | _Request | Loan, now_s: float) -> None:
        if isinstance(item, Loan):
            return item.granted.set_exception(ApplianceError(NOT_NOW))
        if isinstance(item, _Request):
            if item.reply.set_running_or_notify_cancel():
                item.reply.set_result(item.work(now_s))
            return
        if self._starting:
            self._refuse_a_bad_start(item)
        self._box.handle(item, now_s)
        self._glitches.see(item)
        self.vitals.see(item)
        session = self._box.session
        if isinstance(item, Played) and item.tag == session.context.decisive_tag:
            model = session.context.setup.model
            if model and session.view.state == State.SELECTING:
                self._reader.hurry(item.onset_s + model.epoch_end_s)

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
        if not self._starting and self._player.card not in (None, self._named_card):
            self._named_card = self._player.card  # not sooner: a bad start is one message
            log.info("Playing on %s.", self._named_card)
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
        if power_off_file() and self._watch_long_press(now_s):
            problem = None
        if problem is None:
            self._panel_fine_s = now_s
        if problem is None or now_s - self._panel_fine_s > LONGEST_PRESS_S:
            spoken = _STOP_IS_HELD if self._panel.stop_is_held else _PANEL_FAILS
            self._box.report(Trouble(Part.PANEL, problem, spoken), now_s)

    def _watch_long_press(self, now_s: float) -> bool:
        """Whether Stop is being held for a shutdown."""
        press, was_offered = self._long_press, self._long_press.offered
        if press.see(self._panel.stop_is_held, self._is_idle, now_s):
            self._host.shut_down()
        elif press.offered and not was_offered:
            self._box.handle(Notice(_LET_GO), now_s)
        return press.offered

    def _ring_as_a_test(self, now_s: float) -> dict[str, Any]:
        if not self._is_idle:
            return {"ok": False, "message": NOT_NOW}
        call = Command("switch", NURSE, self._box.language.say(tr("This is a test.")))
        sent = self._outputs.can_switch(NURSE) and self._outputs.call(call, now_s)
        return {"ok": sent, "message": tr("No nurse call is saved, or its cable is out.")}

    def _on_the_loop(
        self, work: Callable[[float], _Reply], *, even_late: bool = False
    ) -> dict[str, Any]:
        request = _Request(work)
        self._inbox.put(request)
        try:
            reply = request.reply.result(ANSWER_WITHIN_S)
        except TimeoutError:
            if not even_late:
                request.reply.cancel()  # a Start that comes late would surprise everyone
            return {"ok": False, "message": tr("The box did not answer in time.")}
        try:
            return reply.result(_DISK_ANSWERS_WITHIN_S) if isinstance(reply, Future) else reply
        except TimeoutError:
            return {"ok": False, "message": tr("The disk is slow. Look again in a minute.")}

    def _turn_away_latecomers(self) -> None:
        while not self._inbox.empty():
            item = self._inbox.get()
            if isinstance(item, Loan):
                item.granted.set_exception(ApplianceError(SETTING_UP))
            elif isinstance(item, _Request) and item.reply.set_running_or_notify_cancel():
                item.reply.set_result({"ok": False, "message": SETTING_UP})


def _playback(config: Config) -> tuple[tuple[str, ...], float, Any] | None:
    if config.amplifier.kind != "recording":
        return None
    recording = read_plain_brainvision(Path(config.amplifier.port))
    return recording.channels, recording.rate_hz, recording.samples_uv
