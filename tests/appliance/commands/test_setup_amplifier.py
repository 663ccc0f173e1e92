import json
import sys
from pathlib import Path

import pytest

from appliance.config.loader import load_config
from firmware_bridge.amplifiers.search import guess_kind
from firmware_bridge.emulators import make_emulator
from firmware_bridge.emulators.pty import PtyEmulator
from tests.rigs.amplifier import SampleFeed, eeg, run_without_network
from tests.rigs.bluez import ADDRESS, mock_bluez

SABCI = Path(sys.executable).with_name("sabci")


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "sabci.toml"
    path.write_text(f'# Room 4\ncontrol_socket = "{tmp_path}/control.sock"\n')
    return path


@pytest.mark.realtime
def test_an_amplifier_is_tried_remembered_and_checked(sabci, config, tmp_path):
    samples_uv = eeg(10_000) * [1, 0, 1, 1, 1, 1, 1, 1]
    port = tmp_path / "usb-FTDI_FT231X_USB_UART_DM00-if00-port0"
    with PtyEmulator(make_emulator("cyton"), SampleFeed(samples_uv), port):
        names = "Fz, C3, Cz, -, Pz, P3, P4, Oz"
        saved = sabci("setup", "amplifier", "--config", config, "--port", port, "--channels", names)
        checked = sabci("setup", "signal", "--config", config, "--seconds", 2, "--json")
    settings = load_config(config).amplifier
    assert (settings.kind, settings.port, settings.channels[3]) == ("cyton", str(port), "-")
    assert config.read_text().startswith("# Room 4")
    assert "Check the electrode at C3: no signal" in saved.stdout
    report = json.loads(checked.stdout)
    assert report["usable"] and len(report["electrodes"]) == 7
    assert report["electrodes"]["C3"]["grade"] == "flat"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--kind", "cyton"], "no such port"),
        ([], "Add --kind"),
        (["--kind", "cyton", "--channels", "Cz,Pz"], "has 8 inputs"),
        (["--kind", "mobilab", "--scale-uv", "nan"], "scale_uv"),
        (["--pin", "1\nremove *"], "--pin takes"),
    ],
)
def test_a_refusal_leaves_the_configuration_alone(sabci, config, tmp_path, flags, words):
    before = config.read_text()
    flags = ["--config", config, "--port", tmp_path / "absent", *flags]
    assert words in sabci("setup", "amplifier", *flags, status=2, input="").stderr
    assert config.read_text() == before


def test_the_port_of_an_output_is_never_tried(sabci, config, tmp_path):
    config.write_text(f'[outputs.sabertooth]\nport = "{tmp_path}/motor"\n')
    flags = ["--config", config, "--kind", "cyton", "--port", tmp_path / "motor"]
    assert "outputs.sabertooth.port" in sabci("setup", "amplifier", *flags, status=2).stderr


def test_the_one_unicorn_in_range_is_found_and_paired(config, tmp_path, monkeypatch):
    if any(Path("/dev/serial").glob("*/*")):
        pytest.skip("a USB serial adapter of this machine would be listed too")
    before = config.read_text()
    with mock_bluez(tmp_path, monkeypatch) as bluez:
        bluez.add_adapter()
        bluez.add_device("60:B6:47:00:00:02", "Kitchen \N{RIGHT-TO-LEFT OVERRIDE}radio")
        bluez.add_device(ADDRESS, "UN-2021.05.36")
        result = run_without_network(SABCI, "setup", "amplifier", "--config", config, input="")
        assert bluez.is_paired(), result.stderr
    assert f"1  unicorn   {ADDRESS}  UN-2021.05.36" in result.stderr
    assert "Kitchen ?radio" in result.stderr
    # The namespace has no radio, so the trial fails, and nothing may be saved.
    assert result.returncode == 2 and "no working Bluetooth" in result.stderr
    assert config.read_text() == before


def test_a_recording_too_short_to_grade_is_refused(sabci, tmp_path):
    rows = [",".join(f"{value:.2f}" for value in row) for row in eeg(300, 2)]
    (tmp_path / "short.csv").write_text("\n".join(["Cz,Pz", *rows]))
    flags = ["--rate", 250, "--unit", "uV"]
    assert (
        "less than 2 s" in sabci("setup", "signal", tmp_path / "short.csv", *flags, status=2).stderr
    )


def test_kinds_are_guessed_from_names():
    names = ["UN-2019.02.86", "g.MOBIlab+", "usb-FTDI_FT231X_USB_UART", "SUN-lamp"]
    assert [guess_kind(name) for name in names] == ["unicorn", "mobilab", "cyton", None]
