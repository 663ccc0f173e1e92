"""What can be checked without a machine to install on. tests/system does the rest."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from appliance.config.loader import load_config

SYSTEMD = Path(__file__).parents[2] / "systemd"


def install(*options):
    command = [SYSTEMD / "install.sh", "--dry-run", *options]
    environment = {key: value for key, value in os.environ.items() if key != "SUDO_USER"}
    return subprocess.run(command, capture_output=True, text=True, env=environment)


@pytest.fixture
def unit(tmp_path):
    """The unit, with the command where it is here."""
    path = tmp_path / "sabci.service"
    text = (SYSTEMD / path.name).read_text()
    path.write_text(text.replace("/opt/sabci/current/bin", str(Path(sys.executable).parent)))
    return path


@pytest.mark.parametrize(
    "check", [("verify", "--recursive-errors=no"), ("security", "--offline=true", "--threshold=30")]
)
def test_systemd_accepts_the_unit(unit, check):
    result = subprocess.run(["systemd-analyze", *check, unit], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_stop_hook_runs_with_the_example_configuration(sabci, unit):
    hook = re.search(r"^ExecStopPost=\S+ (.*)", unit.read_text(), re.MULTILINE)[1].split()
    assert hook[-1] == "/etc/sabci/sabci.toml"
    sabci(*hook[:-1], SYSTEMD / "sabci.toml")


def test_the_example_drives_nothing_and_its_hints_are_valid(tmp_path):
    example = load_config(SYSTEMD / "sabci.toml")
    assert not example.outputs.devices() and not example.panel.used_pins()
    path = tmp_path / "sabci.toml"
    path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", (SYSTEMD / "sabci.toml").read_text()))
    full = load_config(path)
    assert len(full.outputs.devices()) == 3 and full.panel.start_pin == 5


def test_a_dry_run_shows_the_steps_in_a_safe_order():
    result = install("--with=train,lsl", "--page=network")
    assert result.returncode == 0, result.stderr
    steps = [r"\[box\,train\,lsl\]", "import", "mv -T /opt/sabci/next", "enable sabci.service"]
    steps.append("--network")
    places = [result.stdout.index(step) for step in steps]
    assert places == sorted(places)


def test_uninstalling_never_touches_what_the_owner_made():
    steps = install("--uninstall").stdout
    assert "/opt/sabci" in steps and "/var/lib/sabci" not in steps and "/etc/sabci" not in steps


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--wrong"], "no option --wrong"),
        (["--page", "all"], "takes network or local"),
        (["--with"], "needs a value"),
        (["--with", "train;true"], "takes train, voice, lsl and screen"),
        (["--developer", "no such user"], "no user"),
        (["--wheelhouse", "/no/such/folder"], "not a folder"),
    ],
)
def test_a_bad_option_is_refused_before_any_step(options, complaint):
    result = install(*options)
    assert (result.returncode, result.stdout) == (2, "") and complaint in result.stderr
