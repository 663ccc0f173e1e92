"""Whether a calibration that stops when it has enough flatters its listener. Simulated."""

import sys
from dataclasses import replace

import numpy as np

from appliance.simulation.brain import Traits
from benchmarks.decoder.real import auc_on
from benchmarks.decoder.table import header, row
from models.workstation._cutting import Source
from models.workstation._learning import enough
from models.workstation.training.trainer import _train
from tests.rigs.cued_eeg import simulate

BLOCKS, BLOCK_TRIALS, BLOCK_TARGETS = 4, 6, 108


def stop(recording):
    for block in range(1, BLOCKS + 1):
        events = recording.events.select(recording.events.trial <= block * BLOCK_TRIALS)
        significance, targets = enough.significance(block == BLOCKS), block * BLOCK_TARGETS
        trained = _train([Source(replace(recording, events=events))], significance=significance)
        if enough.progress(trained, targets, True) >= 1 or enough.hopeless(trained, targets):
            break
    return block, trained


def main(runs=12):
    columns = "Blocks, median", "Most", "With a model", "Stated AUC", "AUC on new EEG"
    header(f"Means of {runs} calibrations. Simulated.", "Strength", *columns)
    for strength in (0, 0.55, 1, 1.5):
        results = []
        for seed in range(runs):
            blocks, trained = stop(simulate(seed, BLOCKS * BLOCK_TRIALS, 18, Traits(strength)))
            later = auc_on(trained.model(), [simulate(seed + 100, 24, 10, Traits(strength))])
            results.append((blocks, trained.verdict != "none", trained.auc, later))
        blocks, found, stated, later = np.array(results).T
        counts = f"{np.median(blocks):g}", int(blocks.max()), int(found.sum())
        row(str(strength), *counts, stated.mean(), later.mean())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
