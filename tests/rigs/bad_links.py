"""Bad links, and how closely an onset lands on the right sample over one.

Bytes go from the emulator through the driver. After each delivery, the newest clock fit places
an onset of a moment ago, as a session does, and that is compared with the true sample.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.amplifiers.acquisition import Acquisition
from firmware_bridge.amplifiers.events import Lost, Samples
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.emulators import make_emulator

LONGEST_BURST_S = 0.1
BASE_DELAY_S = 0.015
ONSET_SPACING_S = 0.2

Times = NDArray[np.float64]
LinkModel = Callable[[Times, np.random.Generator], Times]


def held_and_flushed(sent_s: Times, rng: np.random.Generator) -> Times:
    """The link hands over all that it holds, at random intervals of up to 100 ms."""
    count = int(4 * (sent_s[-1] - sent_s[0]) / LONGEST_BURST_S) + 100
    flushes_s = sent_s[0] + np.cumsum(rng.uniform(0, LONGEST_BURST_S, count))
    return np.asarray(flushes_s[np.searchsorted(flushes_s, sent_s)])


def flushed_every_100_ms(sent_s: Times, rng: np.random.Generator) -> Times:
    """A timer whose period is a whole number of samples, so the least delay wanders slowly."""
    return np.ceil(sent_s / LONGEST_BURST_S) * LONGEST_BURST_S


def each_delayed(sent_s: Times, rng: np.random.Generator) -> Times:
    """Every packet is up to 100 ms late and holds up those behind it, so none is ever prompt."""
    return np.maximum.accumulate(sent_s + rng.uniform(0, LONGEST_BURST_S, len(sent_s)))


@dataclass(frozen=True)
class Result:
    errors: Times  # in samples, less their median
    stamped_on_arrival: Times  # the same without a fit: the newest sample is taken to be now
    dropped: int
    counted_lost: int
    cpu_share: float


def measure(
    kind: str, link: LinkModel, seconds: float, drift: float, loss: float = 0.01, seed: int = 0
) -> Result:
    rng = np.random.default_rng(seed)
    emulator, acquisition = make_emulator(kind), Acquisition(AmplifierSettings(kind=kind))
    period_s = 1 / (emulator.info.rate_hz * (1 + drift))
    count, start_s = int(seconds / period_s), 1000.0
    noise_uv = rng.normal(0, 10, (count, len(emulator.info.channels)))
    packets = np.frombuffer(emulator.encode(noise_uv), np.uint8).reshape(count, -1)
    kept = rng.random(count) >= loss
    kept[:2] = kept[-2:] = True
    arrivals_s = link(start_s + period_s * np.flatnonzero(kept), rng) + BASE_DELAY_S
    packets = packets[kept]
    ends = [*(np.flatnonzero(np.diff(arrivals_s)) + 1).tolist(), len(packets)]

    fitted, stamped, counted_lost, onset_s = [], [], 0, start_s
    began_s = time.process_time()
    for first, end in zip([0, *ends], ends, strict=False):
        now_s = float(arrivals_s[first])
        for event in acquisition.feed(packets[first:end].tobytes(), now_s):
            if isinstance(event, Lost):
                raise SystemExit(f"The connection was given up: {event.reason}")
            if isinstance(event, Samples):
                counted_lost += event.lost
                newest = event.first_index + len(event.valid) - 1
                while onset_s < now_s:
                    truth = (onset_s - start_s) / period_s
                    fitted.append(event.index_at(onset_s) - truth)
                    stamped.append(newest - (now_s - onset_s) / period_s - truth)
                    onset_s += ONSET_SPACING_S
    cpu_share = (time.process_time() - began_s) / seconds
    errors, stamped_errors = (np.abs(np.array(e) - np.median(e)) for e in (fitted, stamped))
    return Result(errors, stamped_errors, int((~kept).sum()), counted_lost, cpu_share)
