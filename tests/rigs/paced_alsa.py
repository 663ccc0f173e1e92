"""An ALSA device that plays in real time with no card: a private PulseAudio null sink.

    with paced_alsa(channels=6) as rig, rig.listen() as ear:
        subprocess.Popen([...], env=rig.env)  # plays to the device `rig.playback`
        ear.read()  # -> (time of the first frame, int16 (frames, channels)) since the last read

The device names carry their own server, so they work in any process with `rig.env`, and in this
one for as long as the rig is open.
"""

import ctypes
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

from audio_out.alsa.capture import Capture

# The order in which ALSA's PulseAudio plugin labels channels; any other would be remixed.
POSITIONS = [
    *("front-left", "front-right", "rear-left", "rear-right"),
    *("front-center", "lfe", "side-left", "side-right"),
]


def hurry(pid=0):
    with suppress(PermissionError):
        os.sched_setscheduler(pid, os.SCHED_FIFO, os.sched_param(25))


def forget_alsa_configuration():
    ctypes.CDLL("libasound.so.2").snd_config_update_free_global()


class PacedAlsa:
    playback = "paced"
    capture = "paced_monitor"

    def __init__(self, folder, channels, rate_hz):
        self.channels, self.rate_hz = channels, rate_hz
        self.server = None
        self._folder = folder
        self._socket = folder / "pulse.sock"
        address = f'server "unix:{self._socket}"'
        (folder / "asound.conf").write_text(
            f'pcm.{self.playback} {{ type pulse; {address}; device "paced"; hint.show on }}\n'
            f'pcm.{self.capture} {{ type pulse; {address}; device "paced.monitor" }}\n'
        )
        (folder / "client.conf").write_text(
            f"autospawn = no\nenable-shm = no\ncookie-file = {folder}/cookie\n"
        )
        self.variables = {
            "ALSA_CONFIG_PATH": f"/usr/share/alsa/alsa.conf:{folder}/asound.conf",
            "PULSE_CLIENTCONFIG": f"{folder}/client.conf",
            "PULSE_SERVER": f"unix:{self._socket}",
        }

    @property
    def env(self):
        return os.environ | self.variables

    def plug_in(self):
        sink = (
            f"module-null-sink sink_name=paced format=s16le norewinds=1 rate={self.rate_hz} "
            f"channels={self.channels} channel_map={','.join(POSITIONS[: self.channels])}"
        )
        door = f"module-native-protocol-unix auth-anonymous=1 socket={self._socket}"
        options = ["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
        private = dict.fromkeys(["HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"], str(self._folder))
        self.server = subprocess.Popen(
            ["pulseaudio", *options, "--disable-shm", "--realtime=no", "-L", sink, "-L", door],
            env=self.env | private,
            stderr=subprocess.DEVNULL,
        )
        deadline_s = time.monotonic() + 60
        while not self._answers():
            assert self.server.poll() is None, "pulseaudio did not start"
            assert time.monotonic() < deadline_s, "pulseaudio does not answer"
            time.sleep(0.02)
        for thread in Path(f"/proc/{self.server.pid}/task").iterdir():
            hurry(int(thread.name))  # a real card does not wait for the scheduler

    def unplug(self):
        self.server.kill()
        self.server.wait()
        self._socket.unlink(missing_ok=True)

    @contextmanager
    def listen(self):
        ear = Ear(self)
        try:
            yield ear
        finally:
            ear.close()

    def _answers(self):
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self._socket)) == 0


class Ear:
    """Captures what the device plays, on a thread."""

    def __init__(self, rig):
        self._hearing, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, args=[rig])
        self._thread.start()
        assert self._hearing.wait(30), "the device is not running"

    def read(self):
        return self._capture.take()

    def close(self):
        self._closing.set()
        self._thread.join()
        self._capture.close()

    def _run(self, rig):
        hurry()  # first, so that the plugin's own thread inherits it
        self._capture = Capture(rig.capture, rig.rate_hz, rig.channels)
        while not self._closing.is_set():
            if self._capture.listen():
                self._hearing.set()


@contextmanager
def paced_alsa(channels=2, rate_hz=48_000):
    assert shutil.which("pulseaudio"), "install pulseaudio and libasound2-plugins"
    with tempfile.TemporaryDirectory(prefix="paced") as folder:  # short: it holds a socket
        rig = PacedAlsa(Path(folder), channels, rate_hz)
        with mock.patch.dict(os.environ, rig.variables):
            forget_alsa_configuration()
            try:
                rig.plug_in()
                yield rig
            finally:
                rig.unplug()
                forget_alsa_configuration()
