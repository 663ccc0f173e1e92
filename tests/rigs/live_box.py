"""The real `sabci run` process in real time, with a virtual listener at its far ends.

The listener hears a paced ALSA device, and their EEG arrives as a Unicorn's bytes on a pty.
Buttons and output pins are virtual; the serial output is another pty.
"""

import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import tty
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import tomlkit

from appliance.daemon.client import ask
from appliance.errors import ApplianceError
from appliance.presets.loader import DEFAULT_PRESET, load_preset
from appliance.presets.stimuli import make_stimuli
from appliance.session.view import State
from appliance.simulation.brain import Brain
from appliance.simulation.listener import VirtualListener
from audio_out.settings import SpeechSettings
from audio_out.speech import Voice
from firmware_bridge.emulators import make_emulator
from firmware_bridge.emulators.pty import PtyEmulator
from firmware_bridge.pins.virtual_client import VirtualPinsClient
from tests.rigs.paced_alsa import hurry, paced_alsa
from tests.rigs.worlds import KEEN, install, trained_model

SABCI = Path(sys.executable).with_name("sabci")
START, STOP, LED, ARM, STOP_LOOP = 5, 6, 12, 19, 20
PIN_BY_ANSWER = {"1": 9, "2": 10, "3": 11, "4": 16, "5": 24, "6": 25}
PULSE_S = 0.5


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, timeout_s=60, every_s=0.02):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline_s:
            raise TimeoutError("the awaited condition did not come")
        time.sleep(every_s)
    return result


class LiveBox:
    def __init__(self, stack, preset, traits, tables):
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="box")))
        self.state_dir, self.socket = self.folder / "state", self.folder / "control"
        self.config_path = self.folder / "sabci.toml"
        self.process = self.pins = self.ear = None
        self.log, self.serial_lines = [], []  # the latter as (time, fields)
        self.reads_serial = True
        self.variables, self.wrapper = {}, []

        preset = load_preset(preset)
        room = preset.native_audio()
        self.stimuli = make_stimuli(preset, room, Voice(SpeechSettings(), room))
        emulator = make_emulator("unicorn")
        brain = Brain(emulator.info.channels, emulator.info.rate_hz, 1, traits)
        self.listener = VirtualListener(brain, self.stimuli, room)
        self.card = stack.enter_context(paced_alsa(channels=room.channels))
        self.amplifier = stack.enter_context(PtyEmulator(emulator, self.listener.eeg))
        self.serial_master, self.serial_slave = os.openpty()
        tty.setraw(self.serial_slave)
        stack.callback(os.close, self.serial_master)
        stack.callback(os.close, self.serial_slave)
        self._write_config(preset, room)
        self.configure(**tables)

        self._ear_lock, self._closing = threading.Lock(), threading.Event()
        self.open_ear()
        stack.callback(self.close_ear)
        thread = threading.Thread(target=self._relay)
        thread.start()
        stack.callback(thread.join)
        stack.callback(self._closing.set)
        stack.callback(self.end)

    def launch(self, *flags):
        self.process = subprocess.Popen(
            [*self.wrapper, SABCI, "run", "--config", self.config_path, *flags],
            env=self.card.env | self.variables,
            stderr=subprocess.PIPE,
            text=True,
        )
        self._logger = threading.Thread(target=self._read_log, args=(self.process.stderr,))
        self._logger.start()

    def boot(self, *flags, state="ready"):
        """With no `state`, it waits only for the pins."""
        self.launch(*flags)
        self.wait_for_state(*[state] if state else State)
        self.pins = VirtualPinsClient(self.folder / "pins")

    def end(self, signal_number=signal.SIGTERM):
        """Returns the exit status. With no signal, it waits for the daemon to leave by itself."""
        if self.process is None:
            return None
        process, self.process = self.process, None
        try:
            if signal_number:
                process.send_signal(signal_number)
            return process.wait(30)
        finally:
            process.kill()
            process.wait()
            self._logger.join()
            if self.pins is not None:
                self.pins.close()

    def ask(self, command, value=None):
        return ask(self.socket, {"command": command, "value": value})

    def wait_for_state(self, *states, timeout_s=60):
        def reached():
            assert self.process.poll() is None, "".join(self.log)
            with suppress(ApplianceError):
                status = self.ask("status")
                return status if status.get("state") in states else None

        return wait_for(reached, timeout_s)

    def attend(self, answer):
        self.listener.attending = answer and self.stimuli.names[int(answer) - 1]

    def answers(self):
        return [fields[3] for _, fields in self.serial_lines if fields[2] == "SELECT"]

    def recordings(self):
        return sorted(self.state_dir.rglob("*_eeg.vhdr"))

    def open_ear(self):
        self._listening = ExitStack()
        self.ear = self._listening.enter_context(self.card.listen())

    def close_ear(self):
        with self._ear_lock:
            self.ear = None
            self._listening.close()

    def _relay(self):
        hurry()
        unread = b""
        while not self._closing.is_set():
            with self._ear_lock:
                if self.ear is not None:
                    self.listener.hear(*self.ear.read())
            if select.select([self.serial_master] * self.reads_serial, [], [], 0.02)[0]:
                now_s = time.monotonic()
                *lines, unread = (unread + os.read(self.serial_master, 65536)).split(b"\r\n")
                found = [line[line.find(b"SABCI1") :] for line in lines if b"SABCI1" in line]
                self.serial_lines += [(now_s, line.decode().split(",")) for line in found]

    def _read_log(self, stream):
        with stream:
            for line in stream:
                self.log.append(line)

    def _write_config(self, preset, room):
        config = {
            "format_version": 1,
            "state_dir": "state",
            "control_socket": "control",
            "amplifier": {"kind": "unicorn", "port": self.amplifier.port},
            "audio": {
                "device": self.card.playback,
                "channels": room.channels,
                "loudspeakers_deg": list(room.loudspeakers_deg),
            },
            "speech": {"words_per_minute": 400},
            "session": {"preset": preset.name, "menu": "sounds", "check_every_hours": 0},
            "gpio": {"backend": "virtual", "socket": str(self.folder / "pins")},
            "panel": {"start_pin": START, "stop_pin": STOP, "led_pin": LED},
            "outputs": {
                "switches": {"pins": PIN_BY_ANSWER, "pulse_s": PULSE_S},
                "serial": {"port": os.ttyname(self.serial_slave)},
            },
            "page": {"port": 0},
        }
        self.config_path.write_text(tomlkit.dumps(config))

    def configure(self, **tables):
        """Add to tables of the configuration, for the next launch."""
        config = tomlkit.loads(self.config_path.read_text()).unwrap()
        for name, table in tables.items():
            config[name] = config.get(name, {}) | table
        self.config_path.write_text(tomlkit.dumps(config))

    def describe(self):
        try:
            status = self.ask("status")
        except ApplianceError as error:
            status = error
        return f"The daemon's status: {status}\nIts log ends:\n{''.join(self.log[-25:])}"


@contextmanager
def live_box(preset=DEFAULT_PRESET, *, traits=KEEN, with_model=True, **tables):
    """Not yet launched. Each further argument adds to a table of the configuration."""
    model = (
        trained_model(None if preset == DEFAULT_PRESET else preset, traits) if with_model else None
    )
    with ExitStack() as stack:
        box = LiveBox(stack, preset, traits, tables)
        if model:
            install(box.state_dir, model)
        try:
            yield box
        except (AssertionError, TimeoutError) as failure:
            failure.add_note(box.describe())
            raise
