import binascii

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.amplifiers.acquisition import Acquisition
from firmware_bridge.amplifiers.drivers import unicorn
from firmware_bridge.amplifiers.drivers.cyton import Cyton, CytonDaisy
from firmware_bridge.amplifiers.events import Connected, Lost, Samples
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.emulators import EMULATORS, make_emulator
from tests.rigs.amplifier import eeg, joined, only

# The example packet of g.tec's "Unicorn Bluetooth Protocol" 1.18.00, and the values it prints.
VENDOR_PACKET = bytes.fromhex(
    "c000 0f 009faf 009fd4 00a040 009f43 009f9a 009fe3 009f85 009fbb"
    "2ef6 e902 8df2 f3ff efff 2300 b0000000 0d0a"
)
VENDOR_UV = [3654.87, 3658.18, 3667.83, 3645.21, 3652.99, 3659.52, 3651.11, 3655.94]
COUNTED = ["unicorn", "cyton", "cyton-daisy"]


def acquisition(kind="unicorn", **settings):
    return Acquisition(AmplifierSettings(kind=kind, **settings))


def packets_of(kind, samples_uv):
    """The bytes of each sample."""
    emulator = make_emulator(kind)
    return [emulator.encode(row[None]) for row in samples_uv]


def cyton_packet(counter, counts, footer=0xC0):
    values = b"".join(count.to_bytes(3, "big", signed=True) for count in counts)
    return bytes([0xA0, counter]) + values + bytes(6) + bytes([footer])


def test_the_vendors_packet_reads_as_the_vendor_prints_it():
    following = VENDOR_PACKET.replace(b"\xb0\0\0\0", b"\xb1\0\0\0")
    block = unicorn.Unicorn(AmplifierSettings()).decode(bytes(3) + VENDOR_PACKET + following)
    np.testing.assert_allclose(block.samples_uv[0], VENDOR_UV, atol=0.005)
    assert (list(block.positions), block.battery_percent) == ([176, 177], 100)


def test_the_emulator_writes_the_vendors_packet_but_for_motion():
    emulator = make_emulator("unicorn")
    emulator.counter = 176
    packet = emulator.encode([VENDOR_UV])
    assert packet[:27] + packet[39:] == VENDOR_PACKET[:27] + VENDOR_PACKET[39:]


@pytest.mark.parametrize("command", [unicorn.START, unicorn.STOP])
def test_unicorn_commands_end_in_their_crc(command):
    assert binascii.crc_hqx(command[:1], 0).to_bytes(2, "big") == command[1:]


@pytest.mark.parametrize("footer", range(0xC0, 0xC7))
def test_cyton_counts_are_signed_and_scaled_for_gain_24(footer):
    counts = [0, 1, -1, 1000, -1000, 2**23 - 1, -(2**23), 0x00A0C0]
    block = Cyton(AmplifierSettings()).decode(
        b"".join(cyton_packet(n, counts, footer) for n in (0, 1))
    )
    np.testing.assert_allclose(block.samples_uv[1], np.array(counts) * 0.02235174, rtol=1e-6)


def test_daisy_halves_are_never_joined_across_a_lost_packet():
    counters = [0, 1, 2, 3, 4, 7, 8, 9, 11, 12, 13]
    data = b"".join(cyton_packet(n, [1000 * n] * 8) for n in counters)
    block = CytonDaisy(AmplifierSettings()).decode(data)
    assert list(block.positions) == [1, 4, 6]
    assert np.rint(block.samples_uv[:, [0, 8]] / 22.35174).tolist() == [[3, 2], [9, 8], [13, 12]]


def test_mobilab_scale_is_a_setting():
    data = np.array([[100, -100, 0, 1, 2, 3, 4, 5]], "<i2").tobytes()
    usual, other = acquisition("mobilab"), acquisition("mobilab", scale_uv=0.01526)
    np.testing.assert_allclose(joined(usual.feed(data, 0))[0][0, :2], [1.9, -1.9])
    np.testing.assert_allclose(joined(other.feed(data, 0))[0][0, :2], [1.526, -1.526])
    assert other.info.limit_uv == pytest.approx(500, abs=0.1)


