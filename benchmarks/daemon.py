"""Speed and size of the real daemon on one core, beside a lab's baseline. The EEG is simulated.

8 channels at 250 Hz, six sounds at 200 ms, the default decoder, with the recorder on and the
page polled twice a second.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import numpy as np

from appliance.simulation.brain import Brain
from benchmarks import baseline
from benchmarks.process import usage
from benchmarks.tap import tapped
from firmware_bridge.emulators import make_emulator
from models.box.files.brainvision import read_plain_brainvision
from models.box.model_file import load_model
from models.box.scorer import Scorer
from tests.rigs.live_box import SABCI, free_port, live_box, wait_for
from tests.rigs.worlds import DEFAULT, trained_model

ONE_CORE = ["taskset", "--cpu-list", "0"]
REST_S = 150  # two offers, with the page closed
ROUNDS = 3
CHANNELS = make_emulator("unicorn").info.channels


def epoch_cost(model, samples_uv):
    """The 99th percentile in ms, and how many samples from its onset an epoch needs."""
    scorer, times_s, needed = Scorer(model, CHANNELS), [], None
    for index in range(len(samples_uv)):
        if index % baseline.SPACING == 0:
            scorer.mark(index, index, "bell")
        start_s = time.perf_counter()
        scorer.push(samples_uv[index : index + 1])
        if scorer.collect():
            times_s.append(time.perf_counter() - start_s)
            needed = needed or index + 1
    return 1000 * np.percentile(times_s, 99), needed


def median_s(command):
    times_s = []
    for _ in range(7):
        start_s = time.perf_counter()
        subprocess.run([*ONE_CORE, SABCI, *command], check=True, capture_output=True)
        times_s.append(time.perf_counter() - start_s)
    return np.median(times_s)


def in_session(seconds):
    port = free_port()
    with live_box(traits=DEFAULT, page={"port": port}, speech={"words_per_minute": 175}) as box:
        box.wrapper = ONE_CORE
        starts_s = []
        for _ in range(5):
            box.end()
            start_s = time.monotonic()
            box.boot()
            starts_s.append(time.monotonic() - start_s)
        status_s = median_s(["ctl", "status", "--socket", box.socket])
        box.attend("3")
        box.ask("start")
        wait_for(box.answers, timeout_s=200)
        before, start_s = usage(box.process.pid), time.monotonic()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        while time.monotonic() - start_s < seconds:
            direct.open(f"http://127.0.0.1:{port}/status").close()
            time.sleep(0.5)
        after = usage(box.process.pid)
        cpu_share = (after.cpu_s - before.cpu_s) / (time.monotonic() - start_s)
        assert box.answers(), "the session made no selection"
        box.attend(None)
        box.ask("rest")
        box.wait_for_state("resting")
        before = usage(box.process.pid)
        time.sleep(REST_S)
        rest_share = (usage(box.process.pid).cpu_s - before.cpu_s) / REST_S
    return np.median(starts_s), status_s, cpu_share, rest_share, after.resident_mb


def output_delay_ms(selections, needed):
    """From the emulator taking a trial's last needed sample, to the line on the serial port."""
    quick = {"stopping": {"fixed_rounds": ROUNDS}, "session": {"pause_s": 0}}
    with live_box(**quick) as box, tapped(box.listener.brain) as tap:
        box.wrapper = ONE_CORE
        box.boot()
        box.attend("3")
        box.ask("start")
        wait_for(lambda: len(box.answers()) >= selections, timeout_s=20 * selections, every_s=0.5)
        box.end()
        recording = read_plain_brainvision(box.recordings()[0])
        written_s = [time_s for time_s, fields in box.serial_lines if fields[2] == "SELECT"]
    first, sent_s = tap.first_of(recording), tap.sent_s
    last_onsets = recording.onset_indices[6 * ROUNDS - 1 :: 6 * ROUNDS]
    # A trial that ended with no selection wrote no line, so each line goes with the trial before.
    needed_s = np.array(sent_s)[np.minimum(first + last_onsets + needed - 1, len(sent_s) - 1)]
    delays_s = written_s - needed_s[np.searchsorted(needed_s, written_s) - 1]
    return 1000 * np.percentile(delays_s, [50, 99])


def run_baseline(folder, samples_uv):
    baseline.prepare(folder, samples_uv)
    start_s = time.monotonic()
    command = [*ONE_CORE, sys.executable, "-m", "benchmarks.baseline", folder]
    figures = json.loads(subprocess.check_output(command))
    return figures | {"start_s": figures["ready_s"] - start_s}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--selections", type=int, default=100, help="for the output's delay")
    options = parser.parse_args()
    samples_uv = Brain(CHANNELS, 250).read(250 * 300)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.onnx").write_bytes(trained_model(None, DEFAULT))
        epoch_ms, needed = epoch_cost(load_model(folder / "model.onnx"), samples_uv)
        lab = run_baseline(folder, samples_uv[: 250 * 62])
    start_s, status_s, cpu_share, rest_share, resident_mb = in_session(seconds=60)
    median_ms, worst_ms = output_delay_ms(options.selections, needed)
    rows = [
        ("one epoch, 99th percentile", f"{epoch_ms:.2f} ms", f"{lab['epoch_ms']:.2f} ms"),
        ("last sample to output, median and 99th", f"{median_ms:.1f}, {worst_ms:.1f} ms", ""),
        ("CPU during a session", f"{cpu_share:.1%}", f"{lab['cpu_share']:.1%}"),
        ("CPU at rest", f"{rest_share:.1%}", ""),
        ("resident memory", f"{resident_mb:.0f} MB", f"{lab['resident_mb']:.0f} MB"),
        ("process start to ready", f"{start_s:.2f} s", f"{lab['start_s']:.2f} s"),
        ("`sabci --help`", f"{median_s(['--help']):.3f} s", ""),
        ("`sabci ctl status`", f"{status_s:.3f} s", ""),
    ]
    print("| | sabci | Baseline |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
