"""Calibrates a virtual listener in simulated time, and then runs the daemon with them."""

import signal
import socket
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from msgspec.structs import replace

from appliance.config.page import PageSettings
from appliance.config.schema import Config
from appliance.config.session import SessionSettings
from appliance.daemon._host import Host
from appliance.daemon.service import _Service
from appliance.errors import ApplianceError
from appliance.page.access import page_url
from appliance.presets.loader import load_preset
from appliance.simulation import demo
from appliance.simulation._live.card import LiveCard
from appliance.simulation._live.loudspeaker import Loudspeaker
from appliance.simulation._live.mind import Mind
from appliance.simulation._ward.bedside import Bedside
from appliance.simulation._ward.cohort import Patient
from appliance.simulation.brain import Traits
from appliance.simulation.intent import Speller
from appliance.simulation.listener import VirtualListener
from appliance.simulation.world import World, _as_text
from audio_out.player import Player
from firmware_bridge.emulators import make_emulator
from firmware_bridge.emulators.pty import PtyEmulator
from firmware_bridge.outputs.command import NURSE
from firmware_bridge.outputs.devices.switches import SwitchSettings
from firmware_bridge.pins.settings import GpioSettings

LIVELY = Traits(strength=2.5)  # answers in seconds, where the default listener takes half a minute
_LIVELY_ROUNDS = 90
_CALIBRATION_STEP_S = 0.6
_WAKE_OFFER_EVERY_S = 8.0
_NURSE_PIN = 26

Tell = Callable[[str], None]


def run_live(
    session: SessionSettings,
    *,
    amplifier: str,
    patient: Patient | None,
    seed: int,
    text: str | None,
    port: int | None,
    out: Path | None,
    note: Tell,
    announce: Tell,
) -> None:
    """Until a signal. `announce` gets the page's link once the box can be started."""
    if load_preset(session.chosen_preset).modality != "sound":
        raise ApplianceError(
            "The live demo plays sounds. Leave out --live, or take another preset."
        )
    with ExitStack() as cleanup:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the folder goes
        scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="sabci-")))
        session = replace(
            session,
            check_every_hours=0,
            wake_offer_every_s=_WAKE_OFFER_EVERY_S,
            **({} if patient else {"calibration_rounds": _LIVELY_ROUNDS}),
        )
        config = demo.demo_config((out or scratch) / "box", session, amplifier)
        config = replace(
            config,
            control_socket=scratch / "control",
            gpio=GpioSettings(backend="virtual"),
            outputs=replace(config.outputs, switches=SwitchSettings(pins={NURSE: _NURSE_PIN})),
            page=PageSettings(port=_free_port(port)),
        )
        world = _calibrated(config, patient, seed, text, note)

        stimuli = world.setup.stimuli
        listener = VirtualListener(world.listener.brain, stimuli, config.audio)
        loudspeaker = cleanup.enter_context(closing(Loudspeaker(config.audio)))
        if not loudspeaker.works:
            note("No sound card answers, so only the virtual listener hears the sounds.")
        card = LiveCard(config.audio, listener, stimuli, loudspeaker.play)
        wire = cleanup.enter_context(PtyEmulator(make_emulator(amplifier), card.eeg))
        config = replace(config, amplifier=replace(config.amplifier, port=wire.port))

        host = Host(config, _as_text(config), None)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: host.finish())

        visit = _Visit(world, listener, card, text, note, announce)
        host.run(lambda devices, is_first: _LiveService(host, devices, visit))


def _calibrated(
    config: Config, patient: Patient | None, seed: int, text: str | None, note: Tell
) -> World:
    demo.admit_new_listener(config.state_dir)
    if patient:
        world: World = Bedside(config, patient, seed=seed, render=False)
    else:
        world = World(config, seed=seed, traits=LIVELY, render=False)
    with world:
        if text is not None:
            Speller(text).target(world.setup.dialogue)
        who = world.describe() if isinstance(world, Bedside) else "a lively virtual listener"
        note(f"Calibrating {who} on {world.setup.preset.name} (simulated) ...")
        world.request("stop")  # an earlier demo in this folder may have been killed on duty
        demo.calibrate(world, lambda: world.step(_CALIBRATION_STEP_S))
    if isinstance(world, Bedside):
        world.next_day()
    return world


def _free_port(wanted: int | None) -> int:
    for port in (PageSettings().port, 0) if wanted is None else (wanted,):
        try:
            with socket.create_server(("127.0.0.1", port)) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            cause = error.strerror
    raise ApplianceError(f"The page cannot use port {wanted}: {cause}. Give another --port.")


@dataclass(frozen=True)
class _Visit:
    world: World  # closed, but for the ways of its listener
    listener: VirtualListener
    card: LiveCard
    text: str | None
    note: Tell
    announce: Tell


class _LiveService(_Service):
    """The daemon's own loop, which also turns the listener's attention."""

    def __init__(self, host: Host, devices: ExitStack, visit: _Visit) -> None:
        self._visit = visit
        super().__init__(host, devices, keep_waiting=False)
        self._mind = Mind(self._box.session)
        self._world_ahead_s = visit.world.now_s - time.monotonic()
        self._is_announced = False
        self._said = self._box.session.context.last_statement

    def ask(self, body: dict[str, Any]) -> dict[str, Any]:
        if body.get("command") == "wish":
            return self._on_the_loop(lambda _: self._wish(body.get("value")))
        return super().ask(body)

    def status(self) -> dict[str, Any]:
        return super().status() | {"simulated": self._mind.status()}

    def _make_player(self, config: Config) -> Player:
        self._visit.card.post = self._inbox.put
        return cast(Player, self._visit.card)

    def _wish(self, wish: object) -> dict[str, Any]:
        try:
            return {"ok": True, "message": self._mind.tell(wish)}
        except ApplianceError as refusal:
            return {"ok": False, "message": str(refusal)}

    def _tick(self, now_s: float) -> None:
        super()._tick(now_s)
        visit, session, meant = self._visit, self._box.session, self._mind.attend()
        if isinstance(visit.world, Bedside):
            meant = visit.world.sway(now_s + self._world_ahead_s, meant, session.view.question)
        visit.listener.attending = meant
        if not self._is_announced and not session.missing and session.setup is not None:
            self._is_announced, page = True, self._host.config.page
            if visit.text is not None:
                self._mind.tell(visit.text)
            visit.announce(page_url(page, page.port))
        if (said := session.context.last_statement) is not self._said:
            self._said = said
            if said:
                visit.note(f"The virtual listener says: {said}")
