"""A new listener's first day with no setting changed: calibration, answers, and an hour's use."""

import argparse
import logging
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from appliance.config.session import SessionSettings
from appliance.simulation import demo
from appliance.simulation.brain import Traits
from appliance.simulation.intent import Answers
from appliance.simulation.world import World
from benchmarks.decoder.table import header, row
from models.workstation.analysis.bit_rate import bits_per_selection

STEP_S, WARD_STEP_S = 0.2, 0.8
logging.getLogger("appliance").setLevel(logging.ERROR)  # each Start names the unwired switch


@contextmanager
def calibrated(seed, traits, **session):
    with tempfile.TemporaryDirectory() as folder:
        config = demo.demo_config(Path(folder), SessionSettings(**session))
        with World(config, seed=seed, traits=traits, render=False) as world:
            world.run("calibrate")
            yield world


def listen(world):
    """The list that each selection's name is added to."""
    heard = []
    world.watchers.append(lambda m: m["event"] == "selection" and heard.append(m["name"]))
    return heard


def pass_time(world, seconds, until=lambda: False):
    end_s = world.now_s + seconds
    step_s = WARD_STEP_S if hasattr(world, "patient") else STEP_S
    while world.now_s < end_s and not until():
        world.step(step_s)


def say(world, wanted, limit_s, question=None):
    """Seconds from Start, or from the question, to the wanted answer; infinite if it never came."""
    heard, began_s = listen(world), world.now_s
    world.wish = Answers([wanted]).wanted_slot
    assert world.request("ask", question)["ok"] if question else world.request("start")["ok"]
    pass_time(world, limit_s, lambda: heard or not world.box.session.busy)
    world.request("stop")
    return (world.now_s - began_s if heard[:1] == [wanted] else np.inf), set(heard) - {wanted}


def weak(seeds):
    columns = "AUC", "Calibration, min", "Yes or no within 3 min, of 6", "Wrong", "To the nurse, s"
    header("Weak listeners, `Traits(0.55)`. Simulated.", "Seed", *columns)
    for seed in range(seeds):
        with calibrated(seed, Traits(0.55)) as world:
            minutes, model = f"{world.now_s / 60:.1f}", world.setup.model
            if model is None:
                row(seed, "no model", minutes, 0, 0, "-")
                continue
            answers = [say(world, word, 180, "Are you warm?") for word in ("yes", "no") * 3]
            right = sum(seconds < np.inf for seconds, _ in answers)
            wrong = sum(len(others) for _, others in answers)
            calls = ", ".join(f"{say(world, 'nurse', 600)[0]:.0f}" for _ in range(2))
            row(seed, model.describe()["auc"], minutes, right, wrong, calls)


def bits_a_minute(world, minutes, rng):
    heard, wishes = listen(world), []

    def wish(dialogue, question):
        if len(wishes) <= len(heard):  # never the same twice, which would be counting on
            wishes.append(rng.choice([name for name in "123456" if name not in heard[-1:]]))
        return Answers([wishes[-1]]).wanted_slot(dialogue, question)

    world.wish = wish
    pass_time(world, 60 * minutes)
    right = sum(got == meant for got, meant in zip(heard, wishes, strict=False))
    rate = len(heard) and len(heard) * bits_per_selection(6, right / len(heard)) / minutes
    world.wish = lambda dialogue, question: None
    return float(rate)


def default(seeds, hours):
    columns = (
        "Calibration, min",
        "AUC",
        "bit/min, first 10 min",
        "the next 50",
        "AUC after",
        "bit/min after",
    )
    header("The default listener, who never rests. Simulated.", "Seed", *columns)
    for seed in range(seeds):
        with calibrated(seed, Traits(), menu="sounds") as world:
            cells, rng = (
                [f"{world.now_s / 60:.1f}", world.setup.model.describe()["auc"]],
                np.random.default_rng(seed),
            )
            world.request("start")
            cells.append(bits_a_minute(world, 10, rng))
            if seed < hours:
                cells += [bits_a_minute(world, 50, rng), world.setup.model.describe()["auc"]]
                cells.append(bits_a_minute(world, 30, rng))
            row(seed, *cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weak", type=int, default=10, help="how many weak listeners")
    parser.add_argument("--default", type=int, default=7, help="how many default listeners")
    parser.add_argument("--hours", type=int, default=4, help="how many of those go on to use it")
    options = parser.parse_args()
    default(options.default, options.hours)
    weak(options.weak)


if __name__ == "__main__":
    main()
