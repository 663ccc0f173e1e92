import numpy as np

from models.workstation.decoders._overlap import background


def test_overlapping_responses_are_not_taken_for_noise():
    rng, bins = np.random.default_rng(0), 32
    response = np.outer(np.hanning(bins) * np.sin(np.arange(bins) / 3), [1, -2])
    onsets, targets = 8 * np.arange(300), rng.random(300) < 1 / 6
    signal = np.zeros((onsets[-1] + bins, 2))
    for onset in onsets[targets]:
        signal[onset : onset + bins] += response
    epochs = np.array([signal[onset : onset + bins] for onset in onsets])
    own = targets[:, None, None] * response
    assert np.abs(epochs - own).max() > 1
    assert np.abs(background(epochs, targets, onsets + 0.0)).max() < 0.1
