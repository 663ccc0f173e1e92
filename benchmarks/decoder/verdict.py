"""How often `train` reports a response in real EEG whose labels were shuffled."""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.decoder.table import header, row
from models.workstation.training import train
from tests.rigs.real_eeg import read_part, recording_names


def shuffled(recording, rng):
    target = rng.permutation(recording.events.target)
    return replace(recording, events=replace(recording.events, target=target))


def main(shuffles=10):
    rng, results = np.random.default_rng(0), []
    for name in recording_names():
        runs = read_part(name, "calibration")
        results += [train([shuffled(run, rng) for run in runs]).assessment for _ in range(shuffles)]
    verdicts = Counter(result.verdict for result in results)
    header("Verdicts on shuffled labels. Real EEG.", "good", "weak", "none", "p < 0.1", "Mean AUC")
    row(
        *(verdicts[verdict] for verdict in ("good", "weak", "none")),
        sum(result.p_value < 0.1 for result in results),
        np.mean([result.auc for result in results]),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
