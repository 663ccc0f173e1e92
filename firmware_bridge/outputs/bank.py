"""Every output of the box, behind the rules that keep them safe."""

import math
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from firmware_bridge.errors import BridgeError
from firmware_bridge.outputs.command import DIRECTIONS, NURSE, Command
from firmware_bridge.outputs.output import Output
from firmware_bridge.outputs.settings import OutputSettings
from firmware_bridge.pins.factory import Pins

BEAT_LASTS_S = 1.0
PAUSE_AFTER_MOVE_S = 0.25
RETRY_EVERY_S = 1.0


class OutputBank:
    """Halted at first. Safe to call from any thread; time is passed in.

    Commands pass only between `release` and `halt`, while beats keep coming and every output
    works. A move also needs arming, and is one pulse that nothing can prolong. Only `call`
    passes at any time.

    A pin that cannot be claimed raises BridgeError. A missing port is a `problem` instead, since
    it may yet be plugged in.
    """

    def __init__(self, settings: OutputSettings, pins: Pins) -> None:
        self.changed = threading.Event()  # set when the next tick may be due sooner
        self._settings = settings
        self._lock = threading.RLock()
        self._halted = True
        self._armed = False
        self._closed = False
        self._live = False  # something may be on
        self._moving = False
        self._listening = False
        self._move_ends_s = -math.inf
        self._beat_ends_s = -math.inf
        self._retry_s: float | None = None
        self._failed: dict[Output, str] = {}
        self._outputs: list[Output] = []
        with ExitStack() as opened:
            for device in settings.devices().values():
                self._outputs.append(device.open(pins))
                opened.callback(self._outputs[-1].close)
            self._opened = opened.pop_all()
        for output in self._outputs:
            self._failed[output] = "An output does not answer yet."
            self._reconnect(output)

    @property
    def problem(self) -> str | None:
        """The first output that has failed, and the remedy."""
        with self._lock:
            return next(iter(self._failed.values()), None)

    @property
    def halted(self) -> bool:
        return self._halted

    @property
    def can_move(self) -> bool:
        return any(output.can_move for output in self._outputs)

    def can_switch(self, name: str) -> bool:
        return any(output.can_switch(name) for output in self._outputs)

    @property
    def call_is_cut(self) -> bool:
        """Whether the nurse call is wired, but only to outputs that have failed."""
        with self._lock:
            wired = [output for output in self._outputs if output.can_switch(NURSE)]
            return bool(wired) and all(output in self._failed for output in wired)

    def release(self) -> None:
        """Answer Start. The bank stays halted while there is a problem."""
        with self._lock:
            self._halted = self._closed or bool(self._failed)
        self.changed.set()

    def halt(self) -> None:
        """Go neutral now, and stay so until `release`."""
        with self._lock:
            self._halted = True
            self._go_neutral()

    def end_duty(self) -> None:
        """As `halt`, and spare neither a call under way nor the listening contact."""
        with self._lock:
            self.halt()
            self._each(lambda output: output.end_call())
            self.set_listening(False)

    def set_listening(self, listening: bool) -> None:
        """It shows only while beats keep coming, and a call could get out."""
        with self._lock:
            if listening != self._listening:
                self._listening = listening
                self.changed.set()
            if not listening:
                self._each(lambda output: output.show_listening(False))

    def set_armed(self, armed: bool) -> None:
        with self._lock:
            self._armed = armed
            if not armed:
                self._stop_moving()

    def beat(self, now_s: float) -> None:
        """Vouch for the session for the next BEAT_LASTS_S."""
        with self._lock:
            self._expire(now_s)
            if now_s >= self._beat_ends_s:
                self.changed.set()
            self._beat_ends_s = now_s + BEAT_LASTS_S

    def send(self, command: Command, now_s: float, *, on_pins: bool = True) -> bool:
        """False if the command was refused, or an output failed on it.

        Without `on_pins`, it passes by the outputs that would close a switch of its name.
        """
        with self._lock:
            self._expire(now_s)
            if not self._healthy(now_s):
                return False
            if command.kind != "move":
                self._live = True
                self._while_released(partial(_signal, command, now_s, on_pins))
            elif self._may_move(command, now_s):
                self._start_moving(command, now_s)
            else:
                return False
            self.changed.set()
            return not self._halted

    def call(self, command: Command, now_s: float) -> bool:
        """Send a call for help to every output that works, halted or not. No halt cuts it short."""
        with self._lock:
            if self._closed or not command.calls_for_help:
                return False
            self._live = True
            self._each(lambda output: output.call(command, now_s))
            self.changed.set()
            return not self.call_is_cut

    def tick(self, now_s: float) -> float:
        """End pulses, make heartbeats and reopen lost ports. Returns when more is due."""
        due_s = [math.inf]
        with self._lock:
            if self._closed:
                return math.inf
            self._expire(now_s)
            self._live |= self._healthy(now_s)
            self._each(lambda output: due_s.append(output.tick(now_s, self._healthy(now_s))))
            listening = self._listening and now_s < self._beat_ends_s and not self.call_is_cut
            self._each(lambda output: output.show_listening(listening))
            if listening or (self._live and now_s < self._beat_ends_s):
                due_s.append(self._beat_ends_s)
            if self._moving:
                due_s.append(self._move_ends_s)
            retries = self._retries_due(now_s)
        for output in retries:
            self._reconnect(output)
        return min(due_s)

    def close(self) -> None:
        """Close the guard first, so that no tick is under way."""
        with self._lock:
            self.end_duty()
            self._closed = True
        self._opened.close()

    def _healthy(self, now_s: float) -> bool:
        return not self._halted and now_s < self._beat_ends_s

    def _may_move(self, command: Command, now_s: float) -> bool:
        rested = now_s >= self._move_ends_s + PAUSE_AFTER_MOVE_S
        return self._armed and self.can_move and rested and command.name in DIRECTIONS

    def _start_moving(self, command: Command, now_s: float) -> None:
        length_s = self._settings.step_s(command.name)
        self._live = self._moving = True
        self._move_ends_s = now_s + length_s
        self._while_released(lambda output: output.start_moving(command, length_s, now_s))

    def _expire(self, now_s: float) -> None:
        if now_s >= self._beat_ends_s:
            self._go_neutral()
        elif now_s >= self._move_ends_s:
            self._stop_moving()

    def _stop_moving(self) -> None:
        if self._moving:
            self._moving = False
            self._each(lambda output: output.stop_moving())

    def _go_neutral(self) -> None:
        self._stop_moving()
        if self._live:
            self._live = False
            self._each(lambda output: output.neutral())

    def _while_released(self, action: Callable[[Output], None]) -> None:
        self._each(lambda output: None if self._halted else action(output))

    def _each(self, action: Callable[[Output], None]) -> None:
        """Act on every output that works. One that fails halts the bank, and spares none."""
        for output in self._outputs:
            if output in self._failed:
                continue
            try:
                action(output)
            except BridgeError as error:
                self._failed[output] = str(error)
                self.halt()
                _last_try(output)

    def _retries_due(self, now_s: float) -> list[Output]:
        if not self._failed:
            self._retry_s = None
        elif self._retry_s is None:
            self._retry_s = now_s + RETRY_EVERY_S
        elif now_s >= self._retry_s:
            self._retry_s = now_s + RETRY_EVERY_S
            return list(self._failed)
        return []

    def _reconnect(self, output: Output) -> None:
        """Runs outside the lock, since opening a port can be slow. Nothing else touches a failed
        output, and the bank is halted while there is one.
        """
        try:
            works = output.reconnect()
        except BridgeError as error:
            with self._lock:
                self._failed[output] = str(error)
            return
        if works:
            with self._lock:
                del self._failed[output]


def _signal(command: Command, now_s: float, on_pins: bool, output: Output) -> None:
    if on_pins or not output.would_switch(command):
        output.signal(command, now_s)


def _last_try(output: Output) -> None:
    """What is left of a failed output may still take a stop."""
    deafen = partial(output.show_listening, False)
    for stop in (output.stop_moving, output.end_call, output.neutral, deafen):
        with suppress(BridgeError):
            stop()
