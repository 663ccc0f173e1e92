"""Real LSL streams. test_lsl.py runs these in a network namespace of their own."""

import contextlib
import json
import socket
import threading
import time

import numpy as np
import pytest

from firmware_bridge.amplifiers.events import Connected, Lost, Samples
from tests.rigs.amplifier import eeg, joined, only, reading

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    pytest.skip("only inside a network namespace", allow_module_level=True)

from mne_lsl.lsl import StreamInfo, StreamOutlet, local_clock

RATE_HZ = 512
NAMES = [f"P{number}" for number in range(16)]
SENT_UV = eeg(60 * RATE_HZ, 16)


@contextlib.contextmanager
def usbamp(source="UB-1", stamp_offset_s=0.0, lose=None):
    """Sixteen channels in volts and a trigger, sent 50 ms after they were taken."""
    description = StreamInfo("Bed's g.USBamp", "EEG", 17, RATE_HZ, "float32", source)
    description.set_channel_names([*NAMES, "Trigger"])
    description.set_channel_units(["volts"] * 17)
    done, start_s, local_start_s = threading.Event(), time.monotonic(), local_clock()

    def send(outlet):
        for first in range(0, len(SENT_UV), 16):
            if done.wait(start_s + (first + 15) / RATE_HZ + 0.05 - time.monotonic()):
                return
            chunk = np.c_[SENT_UV[first : first + 16] / 1e6, np.arange(16)].astype(np.float32)
            if lose and lose.is_set():
                lose.clear()
            else:
                outlet.push_chunk(chunk, local_start_s + stamp_offset_s + (first + 15) / RATE_HZ)

    thread = threading.Thread(target=send, args=[StreamOutlet(description)])
    thread.start()
    try:
        yield start_s
    finally:
        done.set()
        thread.join()


@contextlib.contextmanager
def unicorn_lsl():
    """Seventeen columns without a label. The radio loses 7 samples of every 250."""
    description = StreamInfo("UN-2021.05.36", "Data", 17, 250, "float32", "UN")
    rows = np.c_[SENT_UV[:, :14], np.full(len(SENT_UV), 87), 1 + np.arange(len(SENT_UV))]
    rows = np.c_[rows, np.ones(len(rows))].astype(np.float32)
    done, start_s = threading.Event(), time.monotonic()

    def send(outlet):
        for index, row in enumerate(rows):
            if done.wait(start_s + index / 250 - time.monotonic()):
                return
            if index % 250 >= 7:
                outlet.push_sample(row)

    thread = threading.Thread(target=send, args=[StreamOutlet(description)])
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_a_unicorns_unlabelled_columns_are_told_apart_and_its_counter_shows_loss():
    with unicorn_lsl(), reading(kind="lsl", port="UN") as inbox:
        assert len(inbox.until(Connected).info.channels) == 8
        assert inbox.until(Samples, lambda block: block.lost).lost == 7


def sent_index(row_uv):
    distances = np.abs(SENT_UV - row_uv).max(axis=1)
    assert distances.min() < 1e-3
    return int(distances.argmin())


def test_a_stream_is_read_in_microvolts_timed_by_its_stamps_and_found_again():
    with reading(kind="lsl", port="Bed's g.USBamp") as inbox:
        assert "no LSL stream called" in inbox.until(Lost).reason
        with usbamp(lose=(lose := threading.Event())) as start_s:
            info = inbox.until(Connected).info
            inbox.samples(2 * RATE_HZ + 32)
            lose.set()
            gap = inbox.until(Samples, lambda block: block.lost)
        assert (info.channels, info.rate_hz, gap.lost) == (tuple(NAMES), RATE_HZ, 16)
        assert not gap.valid.all()
        newest = gap.first_index + len(gap.valid) - 1
        taken_s = start_s + sent_index(gap.samples_uv[-1]) / RATE_HZ
        assert gap.index_at(taken_s) == pytest.approx(newest, abs=2)
        inbox.until(Lost)
        with usbamp():
            assert inbox.until(Samples).first_index == 0


def test_stamps_in_another_time_base_give_way_to_arrival_times():
    with usbamp(stamp_offset_s=time.time()) as start_s, reading(kind="lsl", port="UB-1") as inbox:
        inbox.samples(256)
    samples_uv, _ = joined(inbox.events)
    first = sent_index(samples_uv[0])
    np.testing.assert_allclose(samples_uv, SENT_UV[first:][: len(samples_uv)], atol=1e-3)
    assert -0.3 < only(Samples, inbox.events)[-1].index_at(start_s + first / RATE_HZ) / RATE_HZ < 0


def test_two_streams_of_one_name_are_refused():
    with usbamp("UB-1"), usbamp("UB-2"), reading(kind="lsl", port="Bed's g.USBamp") as inbox:
        assert "'UB-1', 'UB-2'" in inbox.until(Lost).reason


def test_setup_finds_and_remembers_the_stream(sabci, tmp_path):
    config = tmp_path / "sabci.toml"
    with usbamp():
        result = sabci(
            "setup", "amplifier", "--kind", "lsl", "--config", config, "--json", input=""
        )
    assert list(json.loads(result.stdout)["electrodes"]) == NAMES
    assert 'kind = "lsl"' in config.read_text() and "g.USBamp" in config.read_text()
