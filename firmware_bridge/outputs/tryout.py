"""The outputs without a session: tried one at a time by a person, or left neutral after a crash."""

import queue
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from firmware_bridge.errors import BridgeError
from firmware_bridge.outputs.bank import PAUSE_AFTER_MOVE_S, OutputBank
from firmware_bridge.outputs.command import Command
from firmware_bridge.outputs.guard import OutputGuard
from firmware_bridge.outputs.output import Probe
from firmware_bridge.outputs.settings import OutputSettings
from firmware_bridge.pins.events import Pressed, Switched
from firmware_bridge.pins.factory import Pins
from firmware_bridge.pins.panel import Panel
from firmware_bridge.pins.settings import PanelSettings

_RELAY_CLOSES_S = 0.5  # the cut-off relay needs a few heartbeats
_LOOK_EVERY_S = 0.02


class Tryout:
    """Goes through the bank, so Stop, the stop loop and the arming switch hold as ever."""

    def __init__(
        self, bank: OutputBank, panel: Panel, events: queue.SimpleQueue[Pressed | Switched]
    ) -> None:
        self.bank = bank
        self.panel = panel
        self.events = events

    def pulse(self, trial: Probe) -> None:
        """Run the heartbeat, send the command, and wait for it to end. Halted before and after."""
        self._require_no_problem()
        self.bank.release()
        try:
            self._beat_for(_RELAY_CLOSES_S)
            command = trial.command
            send = self.bank.call if command and command.calls_for_help else self.bank.send
            if command is not None and not send(command, time.monotonic()):
                self._require_running()
                raise BridgeError(f"Turn the arming switch on to try {trial.name}.")
            self._beat_for(trial.lasts_s + PAUSE_AFTER_MOVE_S)
        finally:
            self.bank.end_duty()

    def _beat_for(self, duration_s: float) -> None:
        end_s = time.monotonic() + duration_s
        while (now_s := time.monotonic()) < end_s:
            self._require_running()
            self.bank.beat(now_s)
            time.sleep(_LOOK_EVERY_S)
        self.bank.beat(now_s)

    def _require_running(self) -> None:
        if self.bank.halted:
            self._require_no_problem()
            raise BridgeError("Stop was pressed. Run this again when all is well.")

    def _require_no_problem(self) -> None:
        if problem := self.bank.problem or self.panel.problem:
            raise BridgeError(problem)


@contextmanager
def trying(outputs: OutputSettings, panel_settings: PanelSettings, pins: Pins) -> Iterator[Tryout]:
    events: queue.SimpleQueue[Pressed | Switched] = queue.SimpleQueue()
    with ExitStack() as cleanup:
        bank = cleanup.enter_context(closing(OutputBank(outputs, pins)))
        cleanup.enter_context(closing(OutputGuard(bank))).start()

        def post(event: Pressed | Switched) -> None:
            if isinstance(event, Switched) and event.switch == "arm":
                bank.set_armed(event.closed)
            events.put(event)

        panel = cleanup.enter_context(closing(Panel(panel_settings, pins, post, bank.halt)))
        yield Tryout(bank, panel, events)


def _ring(outputs: OutputSettings, pins: Pins, alarm: Command) -> None:
    """One call for help, on behalf of a daemon that cannot stay up."""
    with closing(OutputBank(outputs, pins)) as bank:
        bank.call(alarm, time.monotonic())
        time.sleep(outputs.switches.pulse_s if outputs.switches else 0)


def make_neutral(
    outputs: OutputSettings,
    panel: PanelSettings,
    pins: Pins,
    warn: Callable[[str], None],
    alarm: Command | None = None,
) -> None:
    """Drive every pin low and send every port a stop. A failure spares none of the others.

    A port that is out of reach is only a warning, as what is behind it stops by its own timeout.
    """
    failures = []
    led = {} if panel.led_pin is None else {"the LED": panel.led_pin}
    for purpose, number in (outputs.used_pins() | led).items():
        try:
            pins.output(number, purpose).close()
        except BridgeError as error:
            failures.append(error)
    for device in outputs.devices().values():
        if not device.used_pins():
            try:
                with closing(device.open(pins)) as output:
                    output.reconnect()
            except BridgeError as error:
                warn(str(error))
    if alarm is not None:
        _ring(outputs, pins, alarm)
    if failures:
        raise failures[0]
