"""What uncued use teaches. Real epochs of twelve more people, laid end to end as recordings.

Character 1 is cued, 2 to 8 are use, and 9 to 16 the test. The row and the column of a character
are one trial each. An idle listener is made by shuffling the names within each round.
"""

import logging
from dataclasses import replace

import numpy as np
from scipy import signal

from benchmarks.decoder.real import auc_on
from benchmarks.decoder.table import header, row
from models.box.files.recording import Events, make_recording
from models.workstation.training import train
from tests.rigs.real_eeg import SHARED, recording_names

CHARACTER = 180  # epochs
RATE_HZ, UPSAMPLING = 84, 4


def recordings(path, noise):
    """The cued character, those of use and those of the test, all with their targets."""
    with np.load(path) as file:
        epochs, codes, targets = file["epochs"].astype(float), file["code"], file["target"]
    epochs = 10 * (epochs + noise * epochs[::-1, :, ::-1]) / epochs.std()
    parts = []
    for first, end in ((0, 1), (1, 8), (8, 16)):
        rows = np.arange(first * CHARACTER, end * CHARACTER)
        laid = np.take(epochs, [*rows, rows[-1] + 1], axis=0, mode="wrap").mT.reshape(-1, 10)
        events = Events(
            (rows - rows[0]) * epochs.shape[2] * UPSAMPLING / RATE_HZ,
            np.zeros(len(rows)),
            2 * (rows // CHARACTER) + (codes[rows] > 6),
            tuple(map(str, codes[rows])),
            targets[rows].astype(np.int8),
        )
        samples_uv = signal.resample_poly(laid, UPSAMPLING, 1)
        parts.append(make_recording(path, map(str, range(10)), RATE_HZ, samples_uv, events))
    return parts


def uncued(recording, idle=False):
    events, rng = recording.events, np.random.default_rng(0)
    order = np.arange(len(events))
    if idle:
        order = rng.permuted(order.reshape(-1, 12), axis=1).ravel()
    stimulus = tuple(events.stimulus[row] for row in order)
    events = replace(events, trial=events.trial[order], stimulus=stimulus, target=None)
    return replace(recording, events=events)


def main():
    recording_names()
    logging.getLogger("models.workstation.training").setLevel(logging.ERROR)
    paths = sorted(SHARED.glob("eeg-epochs/*.npz"))
    paths = [path for path in paths if len(np.load(path)["code"]) >= 16 * CHARACTER]
    columns = "1 cued", "and 7 uncued", "8 cued", "Share of the gain", "Worst change"
    header("Mean AUC. Real EEG, visual.", "EEG", *columns, "Worst change, 7 idle")
    for label, noise in (("as recorded", 0), ("with twice its reverse added", 2)):
        aucs = []
        for path in paths:
            cued, use, test = recordings(path, noise)
            ways = [], [uncued(use)], [use], [uncued(use, idle=True)]
            aucs.append([auc_on(train([cued, *more]).model(), [test]) for more in ways])
        short, learnt, long, idle = np.array(aucs).T
        share = (learnt - short).mean() / (long - short).mean()
        means = short.mean(), learnt.mean(), long.mean()
        row(label, *means, share, min(learnt - short), min(idle - short))


if __name__ == "__main__":
    main()
