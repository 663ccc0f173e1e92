"""Single-epoch AUC on real EEG, beside the peers, with a learning curve."""

import numpy as np

from benchmarks.decoder import peers
from benchmarks.decoder.real import auc_on, default_model, first_targets, with_events
from benchmarks.decoder.table import header, row
from models.workstation.training import train
from tests.rigs.real_eeg import read_part, recording_names

OTHERS = ("lda", "swlda", "naive-bayes")
TARGET_COUNTS = (15, 30, 60)


def peer_aucs(calibration, test):
    epochs = peers.cut(calibration), peers.cut(test)
    return [peers.best_auc(peer, *epochs) for peer in peers.PEERS]


def main():
    names = recording_names()
    parts = {name: (read_part(name, "calibration"), read_part(name, "test")) for name in names}
    title = "AUC, calibration to test. Real EEG, mostly visual. Peers at their best handling."
    header(title, "Recording", "default", "without names", *peers.PEERS, *OTHERS)
    table = []
    for name, (calibration, test) in parts.items():
        model = nameless = default_model(name)
        if model.metadata.sounds:  # otherwise the names changed nothing
            nameless = train(with_events(calibration, stimulus=None)).model()
        table.append(
            [
                auc_on(model, test),
                auc_on(nameless, test),
                *peer_aucs(calibration, test),
                *(auc_on(train(calibration, decoder).model(), test) for decoder in OTHERS),
            ]
        )
        row(name, *table[-1])
    row("mean", *np.mean(table, axis=0))

    header("Mean AUC by the number of targets in calibration.", "Targets", "default", *peers.PEERS)
    for count in TARGET_COUNTS:
        aucs = []
        for calibration, test in parts.values():
            short = first_targets(calibration, count)
            aucs.append([auc_on(train(short).model(), test), *peer_aucs(short, test)])
        row(count, *np.mean(aucs, axis=0))


if __name__ == "__main__":
    main()
