"""A day in simulated time, and the real daemon beside a loaded core. The EEG is simulated.

Onset error is the time that the recording gives a stimulus, less the time the listener heard it.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from array import array
from pathlib import Path

import numpy as np

from appliance.simulation.brain import Brain
from benchmarks.process import usage
from benchmarks.tap import tapped
from models.box.files.brainvision import read_plain_brainvision
from tests.rigs.live_box import live_box
from tests.rigs.worlds import DEFAULT, ready_world, wait

RATE_HZ = 250


def note_heard_onsets(brain: Brain):
    """Seconds on the amplifier's own clock, from its first sample."""
    onsets_s, hear = array("d"), brain.hear

    def noting(onset_s, *rest):
        onsets_s.append(onset_s)
        hear(onset_s, *rest)

    brain.hear = noting
    return onsets_s


def report(name, early, late, recorded_s, heard_s, underruns):
    heard_s = np.array(heard_s)
    nearest = np.searchsorted(heard_s, recorded_s - 0.05)
    errors_ms = 1000 * (recorded_s - heard_s[np.minimum(nearest, len(heard_s) - 1)])
    first, *_, last = np.array_split(errors_ms, 10)
    print(
        f"| {name} | {early.resident_mb:.0f}, {late.resident_mb:.0f} "
        f"| {early.descriptors}, {late.descriptors} | {early.threads}, {late.threads} "
        f"| {len(errors_ms)} | {first.mean():+.1f}, {last.mean():+.1f} "
        f"| {np.abs(errors_ms).max():.1f} | {underruns} |",
        flush=True,
    )


def start_recording(world):
    """Presses Start. Gives the time of the recording's first sample, on the amplifier's clock."""
    before = world.listener.brain.samples_read
    with tapped(world.listener.brain) as tap:
        world.request("start")
        wait(world, 20)
    recording = read_plain_brainvision(world.box.recordings.path)
    return (before + tap.first_of(recording)) / RATE_HZ


def simulated_day(hours):
    with (
        tempfile.TemporaryDirectory() as folder,
        ready_world(Path(folder), traits=DEFAULT) as world,
    ):
        world.watchers.clear()
        world.wish = lambda dialogue, question: 2
        heard_s = note_heard_onsets(world.listener.brain)
        usages, start_s = [], start_recording(world)
        for share in (0.1, 1):
            while world.now_s < share * hours * 3600:
                world.step(0.4)
            now = usage()
            own_mb = len(heard_s) * heard_s.itemsize / 1e6  # this benchmark's, not the box's
            usages.append(now._replace(resident_mb=now.resident_mb - own_mb))
        world.request("stop")
        onsets_s = np.loadtxt(next(Path(folder).rglob("*_events.tsv")), skiprows=1, usecols=0)
    report(f"{hours:g} simulated hours", *usages, start_s + onsets_s, heard_s, "n/a")


def real_time(minutes, load):
    session = {"wake_offer_every_s": 1, "rest_after_trials": 99}
    with live_box(traits=DEFAULT, session=session) as box, tapped(box.listener.brain) as tap:
        heard_s = note_heard_onsets(box.listener.brain)
        box.boot()
        box.attend("3")
        box.ask("start")
        usages = []
        with subprocess.Popen([sys.executable, "-c", f"while {load}: pass"]) as busy:
            try:
                for share in (0.1, 0.9):
                    time.sleep(share * minutes * 60)
                    usages.append(usage(box.process.pid))
            finally:
                busy.kill()
        assert box.ask("status")["state"] == "selecting", "".join(box.log)
        box.end()
        recording = read_plain_brainvision(box.recordings()[0])
        underruns = sum("underrun" in line for line in box.log)
    recorded_s = tap.first_of(recording) / RATE_HZ + recording.events.onset_s
    report(f"{minutes:g} real minutes", *usages, recorded_s, heard_s, underruns)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument(
        "--no-load", dest="load", action="store_false", help="if other work loads the machine"
    )
    options = parser.parse_args()
    print("Pairs are early, late.\n")
    print(
        "| Run | MB | Descriptors | Threads | Stimuli | Mean onset error, ms | Worst | Underruns |"
    )
    print("|---" * 8 + "|")
    if options.hours:
        simulated_day(options.hours)
    if options.minutes:
        real_time(options.minutes, options.load)


if __name__ == "__main__":
    main()
