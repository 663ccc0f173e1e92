"""Fourteen days on the ward, and three kinds of day that must teach the box nothing. Simulated.

Each day the box is switched on and started. The listener talks, then attends to nothing. The
caregiver calibrates whenever the box asks for it.
"""

import argparse
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from appliance.config.session import SessionSettings
from appliance.session.view import State
from appliance.simulation import demo
from appliance.simulation._ward.bedside import Bedside
from appliance.simulation._ward.cohort import WARD, find_patient
from appliance.simulation.brain import Traits
from appliance.simulation.intent import Answers
from benchmarks.decoder.real import auc_on
from benchmarks.decoder.table import header, row
from benchmarks.learning.first_day import bits_a_minute, calibrated, listen, pass_time
from models.box.files.brainvision import read_plain_brainvision
from tests.rigs.cued_eeg import simulate
from tests.rigs.real_eeg import SHARED

os.environ.setdefault("SABCI_SHARED", str(SHARED))
SESSION = SessionSettings(menu="sounds")
IDLE_S = 300


def bedside(folder, patient, day, session=SESSION):
    return Bedside(demo.demo_config(folder, session), patient, day=day, render=False)


def later_days(patient):
    """Cued EEG of days that the box never sees."""
    session = SessionSettings(calibration_rounds=120, train_on_box=False)
    for day in (101, 102, 103):
        with tempfile.TemporaryDirectory() as folder:
            with bedside(Path(folder), patient, day, session) as world:
                world.run("calibrate")
            yield read_plain_brainvision(world.box.recordings.path)


def live_a_day(world, talk_min):
    """Answers, minutes of calibration, and idle trials: all, and those that chose."""
    heard, rng, calibration_s = listen(world), np.random.default_rng(world.day), 0.0
    world.request("start")
    pass_time(world, 600, lambda: world.view.state in (State.SELECTING, State.RESTING))
    if "Press Start to calibrate" in world.view.message:
        began_s = world.now_s
        world.request("calibrate")
        pass_time(world, 60, lambda: world.view.state == State.CALIBRATING)
        pass_time(world, 1800, lambda: world.view.state not in (State.CALIBRATING, State.TRAINING))
        calibration_s = world.now_s - began_s
    bits_a_minute(world, talk_min, rng)
    world.obeys_cues, world._wanted = False, None
    idle = []
    world.watchers.append(lambda m: m["event"] == "decision" and idle.append(m["stimulus"]))
    # The trial that is under way has had their attention, and may still give what they wanted.
    pass_time(world, IDLE_S, lambda: idle or world.view.state == State.RESTING)
    idle.clear()
    answers = len(heard)
    pass_time(world, IDLE_S, lambda: world.view.state == State.RESTING)
    world.request("rest")
    pass_time(world, IDLE_S / 2)
    world.request("stop")
    return (
        answers,
        calibration_s / 60,
        len(idle),
        len(idle) - idle.count(None),
        len(heard) - answers,
    )


def fortnight(patient, days, talk_min):
    with tempfile.TemporaryDirectory() as name:
        folder, first, calibration_s = Path(name), None, 0.0
        for attempt in range(3):  # "calibrate again" may take another day
            with bedside(folder, patient, -attempt % 100) as world:
                world.run("calibrate")
                first, calibration_s = world.setup.model, calibration_s + world.now_s
            if first:
                break
        else:
            return row(patient.name, f"{calibration_s / 60:.0f}", "no model")
        lived = []
        for day in range(1, days + 1):
            with bedside(folder, patient, day) as world:
                lived.append(live_a_day(world, talk_min))
                last, trend = world.setup.model, world.setup.lineage.trend
        answers, top_ups, idle, chose, spoke = np.array(lived).T
        tests, ways = list(later_days(patient)), [point.how for point in trend]
        row(
            patient.name,
            f"{calibration_s / 60:.1f}",
            ", ".join(f"{minutes:.1f}" for minutes in top_ups if minutes) or "none",
            ways.count("use"),
            ways.count("repair"),
            auc_on(first, tests),
            auc_on(last, tests),
            f"{answers[:4].mean():.1f}, {answers[-4:].mean():.1f}",
            f"{chose.sum():.0f} of {idle.sum():.0f}",
            int(spoke.sum()),
        )


def harm():
    header(
        "After 20 minutes of talk and a rest, then:", "", "AUC before", "AUC after", "Statements"
    )
    tests = [simulate(50, 48)]
    for label in ("8 hours asleep", "an hour with no response", "an hour of the same answer"):
        with calibrated(0, Traits(), menu="sounds") as world:
            world.request("start")
            bits_a_minute(world, 20, np.random.default_rng(0))
            pass_time(world, 600)
            before, heard, brain = world.setup.model, listen(world), world.listener.brain
            if "asleep" in label:
                world.obeys_cues = False
                pass_time(world, 8 * 3600)
            else:
                brain.traits = replace(brain.traits, strength=float("same" in label))
                for _ in range(12):
                    world.wish = lambda *asked: Answers(["2"]).wanted_slot(*asked)
                    world.request("start")
                    pass_time(world, 240)
                    world.request("rest")
                    world.wish = lambda *asked: None
                    pass_time(world, 60)
            spoken = len(heard)
            brain.traits, world.obeys_cues = Traits(), True  # so that a lesson sees it all
            world.request("start")
            bits_a_minute(world, 10, np.random.default_rng(1))
            pass_time(world, 900)
            row(label, auc_on(before, tests), auc_on(world.setup.model, tests), spoken)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--listeners", nargs="*", default=[patient.name for patient in WARD])
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--talk-min", type=float, default=6)
    parser.add_argument("--no-harm", action="store_true")
    options = parser.parse_args()
    columns = "Calibration, min", "Top-ups, min", "Models from use", "Repairs", "AUC, first", "last"
    more = "Answers a day, first and last four", "Idle trials that chose", "Idle statements"
    header(f"{options.days} days on the ward. Simulated.", "Listener", *columns, *more)
    for name in options.listeners:
        fortnight(find_patient(name), options.days, options.talk_min)
    if not options.no_harm:
        harm()


if __name__ == "__main__":
    main()
