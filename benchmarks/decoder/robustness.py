"""What a response per sound and drift tracking gain. Simulated."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

from appliance.simulation.brain import Traits
from benchmarks.decoder.real import auc_on, with_events
from benchmarks.decoder.table import header, row
from models.box.playback import score_recording
from models.workstation.training import train
from tests.rigs.cued_eeg import SOUNDS, simulate

DELAYS_S = dict(zip(SOUNDS, (-0.1, 0.06, -0.02, 0.1, -0.06, 0.02), strict=True))
LISTENERS = {
    "no such effects": Traits(),
    "side, 6 uV": Traits(side_uv=6),
    "front or rear, 8 uV": Traits(front_rear_uv=8),
    "P300 latency, up to 100 ms": Traits(p300_delay_s=DELAYS_S),
    "all three": Traits(side_uv=6, front_rear_uv=8, p300_delay_s=DELAYS_S),
}


def per_sound():
    title = "AUC with a response per sound, from 360 targets. Simulated."
    header(title, "Listener", "One response", "Per sound", "Effects found")
    for label, traits in LISTENERS.items():
        calibration, test = [simulate(1, 36, 10, traits)], [simulate(2, 36, 10, traits)]
        shared, own = train(with_events(calibration, stimulus=None)), train(calibration)
        effects = ", ".join(own.estimator.effects_) or "none"
        row(label, auc_on(shared.model(), test), auc_on(own.model(), test), effects)


def drift():
    """A mean likelihood ratio above 1 in idle EEG would break the bound on false selections."""
    model = train([simulate(1, 36, 10)]).model()
    days = simulate(2, 36, 10), simulate(3, 36, 10, attending=False)
    noise_uv = np.random.default_rng(0).normal(0, 60, (len(days[0].samples_uv), 2))
    changes = {
        "none": lambda samples_uv: samples_uv,
        "gain doubled": lambda samples_uv: 2 * samples_uv,
        "two noisy electrodes": lambda samples_uv: samples_uv + noise_uv @ np.eye(8)[[2, 6]],
    }
    title = "The next day: AUC, and the mean likelihood ratio while idle. Simulated."
    header(title, "Change", "AUC", "AUC untracked", "Idle ratio", "Idle ratio untracked")
    for label, change in changes.items():
        attending, idle = (replace(day, samples_uv=change(day.samples_uv)) for day in days)

        def measure(attending=attending, idle=idle):
            llrs = [epoch.llr for epoch in score_recording(model, idle)]
            return auc_on(model, [attending]), np.exp(llrs).mean()

        tracked = measure()
        with patch("models.box.features.vectors._undo_drift", lambda now, _: np.eye(now.shape[1])):
            untracked = measure()
        row(label, tracked[0], untracked[0], tracked[1], untracked[1])


def main():
    per_sound()
    drift()


if __name__ == "__main__":
    main()
