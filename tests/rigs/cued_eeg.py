"""Cued recordings of the virtual listener, made without rendering the sound."""

from itertools import chain, islice
from pathlib import Path

import numpy as np

from appliance.presets.order import shuffled_rounds
from appliance.simulation.brain import Brain, Traits
from models.box.files.recording import Events, make_recording

CHANNELS = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
SOUNDS = ("-135", "-90", "-45", "45", "90", "135")
PAUSE_S = 2.0


def simulate(
    seed,
    trials=24,
    rounds=10,
    traits=None,
    *,
    sounds=SOUNDS,
    spacing_s=0.2,
    channels=CHANNELS,
    rate_hz=250.0,
    attending=True,
):
    """Each sound is the cue in turn. A listener who is not `attending` only hears them."""
    rng = np.random.default_rng(seed)
    brain = Brain(channels, rate_hz, seed, traits or Traits())
    rows, parts, now_s = [], [], PAUSE_S
    cues = islice(chain.from_iterable(shuffled_rounds(sounds, rng)), trials)
    for trial, cue in enumerate(cues, start=1):
        for sound in chain.from_iterable(islice(shuffled_rounds(sounds, rng), rounds)):
            brain.hear(now_s, sound, attending and sound == cue, float(sound))
            rows.append((now_s, trial, sound, sound == cue))
            now_s += spacing_s
        now_s += PAUSE_S
        parts.append(brain.read(round((now_s - 0.5) * rate_hz) - sum(map(len, parts))))
    onset_s, numbers, stimuli, targets = zip(*rows, strict=True)
    events = Events(
        np.array(onset_s), np.zeros(len(rows)), np.array(numbers), stimuli, np.int8(targets)
    )
    return make_recording(
        Path(f"simulated{seed}_eeg.vhdr"), channels, rate_hz, np.concatenate(parts), events
    )
