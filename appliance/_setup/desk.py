"""Answers the set-up page. A change is tried on the devices, then saved, and can be undone."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Protocol

import msgspec

from appliance._setup import changes, requests, trials
from appliance._setup.history import History
from appliance._setup.loan import SETTING_UP, Loan
from appliance._setup.overview import doctors_report, overview, transducer_of
from appliance._setup.power import power_off_file
from appliance._toml.reading import parse_toml, read_toml_text
from appliance.config.loader import _edited, load_config
from appliance.config.schema import Config
from appliance.errors import ApplianceError
from firmware_bridge.amplifiers._choosing import as_saved, paired, settings_for
from firmware_bridge.amplifiers._loss import TOLERABLE_LOSS
from firmware_bridge.amplifiers.search import find_candidates
from firmware_bridge.links.bluez import _PinWantedError
from sabci._errors import SabciError
from sabci._text import Text, tr

_SHUTTING_DOWN = tr("Shutting down. Wait half a minute before you unplug the box.")
_SAVED = tr("Saved.")
_BETWEEN_SOUNDS_S = 20.0
_POWERS_OFF_WITHIN_S = 60.0
_FAILURES = {
    "amplifier": tr("No signal came, so nothing was saved. Switch it on, and bring it closer."),
    "sound": tr("The sound cannot be played that way, so nothing was saved."),
    "play": tr("The sound card does not play. Plug it in, or choose another."),
    "call": tr("Those pins or that port cannot be used, so nothing was saved."),
}

log = logging.getLogger(__name__)


class RunningBox(Protocol):
    """Any thread may call it. A box in use refuses to lend or to test, with an ApplianceError."""

    config: Config

    def borrow(self, why: str) -> Loan: ...

    def test_call(self) -> None: ...

    def signal(self) -> dict[str, Any]: ...


class Desk:
    def __init__(self, box: RunningBox, config_path: Path) -> None:
        self._box = box
        self._path = config_path
        self._history = History(config_path, box.config.state_dir)
        self._lock = threading.RLock()
        self._loan: Loan | None = None
        self._timer: threading.Timer | None = None

    def answer(self, body: dict[str, Any]) -> dict[str, Any]:
        try:
            asked = _read(body)
        except msgspec.ValidationError as error:
            return _refusal(tr("That request is not understood: {cause}.", cause=error))
        try:
            return {"ok": True, **self._do(asked)}
        except _PinWantedError:
            return _refusal(tr("It asks for a PIN. Find that in its manual."), wants_pin=True)
        except (SabciError, OSError, ImportError) as error:
            if isinstance(cause := str(error), Text) and isinstance(error, ApplianceError):
                return _refusal(cause)
            words = _FAILURES.get(body["action"], tr("That did not work."))
            return _refusal(words, detail=cause)

    def _do_plain(self, action: str) -> dict[str, Any]:
        match action:
            case "overview":
                extras = {
                    "undo": self._history.last_step(),
                    "can_shut_down": bool(power_off_file()),
                }
                return overview(self._box.config) | extras
            case "signal":
                return self._box.signal()
            case "doctor":
                self._give_back()
                return {"report": doctors_report(self._path)}
            case "search":
                with self._devices() as config:
                    found, problems = find_candidates(None, config.outputs.used_ports().values())
                return {"found": list(map(asdict, found)), "detail": " ".join(problems)}
            case "test_call":
                self._give_back()
                self._box.test_call()
                return {"message": tr("The call was sent. Did it ring?")}
            case "undo":
                with self._devices():
                    self._history.undo()
                return {"message": tr("The last change is undone.")}
        return self._shut_down()

    def _do(self, asked: requests.Plain | requests.Detailed) -> dict[str, Any]:
        match asked:
            case requests.Plain(action):
                return self._do_plain(action)
            case requests.Play(channel):
                return self._play(channel)
            case requests.Amplifier():
                return self._take_amplifier(asked)
            case requests.Sound():
                return self._change(
                    "sound",
                    lambda config: changes.for_sound(config, asked, transducer_of(config)),
                    trials.try_sound,
                )
            case requests.Wires(channel_map):
                return self._change("wires", lambda _: {"audio": {"channel_map": channel_map}})
            case requests.Call():
                return self._change("call", lambda it: changes.for_call(it, asked), trials.try_pins)
            case requests.Speech():
                return self._change("speech", lambda _: changes.for_speech(asked))

    def _take_amplifier(self, asked: requests.Amplifier) -> dict[str, Any]:
        if asked.kind == "recording" or not asked.port.strip():
            raise ApplianceError(tr("Choose an amplifier first."))
        given = {key: getattr(asked, key) for key in ("kind", "port", "polarity", "adapter")}
        reply: dict[str, Any] = {}

        def propose(config: Config) -> changes.Changes:
            saved = msgspec.structs.replace(config.amplifier, channels=None)
            named = {"channels": asked.channels} if asked.channels.strip() else {}
            settings = settings_for(saved, given | named, ask_kind=lambda _: asked.kind)
            trials.require_own_port(config, settings)
            return {"amplifier": as_saved(paired(settings, asked.pin or None, log.info))}

        def listen(config: Config) -> None:
            share = trials.survey(config.amplifier, trials.AMPLIFIER_TRIAL_S)[0].lost_share
            if share > TOLERABLE_LOSS:
                percent = f"{share:.0%}"
                reply["message"] = tr(
                    "Saved, but {share} of the signal is lost on the way. Bring the amplifier "
                    "nearer, or plug in its own dongle and set it up again.",
                    share=percent,
                )

        return self._change("amplifier", propose, listen) | reply

    def _change(
        self,
        step: str,
        propose: Callable[[Config], changes.Changes],
        try_out: Callable[[Config], None] | None = None,
    ) -> dict[str, Any]:
        saved = False
        with self._lock:
            try:
                with self._devices() as before:
                    text = _edited(self._path, read_toml_text(self._path), propose(before))
                    after = parse_toml(self._path, text, Config)
                    changes.require_same_motion(before, after)
                    if try_out:
                        try_out(after)
                    if after != before:
                        self._history.save(step, text)
                        saved = True
            except SabciError:
                if saved:  # the box could not take it up, and goes on with the old settings
                    self._history.undo()
                raise
        return {"message": _SAVED}

    def _play(self, channel: int | None) -> dict[str, Any]:
        # The devices stay borrowed, or the box would say that it is ready after every sound.
        with self._devices(keep_s=_BETWEEN_SOUNDS_S) as config:
            if channel is None:
                trials.tell_room(config, tr("This is what the room hears."))
            elif channel < config.audio.channels:
                trials.sound_channel(config, channel, tr("Where is this sound?"))
            else:
                raise ApplianceError(tr("The sound card has no such channel."))
        return {}

    def _shut_down(self) -> dict[str, Any]:
        if (request := power_off_file()) is None:
            raise ApplianceError(tr("Only an installed box can switch itself off."))
        self._give_back()
        # Borrowed to the end, so that nobody starts a duty which the box is about to leave.
        with self._devices(_SHUTTING_DOWN, keep_s=_POWERS_OFF_WITHIN_S):
            with suppress(SabciError):
                trials.tell_room(self._box.config, _SHUTTING_DOWN)
            request.touch()
        return {"message": _SHUTTING_DOWN}

    @contextmanager
    def _devices(self, why: str = SETTING_UP, keep_s: float = 0) -> Iterator[Config]:
        """Gives the configuration as the file has it, which someone may have edited."""
        with self._lock:
            if self._timer:
                self._timer.cancel()
            self._timer = None
            self._loan = self._loan or self._box.borrow(why)
            try:
                yield self._box.config if keep_s else load_config(self._path)
            except BaseException:
                with suppress(SabciError):
                    self._give_back()
                raise
            if keep_s:
                self._timer = threading.Timer(keep_s, self._time_is_up)
                self._timer.daemon = True
                self._timer.start()
            else:
                self._give_back()

    def _time_is_up(self) -> None:
        with self._lock, suppress(SabciError):
            if threading.current_thread() is self._timer:
                self._give_back()

    def _give_back(self) -> None:
        with self._lock:
            loan, self._loan = self._loan, None
            if loan:
                if request := power_off_file():
                    request.unlink(missing_ok=True)
                loan.give_back()


def _read(body: dict[str, Any]) -> requests.Plain | requests.Detailed:
    with suppress(msgspec.ValidationError):
        return msgspec.convert(body, requests.Plain)
    asked: requests.Detailed = msgspec.convert(body, requests.Detailed)
    return asked


def _refusal(message: str, **more: object) -> dict[str, Any]:
    return {"ok": False, "message": message, **more}
