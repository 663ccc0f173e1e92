"""`sabci run` with the n2pc preset: a real process, an amplifier on a pty and an X server."""

import os
import subprocess
from contextlib import suppress

import pytest

from appliance.daemon.client import ask
from appliance.errors import ApplianceError
from appliance.simulation.brain import Brain
from firmware_bridge.emulators import make_emulator
from firmware_bridge.emulators.pty import PtyEmulator
from models.box.files.brainvision import read_plain_brainvision
from tests.rigs.live_box import SABCI, wait_for
from tests.rigs.x_server import x_server

pytestmark = pytest.mark.realtime

CONFIG = """
state_dir = "state"
control_socket = "control"
amplifier = {{ kind = "unicorn", port = "{port}" }}
audio = {{ device = "null", buffer_s = 0.5 }}
speech = {{ words_per_minute = 400 }}
session = {{ preset = "n2pc-quick" }}
page = {{ port = 0 }}
"""


@pytest.fixture
def config(tmp_path):
    emulator = make_emulator("unicorn")
    brain = Brain(emulator.info.channels, emulator.info.rate_hz)
    with PtyEmulator(emulator, lambda _, count: brain.read(count)) as amplifier:
        (tmp_path / "sabci.toml").write_text(CONFIG.format(port=amplifier.port))
        yield tmp_path / "sabci.toml"


def test_calibration_shows_displays_and_records_them(config, tmp_path):
    def is_ready():
        with suppress(ApplianceError):
            return ask(tmp_path / "control", {"command": "status"}).get("state") == "ready"

    def rows_recorded():
        return sum(path.read_text().count("\n") - 1 for path in tmp_path.rglob("*_events.tsv"))

    with (
        x_server(tmp_path) as monitor,
        subprocess.Popen(
            [SABCI, "run", "--config", config], env=os.environ | monitor.env
        ) as daemon,
    ):
        try:
            wait_for(is_ready)
            assert ask(tmp_path / "control", {"command": "calibrate"})["ok"]
            wait_for(lambda: monitor.patch_is_lit, every_s=0.005)
            wait_for(lambda: rows_recorded() >= 2)
            ask(tmp_path / "control", {"command": "stop"})
            wait_for(lambda: not monitor.pixels.any())
        finally:
            daemon.terminate()
    assert daemon.returncode == 0
    events = read_plain_brainvision(next(tmp_path.rglob("*_eeg.vhdr"))).events
    assert events.onset_s[1] - events.onset_s[0] == pytest.approx(1.5, abs=0.4)
    assert set(events.extra["target_side"]) <= {"left", "right"}


def test_without_a_screen_the_daemon_refuses_to_start(config, sabci):
    env = os.environ | {"SDL_VIDEODRIVER": "absent,offscreen"}
    assert "No screen was found" in sabci("run", "--config", config, status=2, env=env).stderr
