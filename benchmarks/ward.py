"""Boxes in simulated time for the ward's listeners and for the default one, calibrated once."""

import argparse
import logging
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

from appliance.config.session import SessionSettings
from appliance.simulation import demo
from appliance.simulation._ward.bedside import Bedside
from appliance.simulation._ward.cohort import WARD, find_patient
from appliance.simulation.world import World
from tests.rigs.real_eeg import SHARED
from tests.rigs.worlds import install

os.environ.setdefault("SABCI_SHARED", str(SHARED))
logging.getLogger("appliance").setLevel(logging.ERROR)  # the nurse call is wired to nothing
DEFAULT_ROUNDS = 360  # eleven minutes; `learning.first_day` measures the box's own, shorter length
NAMES = [patient.name for patient in WARD]


def options(doc):
    parser = argparse.ArgumentParser(description=doc)
    parser.add_argument("--listeners", nargs="+", default=NAMES, choices=NAMES, metavar="NAME")
    parser.add_argument(
        "--models", type=Path, help="keep the calibrated models here, and reuse them"
    )
    return parser


@contextmanager
def open_world(who, day, seed=0, model=None, **session):
    """`who` names one of the ward, or numbers a default listener. `messages` is all published."""
    with tempfile.TemporaryDirectory() as folder:
        config = demo.demo_config(Path(folder), SessionSettings(**session))
        if model:
            install(config.state_dir, model)
        if isinstance(who, int):
            world = World(config, seed=who + 1000 * day + 100_000 * seed, render=False)
        else:
            world = Bedside(config, find_patient(who), seed=seed, day=day, render=False)
        with world:
            world.messages = []
            world.watchers.append(world.messages.append)
            yield world


class Models(dict):
    """The bytes of each listener's model, as the box trains it; None where it found no response."""

    def __init__(self, folder):
        self.folder = folder

    def __missing__(self, who):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(self.folder or scratch, f"{who}.onnx")
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                rounds = DEFAULT_ROUNDS if isinstance(who, int) else None
                with open_world(who, day=0, calibration_rounds=rounds) as world:
                    world.run("calibrate")
                    if world.setup.model is None:
                        path.touch()
                    else:
                        demo.copy_model(world, path)
            self[who] = path.read_bytes() or None
        return self[who]


def events(world, kind):
    return [message for message in world.messages if message["event"] == kind]