@pytest.mark.parametrize("kind", EMULATORS)
@given(cuts=st.lists(st.integers(0, 9000), max_size=40))
def test_samples_survive_the_wire_however_it_is_cut(kind, cuts):
    emulator, reader = make_emulator(kind), acquisition(kind)
    sent_uv = eeg(600, len(emulator.info.channels))
    data, cuts = emulator.encode(sent_uv), sorted(cuts)
    pieces = [data[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
    events = [event for piece in pieces for event in reader.feed(piece, 0.0)]
    received_uv, valid = joined(events)
    assert events[0] == Connected(emulator.info)
    assert valid.all()
    np.testing.assert_allclose(received_uv, sent_uv, atol=0.045)


def test_the_unicorns_counter_may_wrap():
    emulator = make_emulator("unicorn")
    emulator.counter = 2**32 - 5
    reader = acquisition()
    events = reader.feed(emulator.encode(eeg(3)), 0) + reader.feed(emulator.encode(eeg(9)), 0.04)
    assert len(joined(events)[1]) == 12


@pytest.mark.parametrize("kind", COUNTED)
@pytest.mark.parametrize("seed", range(10))
def test_garbage_torn_packets_and_bad_counters_never_move_a_sample(kind, seed):
    rng, reader = np.random.default_rng(seed), acquisition(kind)
    sent_uv = eeg(1000, len(reader.info.channels), seed)
    packets = packets_of(kind, sent_uv)
    hurt = np.arange(20, 980, 16) + rng.integers(8, size=60)
    for index in hurt:
        packet, cut = packets[index], rng.integers(1, 33)
        counter = 39 if kind == "unicorn" else 1
        packets[index] = [
            rng.bytes(rng.integers(200)) + packet,
            packet[:2] * 40 + packet,
            packet[:cut],
            packet[cut:],
            packet + packet[-45 if kind == "unicorn" else -33 :],
            packet[:counter] + bytes([packet[counter] ^ 0x40]) + packet[counter + 1 :],
            b"",
        ][rng.integers(7)]
    events = []
    for first in range(0, 1000, 5):
        events += reader.feed(b"".join(packets[first : first + 5]), first / reader.info.rate_hz)
    received_uv, valid = joined(events)
    assert not only(Lost, events) and valid.all()
    wrong = np.flatnonzero(np.abs(received_uv - sent_uv).max(axis=1) > 0.05)
    assert set(wrong) <= {*hurt, *(hurt - 1)}
    assert len(wrong) == sum(block.lost for block in only(Samples, events)) > 0
    assert np.abs(received_uv - sent_uv).max() < 10


@pytest.mark.parametrize("kind", EMULATORS)
@given(seed=st.integers(0, 2**32))
def test_any_bytes_give_well_formed_events(kind, seed):
    rng, reader = np.random.default_rng(seed), acquisition(kind)
    clean = make_emulator(kind).encode(eeg(200, len(reader.info.channels)))
    connection = None
    for turn in range(30):
        start = rng.integers(len(clean))
        piece = bytearray(clean[start : start + rng.integers(900)] + rng.bytes(rng.integers(50)))
        for _ in range(min(len(piece), rng.integers(4))):
            piece[rng.integers(len(piece))] = rng.integers(256)
        for event in reader.feed(bytes(piece), turn * rng.uniform(0.05, 0.06)):
            if isinstance(event, Connected | Lost):
                connection = [] if isinstance(event, Connected) else None
            elif isinstance(event, Samples):
                connection.append(event)
                samples_uv, _ = joined(connection)
                assert np.abs(samples_uv).max() <= reader.info.limit_uv * 1.001


@pytest.mark.parametrize("kind", COUNTED)
def test_noise_alone_is_never_taken_for_an_amplifier(kind):
    rng, reader = np.random.default_rng(1), acquisition(kind)
    events = [event for turn in range(100) for event in reader.feed(rng.bytes(1125), turn / 10)]
    assert [type(event) for event in events] == [Lost]
    assert f"no {kind} data" in events[0].reason


@pytest.mark.parametrize("lost_bytes", range(1, 16))
@pytest.mark.parametrize("whole_scans", [True, False])
def test_mobilab_misalignment_is_noticed_within_half_a_second(lost_bytes, whole_scans):
    gains = np.linspace(0.6, 1.4, 8)  # no two electrodes are alike
    # Independent noise has no pattern across channels: only the ends of the reads betray a slip.
    sent_uv = (
        np.random.default_rng(0).normal(0, 10, (1152, 8)) if whole_scans else eeg(1152) * gains
    )
    data, size = make_emulator("mobilab").encode(sent_uv), 32 if whole_scans else 35
    pieces = [data[at : at + size] for at in range(0, len(data), size)]
    slip = 1024 * 16 // size
    pieces[slip] = pieces[slip][:5] + pieces[slip][5 + lost_bytes :]
    reader = acquisition("mobilab")
    events = [reader.feed(piece, turn * size / 4096) for turn, piece in enumerate(pieces)]
    assert not any(only(Lost, turn) for turn in events[:slip])
    after = [event for turn in events[slip:] for event in turn]
    assert "misaligned" in after[-1].reason
    assert not only(Connected, after)


@pytest.mark.parametrize(("polarity", "sign"), [(None, -1), ("inverted", -1), ("normal", 1)])
def test_a_cytons_counts_are_turned_over_unless_it_is_wired_otherwise(polarity, sign):
    reader = acquisition("cyton", polarity=polarity)
    events = reader.feed(b"".join(cyton_packet(n, [1000] * 8) for n in (0, 1)), 0)
    np.testing.assert_allclose(joined(events)[0], sign * 22.35174, rtol=1e-6)
    assert events[0].info.negated == (sign < 0)
    assert acquisition(polarity=polarity).info.negated == (polarity == "inverted")
