"""The epochs of trials that had no cue, with what the box's log says of them."""

from collections.abc import Sequence

import numpy as np

from models.box.arrays import Mask
from models.box.features.vectors import Vectoriser
from models.box.files.recording import NOT_KNOWN, Events
from models.box.metadata import Spatial
from models.workstation._cutting import Cutter, Source
from models.workstation.decoders._uncued import Beliefs, UncuedEpochs
from models.workstation.training._use_log import read_use_log

MOST_SOUNDS = 64


def uncued_rows(events: Events) -> Mask:
    """The named sounds of trials in which no event has a target. A screen's trials have none."""
    if events.trial is None or events.stimulus is None or "target_side" in events.extra:
        return np.zeros(len(events), dtype=bool)
    cued = events.trial[:0] if events.target is None else events.trial[events.target != NOT_KNOWN]
    named = np.array([bool(name) for name in events.stimulus], dtype=bool)
    return np.asarray(named & ~np.isin(events.trial, [NOT_KNOWN, *np.unique(cued)]))


def gather_uncued(
    sources: Sequence[Source], cutter: Cutter, spatial: Spatial
) -> UncuedEpochs | None:
    """None if there are no usable ones, or more names than a preset's sounds can have."""
    vectoriser = Vectoriser(spatial)
    features = []
    keys: list[tuple[int, int]] = []  # of each epoch: its source and its trial
    sounds: list[str] = []
    for number, source in enumerate(sources):
        events = source.recording.events
        for rows, batch in cutter.batches(source, uncued_rows(events)):
            assert events.trial is not None and events.stimulus is not None
            vectors = vectoriser(batch)
            usable = np.array(rows)[vectors.usable]
            features.append(vectors.features[vectors.usable])
            keys += [(number, trial) for trial in events.trial[usable].tolist()]
            sounds += [events.stimulus[row] for row in usable]
    names, sound = np.unique(sounds, return_inverse=True)
    if not 1 < len(names) <= MOST_SOUNDS:
        return None
    trials, trial = np.unique(keys, axis=0, return_inverse=True)
    logs = [read_use_log(source.recording.path) for source in sources]
    logged = [logs[number][name] for number, name in trials.tolist()]
    beliefs = Beliefs(
        priors=np.array([entry.priors(names.tolist()) for entry in logged]),
        confirmed=np.array([entry.confirmed for entry in logged]),
        recording=trials[:, 0],
        weight=np.array([source.weight for source in sources])[trials[:, 0]],
    )
    bins = len(cutter.plan.bin_edges) - 1 - spatial.context_bins
    epochs = np.concatenate(features).reshape(len(sounds), bins, -1)
    return UncuedEpochs(epochs, trial.ravel(), sound, beliefs)
