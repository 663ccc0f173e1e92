"""How long the way to the nurse and to an answer is, and how quiet rest is. Simulated.

The `home` menu with default settings, speech included. Each run is another EEG for one of four
default listeners. The wish arises at a random moment, and the listener acts on it at once.
"""

import argparse
import logging
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from appliance.session.view import State
from appliance.simulation.intent import Answers, Speller
from tests.rigs.worlds import (
    DEFAULT,
    NURSE_PIN,
    events,
    into,
    selections,
    toward,
    trained_model,
    wait,
    wired_world,
)

PEOPLE = 4
PATIENCE_S = 900
STEP_S = 0.2


@contextmanager
def started(run):
    session = {"menu": "home", "record_use": False}
    options = {"model": trained_model(None, DEFAULT, run % PEOPLE), "traits": DEFAULT}
    with (
        tempfile.TemporaryDirectory() as folder,
        wired_world(Path(folder), session=session, seed=2000 + run, **options) as world,
    ):
        world.obeys_cues = False
        world.rng = np.random.default_rng(run)
        wait(world, 3)
        world.request("start")
        yield world


def seconds_until(world, done):
    began_s = world.now_s
    return world.now_s - began_s if world.run_until(done, PATIENCE_S) else np.inf


def to_the_nurse(world):
    world.wish = toward("nurse")
    return seconds_until(world, lambda: world.rises[NURSE_PIN])


def from_a_menu(path, run):
    with started(run) as world:
        world.wish = into(*path)
        world.run_until(lambda: world.setup.dialogue.path == path and world.view.question, 600)
        wait(world, world.rng.uniform(0, 10))
        return to_the_nurse(world)


def from_the_speller(run):
    with started(run) as world:
        world.wish = Speller("very cold feet").wanted_slot
        world.run_until(lambda: world.setup.dialogue.text, 600)
        wait(world, world.rng.uniform(0, 20))
        return to_the_nurse(world)


def from_rest(night, run):
    with started(run) as world:
        world.request("night", night)
        world.run_until(lambda: world.view.state == State.RESTING, 600)
        wait(world, world.rng.uniform(100, 400))
        return to_the_nurse(world)


def answer(world, question, wanted):
    wait(world, world.rng.uniform(1, 20))
    world.messages.clear()
    world.request("ask", question)
    world.run_until(lambda: question in world.spoken, 60)
    world.wish = toward(wanted)
    world.run_until(lambda: world.view.question, 60)  # it has been spoken
    seconds = seconds_until(world, lambda: events(world, "answer"))
    world.wish = toward(None)
    return seconds if events(world, "answer")[0]["answer"] == wanted else np.inf


def to_an_answer(is_first, run):
    with started(run) as world:
        seconds = answer(world, "Are you warm?", ["yes", "no"][run % 2])
        return seconds if is_first else answer(world, "Is it light?", ["yes", "no"][run // 2 % 2])


def to_pain(run):
    with started(run) as world:
        world.wish = Answers(["pain"]).wanted_slot
        return seconds_until(world, lambda: any(s["name"] == "pain" for s in selections(world)))


def sound_at_rest(night, run, hours=0.5):
    """An offer counts whole, with the gaps between its sounds."""
    with started(run) as world:
        world.request("night", night)
        world.run_until(lambda: world.view.state == State.RESTING, 600)
        context, sound_s, end_s = world.box.session.context, 0.0, world.now_s + hours * 3600
        while world.now_s < end_s:
            sounding = world.view.question is not None or not world.card.quiet
            step_s = STEP_S if sounding else min(max(context.quiet_until_s - world.now_s, 0.1), 5)
            world.step(step_s)
            sound_s += sounding * step_s
        return 100 * sound_s / (hours * 3600)


MEASURES = {
    "To the nurse from `home`, s": partial(from_a_menu, ()),
    "from `yes-no`": partial(from_a_menu, ("yes-no",)),
    "from `needs`": partial(from_a_menu, ("needs",)),
    "from `wheelchair`": partial(from_a_menu, ("wheelchair",)),
    "from `phrases`": partial(from_a_menu, ("phrases",)),
    "from the speller": from_the_speller,
    "from rest, by day": partial(from_rest, False),
    "from rest, by night": partial(from_rest, True),
    "From the end of a question to its answer, s": partial(to_an_answer, True),
    "for the next question": partial(to_an_answer, False),
    'From Start to "I am in pain", s': to_pain,
    "Rest with sound by day, %": partial(sound_at_rest, False),
    "by night": partial(sound_at_rest, True),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--only", default="", help="the rows whose names hold this")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    print("| | Median | Worst | Runs that failed |\n|---|---|---|---|")
    for name, measure in MEASURES.items():
        if options.only in name:
            found = np.array([measure(run) for run in range(options.runs)])
            worst, failed = found[np.isfinite(found)].max(), np.isinf(found).sum()
            print(f"| {name} | {np.median(found):.1f} | {worst:.1f} | {failed} |", flush=True)


if __name__ == "__main__":
    main()
