"""Signals, a listener for the reader's thread, and a network namespace, for amplifier tests."""

import contextlib
import queue
import subprocess

import numpy as np
import pytest

from firmware_bridge.amplifiers.events import Samples
from firmware_bridge.amplifiers.reader import AmplifierReader
from firmware_bridge.amplifiers.settings import AmplifierSettings

PATIENCE_S = 30


def eeg(samples, channels=8, seed=0):
    """Smooth noise that neighbouring channels share, as on a scalp; about 15 microvolts."""
    rng = np.random.default_rng(seed)
    sources = rng.normal(size=(samples + 19, channels))
    smooth = np.lib.stride_tricks.sliding_window_view(sources, 20, axis=0) @ np.hanning(20)
    mixing = np.random.default_rng(channels).normal(size=(channels, channels))
    return 5 * smooth @ mixing / channels**0.5 + rng.normal(0, 0.5, (samples, channels))


class SampleFeed:
    """A source for `PtyEmulator` that plays given samples in order, and notes their times."""

    def __init__(self, samples_uv):
        self.samples_uv = samples_uv
        self.first_time_s = None
        self._played = 0

    def __call__(self, first_time_s, count):
        self.first_time_s = self.first_time_s or first_time_s
        self._played += count
        rows = np.arange(self._played - count, self._played)
        return self.samples_uv.take(rows, axis=0, mode="wrap")


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


def joined(events):
    """Samples and validity of one connection, checking that its indices are contiguous."""
    blocks = only(Samples, events)
    starts = np.cumsum([0] + [len(block.valid) for block in blocks])
    assert [block.first_index for block in blocks] == starts[:-1].tolist()
    return np.vstack([b.samples_uv for b in blocks]), np.hstack([b.valid for b in blocks])


class Inbox:
    def __init__(self):
        self.queue = queue.SimpleQueue()
        self.events = []

    def until(self, kind, where=lambda event: True):
        for _ in range(200 * PATIENCE_S):
            self.events.append(event := self.queue.get(timeout=PATIENCE_S))
            if isinstance(event, kind) and where(event):
                return event
        pytest.fail(f"no such {kind.__name__} came")

    def samples(self, count):
        """The first `count` samples of the connection."""
        self.until(Samples, lambda block: block.first_index + len(block.valid) >= count)
        return joined(self.events)[0][:count]


@contextlib.contextmanager
def reading(playback=None, turn_s=0.008, **settings):
    inbox = Inbox()
    inbox.reader = AmplifierReader(
        AmplifierSettings(**settings), inbox.queue.put, playback, turn_s=turn_s
    )
    inbox.reader.start()
    try:
        yield inbox
    finally:
        inbox.reader.close()


def run_without_network(*command, **options):
    """Run in a new network namespace, which has only loopback and no Bluetooth radio."""
    enter = ["unshare", "--map-root-user", "--net", "sh", "-ec"]
    enter += ['PATH=$PATH:/usr/sbin ip link set lo up; exec "$@"', "sh"]
    if subprocess.run([*enter, "true"], capture_output=True, check=False).returncode:
        pytest.skip(
            "this machine allows no network namespace, and the test may not run outside one"
        )
    return subprocess.run(
        [*enter, *map(str, command)], capture_output=True, text=True, check=False, **options
    )
