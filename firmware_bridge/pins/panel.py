"""The caregiver's buttons and switches, and the LED."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Literal

from firmware_bridge._priority import raise_priority
from firmware_bridge.errors import BridgeError
from firmware_bridge.pins.contact import SETTLE_S, Contact
from firmware_bridge.pins.events import Button, Pressed, Switch, Switched
from firmware_bridge.pins.factory import InputPin, OutputPin, Pins
from firmware_bridge.pins.settings import PanelSettings

Light = Literal["waiting", "ready", "busy", "active", "resting", "fault"]

_STEP_S = 0.1
_PATTERNS: dict[Light, str] = {  # a character a step
    "waiting": "#.#.................",
    "ready": "#",
    "busy": "#####.....",
    "active": "#########.",
    "resting": "#.............................",
    "fault": "#.",
}
_INPUTS: tuple[Button | Switch, ...] = ("stop", "stop_loop", "arm", "start", "answer", "call")
_SAFE_LEVEL = {"stop": True, "stop_loop": False, "arm": False}
_STOPPERS = {
    "stop": "The Stop button is held down. Release it.",
    "stop_loop": "The stop loop is open. Release the emergency stop, and check its plug.",
}
_ALIVE_S = 2.0


class Panel:
    """Works from its construction. Stop calls `halt` at its first edge, on the back end's own
    thread, but is reported as a press only once it has held.

    A thread also reads every input ten times a second: lgpio reports edges from a single thread
    that ends silently on an error, and Stop must not rest on that alone.
    """

    def __init__(
        self,
        settings: PanelSettings,
        pins: Pins,
        post: Callable[[Pressed | Switched], None],
        halt: Callable[[], None],
    ) -> None:
        self._post = post
        self._halt = halt
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._closing = False
        self._failure: str | None = None
        self._turned_s = time.monotonic()
        self._light: tuple[Light, float] = ("waiting", self._turned_s)
        self._inputs: dict[Button | Switch, InputPin] = {}
        self._contacts: dict[Button | Switch, Contact] = {}
        self._led: OutputPin | None = None
        with ExitStack() as claims:
            self._claim(settings, pins, claims)
            self._claims = claims.pop_all()
        self._thread = threading.Thread(target=self._run, name="panel", daemon=True)
        self._fitted = bool(settings.used_pins())
        if self._fitted:
            self._thread.start()

    @property
    def stop_is_held(self) -> bool:
        return "stop" in self._contacts and self._contacts["stop"].closed

    @property
    def problem(self) -> str | None:
        """Why a session must not start now."""
        for name, contact in self._contacts.items():
            if name in _STOPPERS and contact.closed == _SAFE_LEVEL[name]:
                return _STOPPERS[name]
        return self._failure

    def show(self, state: Light) -> None:
        if state != self._light[0]:
            self._light = (state, time.monotonic())
            self._wake.set()

    def alive(self, now_s: float) -> bool:
        return not self._fitted or now_s - self._turned_s < _ALIVE_S

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        if self._fitted:
            self._thread.join()
        if self._led is not None:
            with suppress(BridgeError):
                self._led.set(False)
        self._claims.close()

    def _claim(self, settings: PanelSettings, pins: Pins, claims: ExitStack) -> None:
        if settings.led_pin is not None:
            self._led = pins.output(settings.led_pin, "the LED")
            claims.callback(self._led.close)
        for name in _INPUTS:
            if (number := getattr(settings, f"{name}_pin")) is None:
                continue
            pin = self._inputs[name] = pins.input(number, f"panel.{name}_pin")
            claims.callback(pin.close)
            # A button that is down already is stuck, not pressed: it counts once released.
            closed = pin.closed()
            urgent = None if name == "stop" else _SAFE_LEVEL.get(name)  # a spike is no press
            self._contacts[name] = Contact(closed, time.monotonic(), urgent)
            if name == "arm" or name == "stop_loop":
                self._post(Switched(name, closed, initial=True))
            pin.watch(partial(self._on_edge, name))

    def _on_edge(self, name: Button | Switch, closed: bool) -> None:
        if not self._closing:
            with self._lock:
                self._see(name, closed)
            self._wake.set()
            if threading.current_thread() is not threading.main_thread():
                raise_priority()  # the back end's thread; arming always comes before a move

    def _see(self, name: Button | Switch, closed: bool) -> None:
        if name in _STOPPERS and closed == _SAFE_LEVEL[name]:
            self._halt()  # at each reading too, so that nothing can start while it lasts
        for level, time_s in self._contacts[name].see(closed, time.monotonic()):
            if name == "arm" or name == "stop_loop":
                self._post(Switched(name, level))
            elif level:
                self._post(Pressed(name, time_s))

    def _run(self) -> None:
        raise_priority()
        try:
            while not self._closing:
                self._turned_s = time.monotonic()
                self._wake.wait(self._turn())
                self._wake.clear()
        finally:
            if not self._closing:
                self._halt()

    def _turn(self) -> float:
        """Read the inputs and set the LED. Returns how long to sleep."""
        state, since_s = self._light
        step, into_step_s = divmod(time.monotonic() - since_s, _STEP_S)
        try:
            for name, pin in self._inputs.items():
                with self._lock:
                    self._see(name, pin.closed())
            if self._led is not None:
                self._led.set(_PATTERNS[state][int(step) % len(_PATTERNS[state])] == "#")
        except BridgeError as error:
            self._failure = str(error)
            self._halt()
        else:
            self._failure = None
        settling = any(contact.settling for contact in self._contacts.values())
        return min(_STEP_S - into_step_s, SETTLE_S if settling else _STEP_S)
