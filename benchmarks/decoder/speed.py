"""Processor time and memory of `sabci train`, and of one epoch on the box's path."""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.decoder.table import header, row
from models.box.model_file import load_model
from models.box.scorer import Scorer
from tests.rigs.cued_eeg import CHANNELS, simulate
from tests.rigs.models import write_recording

WIDE = (*CHANNELS, "F3", "F4", "P3", "P4", "CP5", "CP6", "FCz", "POz")
CASES = ((5, CHANNELS, 250.0), (50, CHANNELS, 250.0), (5, WIDE, 512.0))
TRIAL_S = 14
# A child counts its parent's memory as its own, so the process reports its own peak.
TRAIN = """
import atexit, pathlib, sys
status = pathlib.Path(sys.argv.pop(1))
atexit.register(lambda: status.write_text(pathlib.Path("/proc/self/status").read_text()))
sys.stdout = open("/dev/null", "w")
from appliance.cli import main
main()
"""


def train_process(header_path, model_path):
    """Seconds of processor time and peak megabytes of the whole process."""
    status = model_path.with_name("status")
    arguments = [sys.executable, "-c", TRAIN, status, "train", header_path, "-o", model_path]
    _, code, usage = os.wait4(os.posix_spawn(sys.executable, arguments, os.environ), 0)
    assert code == 0
    peak_kb = next(line for line in status.read_text().splitlines() if line.startswith("VmHWM"))
    return usage.ru_utime + usage.ru_stime, int(peak_kb.split()[1]) / 1000


def epoch_times_ms(model, recording):
    """From the samples that complete an epoch to its score, with a push every 8 ms before."""
    scorer, step, times_ms = Scorer(model, recording.channels), round(0.008 * model.rate_hz), []
    for tag, onset_index in enumerate(recording.onset_indices.tolist()):
        scorer.mark(tag, onset_index, None)
    for start in range(0, round(240 * model.rate_hz), step):
        began_s = time.thread_time()
        scorer.push(recording.samples_uv[start : start + step])
        if scorer.collect():
            times_ms.append(1000 * (time.thread_time() - began_s))
    return times_ms


def main():
    columns = "`train`, s", "`train`, MB", "Epoch median, ms", "Epoch 99th percentile, ms"
    header("Processor time on one core. Simulated EEG.", "Recording", *columns)
    for minutes, channels, rate_hz in CASES:
        recording = simulate(0, round(60 * minutes / TRIAL_S), channels=channels, rate_hz=rate_hz)
        with tempfile.TemporaryDirectory() as folder:
            model_path = Path(folder) / "model.onnx"
            seconds, peak_mb = train_process(write_recording(Path(folder), recording), model_path)
            times_ms = epoch_times_ms(load_model(model_path), recording)
        label = f"{minutes} min, {len(channels)} channels, {rate_hz:g} Hz"
        percentiles = (f"{value:.2f}" for value in np.percentile(times_ms, [50, 99]))
        row(label, f"{seconds:.1f}", f"{peak_mb:.0f}", *percentiles)


if __name__ == "__main__":
    main()
