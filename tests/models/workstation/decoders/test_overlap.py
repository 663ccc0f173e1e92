import numpy as np

from models.workstation.decoders._overlap import without_neighbours


def test_each_epoch_is_left_with_its_own_response_alone():
    rng, bins = np.random.default_rng(0), 32
    response = np.outer(np.hanning(bins) * np.sin(np.arange(bins) / 3), [1, -2])
    onsets, targets = 8 * np.arange(300), rng.random(300) < 1 / 6
    signal = np.zeros((onsets[-1] + bins, 2))
    for onset in onsets[targets]:
        signal[onset : onset + bins] += response
    epochs = np.array([signal[onset : onset + bins] for onset in onsets])
    own = targets[:, None, None] * response
    assert np.abs(epochs - own).max() > 1
    assert np.abs(without_neighbours(epochs, targets, onsets + 0.0) - own).max() < 0.1
