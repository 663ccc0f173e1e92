"""Multivariate EMD: its speed, what it does to real blinks, and what it does to AUC."""

import argparse
import logging
import time
from dataclasses import replace

import msgspec
import numpy as np
from scipy import signal

from appliance.presets.loader import load_preset
from models.workstation.analysis.memd import clean_epochs, decompose
from models.workstation.training import train
from tests.rigs.blinks import BLINK_FILES, blinks_and_quiet
from tests.rigs.plain_memd import decompose_plainly
from tests.rigs.real_eeg import SHARED, read_part, recording_names

RATE_HZ = 256
QUICK_EVENTS = 150


def timed(function, samples):
    start_s = time.process_time()
    return function(samples), time.process_time() - start_s


def speed():
    white = np.random.default_rng(0).normal(size=(40 * RATE_HZ, 8))
    pink = np.fft.irfft(np.fft.rfft(white.T) / np.sqrt(1 + np.arange(len(white) // 2 + 1))).T
    band = signal.butter(5, [0.5, 20], "band", fs=RATE_HZ, output="sos")
    kinds = {"0.5-20 Hz": signal.sosfiltfilt(band, pink, axis=0), "unfiltered": pink}
    print(
        "| Pink noise, 8 channels, 256 Hz | CPU s | Plain loop, CPU s | Faster by | Real time x |"
    )
    print("|---|---|---|---|---|")
    for kind, samples in kinds.items():
        for seconds in (0.9, 10, 30):
            part = samples[RATE_HZ : RATE_HZ + round(seconds * RATE_HZ)]
            modes, ours_s = min((timed(decompose, part) for _ in range(3)), key=lambda run: run[1])
            plain, plain_s = timed(decompose_plainly, part)
            np.testing.assert_allclose(modes, plain, atol=1e-7)
            print(
                f"| {seconds:g} s, {kind} | {ours_s:.3f} | {plain_s:.2f} | "
                f"{plain_s / ours_s:.1f} | {seconds / ours_s:.0f} |"
            )


def blinks():
    print("\n| Real EEG, frontal channel | Blinks, uV peak to peak | Quiet EEG, power kept |")
    print("|---|---|---|")
    for name in BLINK_FILES:
        blinks_uv, quiet_uv = blinks_and_quiet(SHARED / "formats" / name)
        before, after = (
            np.ptp(x[:, :, 0], axis=1).mean() for x in (blinks_uv, clean_epochs(blinks_uv))
        )
        kept = (
            clean_epochs(quiet_uv)[:, :, 0].var(axis=1).sum() / quiet_uv[:, :, 0].var(axis=1).sum()
        )
        print(f"| {name} | {before:.0f} -> {after:.0f} | {100 * kept:.0f} % |")


def areas(whole):
    cleaned = load_preset("ring16").published
    plain = msgspec.structs.replace(cleaned, cleaning=None)
    print("\n| Real EEG, cross-validated AUC | lda | lda with MEMD | default | default with MEMD |")
    print("|---|---|---|---|---|")
    table = {}
    for name in recording_names():
        runs = read_part(name, "calibration")
        if not whole:
            runs = [replace(runs[0], events=runs[0].events.select(slice(QUICK_EVENTS)))]
        table[name] = [
            train(runs, decoder, preprocessing).auc
            for decoder in ("lda", "default")
            for preprocessing in (plain, cleaned)
        ]
    for name, row in {**table, "mean": np.mean(list(table.values()), axis=0)}.items():
        print(f"| {name} | {' | '.join(f'{auc:.3f}' for auc in row)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--whole", action="store_true", help=f"AUC on all events, not {QUICK_EVENTS}; takes minutes"
    )
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    speed()
    recording_names()  # ends the run where there is no real EEG
    blinks()
    areas(options.whole)
