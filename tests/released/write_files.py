"""Writes a small box's files with a release's own code, and what that release reads in them.

At a release, run this in its checkout: python tests/released/write_files.py tests/released/X
The listener is virtual, so the EEG is simulated.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from msgspec.structs import replace

from appliance.commands import ctl
from appliance.config.loader import load_config
from appliance.page.access import access_code
from appliance.simulation import demo
from appliance.simulation.brain import Traits
from appliance.simulation.world import World

FILES = {
    "sabci.toml": """format_version = 1
state_dir = "state"
control_socket = "control.sock"

[amplifier]
kind = "cyton"
channels = ["-", "Cz", "-", "Pz", "-", "-", "-", "-"]

[audio]
volume = 0.6

[session]
preset = "own-preset.toml"
menu = "own-menu.toml"
calibration_rounds = 120
check_every_hours = 0

[stopping]
tolerated_error = 0.005
""",
    "own-preset.toml": 'format_version = 1\nbased_on = "daily6"\ndescription = "Our own"\n',
    "own-menu.toml": """format_version = 1
title = "Drinks"

[[items]]
id = "tea"
say = "Tea, please."

[[items]]
id = "water"
""",
}


def sabci(*arguments):
    command = [sys.executable, "-m", "appliance", *map(str, arguments)]
    return json.loads(subprocess.check_output([*command, "--json"]))


def main(folder):
    folder.mkdir()
    os.chdir(folder)
    for name, text in FILES.items():
        Path(name).write_text(text)
    config = load_config(Path("sabci.toml"))
    # Relative, as the configuration is copied into each recording.
    config = replace(config, state_dir=Path("state"), control_socket=Path("control.sock"))
    demo.admit_new_listener(config.state_dir)
    with World(config, traits=Traits(strength=4), render=False) as world:
        if not hasattr(
            config.amplifier, "polarity"
        ):  # its emulator was not inverted, as Cytons are
            encode = world._emulator.encode
            world._emulator.encode = lambda samples_uv: encode(-samples_uv)
        calibration = demo.calibrate(world)
        world.request("volume", 0.45)
        world.wish = lambda dialogue, question: 0
        messages = []
        world.watchers.append(messages.append)
        world.request("start")
        assert world.run_until(lambda: world.view.said, limit_s=120)
        world.request("stop")
        world.step()
        status = world.request("status")
    shutil.rmtree(calibration.parents[1])
    shutil.rmtree("state/speech", ignore_errors=True)
    [model], [recording] = Path().rglob("*.onnx"), Path().rglob("*.vhdr")
    found = {
        "status": status,
        "events": {message["event"]: sorted(message) for message in messages},
        "access_code": access_code(config.state_dir),
        "actions": [*ctl.PLAIN, *ctl.EAR_TESTS, *ctl.WITH_VALUE],
        "model": sabci("info", model),
        "recording": sabci("info", recording),
        "score": sabci("score", model, recording),
        "replay": sabci("replay", model, recording),
    }
    Path("found.json").write_text(json.dumps(found, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
