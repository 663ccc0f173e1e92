"""The reader's thread against emulators on real pseudo-terminals."""

import contextlib
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import serial

from firmware_bridge.amplifiers.drivers import unicorn
from firmware_bridge.amplifiers.events import BatteryLow, Connected, Lost, Samples
from firmware_bridge.amplifiers.reader import AmplifierReader
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.emulators import EMULATORS, make_emulator
from firmware_bridge.emulators.mobilab import MobilabEmulator
from firmware_bridge.emulators.pty import PtyEmulator
from tests.rigs.amplifier import PATIENCE_S, Inbox, SampleFeed, eeg, joined, only, reading

pytestmark = pytest.mark.realtime


@contextlib.contextmanager
def plugged_in(emulator):
    emulator = make_emulator(emulator) if isinstance(emulator, str) else emulator
    feed = SampleFeed(eeg(20_000, len(emulator.info.channels)))
    with PtyEmulator(emulator, feed) as device:
        yield device, feed


def wait_until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


@pytest.mark.parametrize("kind", EMULATORS)
def test_each_amplifier_is_started_read_timed_and_stopped(kind):
    with plugged_in(kind) as (device, feed):
        with reading(kind=kind, port=device.port) as inbox:
            np.testing.assert_allclose(inbox.samples(100), feed.samples_uv[:100], atol=0.05)
            assert inbox.reader.alive(time.monotonic())
            assert not inbox.reader.alive(time.monotonic() + 60)
        assert inbox.events[0] == Connected(device.emulator.info)
        assert -25 < only(Samples, inbox.events)[-1].index_at(feed.first_time_s) < 0.5
        assert not inbox.reader.alive(time.monotonic())
        wait_until(lambda: not device.emulator.streaming)


def test_garbage_loss_and_low_battery_do_not_end_the_connection():
    with plugged_in("unicorn") as (device, feed), reading(port=device.port) as inbox:
        inbox.until(Samples)
        device.emulator.battery_percent = 13
        device.garbage(bytes(range(256)))
        device.drop(40)
        assert inbox.until(BatteryLow).percent == 13
    samples_uv, valid = joined(inbox.events)
    assert (~valid).sum() == 40
    np.testing.assert_allclose(samples_uv[valid], feed.samples_uv[: len(valid)][valid], atol=0.05)


def test_it_comes_back_after_an_unplugging_and_a_stall_and_leaks_nothing():
    before = len(list(Path("/proc/self/fd").iterdir())), threading.active_count()
    with plugged_in("unicorn") as (device, _), reading(port=device.port) as inbox:
        inbox.until(Samples)
        device.unplug()
        assert device.port in inbox.until(Lost).reason
        inbox.until(Lost, lambda loss: "no such port" in loss.reason)
        device.replug()
        assert inbox.until(Samples).first_index == 0
        device.stall(60)
        assert "stalled" in inbox.until(Lost).reason
        device.stall(0)
        assert inbox.until(Samples).first_index == 0
    assert (len(list(Path("/proc/self/fd").iterdir())), threading.active_count()) <= before


def test_retries_back_off_and_say_the_same_thing_once():
    asked_s, emulator = [], make_emulator("cyton")
    emulator.board_on, answer = False, emulator.receive
    emulator.receive = lambda data: (
        asked_s.extend([time.monotonic()] * (data == b"v")) or answer(data)
    )
    with plugged_in(emulator) as (device, _), reading(kind="cyton", port=device.port) as inbox:
        wait_until(lambda: len(asked_s) >= 4)
    assert (np.diff(asked_s[:4]) > [0.25, 0.5, 1]).all()
    assert "switch to PC" in inbox.until(Lost).reason and inbox.queue.empty()


@pytest.mark.parametrize(("kind", "start"), [("unicorn", unicorn.START), ("cyton", b"b")])
def test_an_amplifier_left_streaming_by_a_killed_reader_is_taken_over(kind, start):
    with plugged_in(kind) as (device, _):
        with serial.Serial(device.port, timeout=PATIENCE_S) as port:
            port.write(start)
            assert len(port.read(100)) == 100
        with reading(kind=kind, port=device.port) as inbox:
            assert inbox.samples(50).shape == (50, 8) and not only(Lost, inbox.events)


@pytest.mark.parametrize("dialect", ["plus", "original"])
def test_a_mobilab_that_lost_a_byte_is_restarted_in_line(dialect):
    with (
        plugged_in(MobilabEmulator(dialect)) as (device, feed),
        reading(kind="mobilab", port=device.port, dialect=dialect) as inbox,
    ):
        inbox.samples(30)
        device.drop_bytes(1)
        assert "misaligned" in inbox.until(Lost).reason
        first_uv = inbox.until(Samples).samples_uv[0]
    assert np.abs(feed.samples_uv - first_uv).max(axis=1).min() < 0.02


def test_a_fitted_daisy_is_switched_off_for_a_plain_cyton():
    with (
        plugged_in("cyton-daisy") as (device, feed),
        reading(kind="cyton", port=device.port) as inbox,
    ):
        np.testing.assert_allclose(inbox.samples(20)[::2], feed.samples_uv[:10, :8], atol=0.05)


@pytest.mark.parametrize(
    ("plugged", "settings", "words"),
    [
        ("cyton", {"kind": "cyton-daisy"}, "has no Daisy"),
        ("cyton", {"kind": "unicorn"}, "sends no unicorn data"),
        ("mobilab", {"kind": "mobilab", "dialect": "original"}, 'try dialect = "plus"'),
    ],
)
def test_the_wrong_amplifier_is_named_and_never_read(plugged, settings, words):
    with plugged_in(plugged) as (device, _), reading(port=device.port, **settings) as inbox:
        assert words in inbox.until(Lost).reason and len(inbox.events) == 1


def test_a_long_turn_is_cut_short_for_awaited_samples():
    inbox, playback = Inbox(), (("A", "B"), 250.0, eeg(25_000, 2))
    reader = AmplifierReader(
        AmplifierSettings(kind="recording"), inbox.queue.put, playback, turn_s=600
    )
    awaited_s = time.monotonic() + 0.5
    reader.hurry(awaited_s)
    reader.hurry(awaited_s + 2)
    reader.start()
    inbox.until(
        Samples, lambda block: block.index_at(awaited_s) < block.first_index + len(block.valid)
    )
    reader.close()
    assert len(only(Samples, inbox.events)) < 10  # and not one for each of 125 samples


def test_no_port_is_a_loss_that_names_the_setup_command():
    with reading() as inbox:
        assert "sabci setup amplifier" in inbox.until(Lost).reason


def test_a_recording_stands_in_at_its_own_pace_and_starts_over():
    samples_uv, began_s = eeg(128, 3).astype(np.float32), time.monotonic()
    with reading((("A", "B", "C"), 256.0, samples_uv), kind="recording", port="x.vhdr") as inbox:
        np.testing.assert_array_equal(inbox.samples(128), samples_uv)
        assert time.monotonic() - began_s > 0.49
        assert "x.vhdr has ended" in inbox.until(Lost).reason
        assert inbox.until(Connected).info.channels == ("A", "B", "C")
