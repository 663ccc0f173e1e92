"""As `benchmarks.help`, for each of the ward on the day after their calibration. Simulated.

The `home` menu, with no check. Seconds, for each of two runs; a dash is no success in 20 minutes.
"""

import numpy as np

from appliance.simulation.intent import Answers
from benchmarks import ward
from benchmarks.decoder.table import header, row
from tests.rigs.worlds import toward

STEP_S, PATIENCE_S, RUNS = 0.6, 1200, 2
SESSION = {"menu": "home", "record_use": False, "check_every_hours": 0}


def seconds_until(world, kind, key, wanted):
    began_s = world.now_s
    while world.now_s < began_s + PATIENCE_S:
        world.step(STEP_S)
        found = [one[key] for one in ward.events(world, kind)]
        if wanted in found:
            return world.now_s - began_s
        if found and kind == "answer":
            break
    return np.inf


def from_start(wish, wanted):
    def measure(world):
        world.wish = wish()
        world.request("start")
        return seconds_until(world, "selection", "name", wanted)

    return measure


def to_an_answer(world):
    world.wish = toward("yes")
    world.request("ask", "Are you warm?")
    world.run_until(lambda: world.view.question, 60)
    return seconds_until(world, "answer", "answer", "yes")


MEASURES = {
    "Start to the nurse": from_start(lambda: toward("nurse"), "nurse"),
    "Question to answer": to_an_answer,
    'Start to "I am in pain"': from_start(lambda: Answers(["pain"]).wanted_slot, "pain"),
}


def run(who, model, measure, seed):
    with ward.open_world(who, 1, seed, model, **SESSION) as world:
        world.run_until(lambda: world.request("status")["electrodes"], 10)
        return measure(world)


def main():
    options = ward.options(__doc__).parse_args()
    models, table = ward.Models(options.models), []
    header("The ward. Simulated.", "Listener", *MEASURES)
    for who in options.listeners:
        runs = [[run(who, models[who], m, seed) for seed in range(RUNS)] for m in MEASURES.values()]
        row(who, *(", ".join(f"{s:.0f}".replace("inf", "-") for s in one) for one in runs))
        table.append(runs)
    row("median", *(f"{seconds:.0f}" for seconds in np.median(table, axis=(0, 2))))


if __name__ == "__main__":
    main()
