import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from audio_out.mixer import Mixer
from audio_out.settings import AudioSettings

LOUD = AudioSettings(volume=1)
CEILING = 32767 * 10 ** (-6 / 20)


def steady(frames, value=0.5, channels=2):
    return np.full((frames, channels), value, np.float32)


def starts(block):
    return list(np.flatnonzero(np.diff(block[:, 0] != 0, prepend=False))[::2])


def test_sounds_start_at_exact_frames():
    mixer = Mixer(LOUD)
    mixer.skip(7)
    for tag in range(3):
        mixer.queue(tag, steady(100), after_s=0.3)
    assert starts(mixer.render(40_000)) == [0, 14_400, 28_800]
    assert mixer.take_ended() == [(0, 7, 107), (1, 14_407, 14_507), (2, 28_807, 28_907)]
    assert mixer.idle


def test_a_late_sound_starts_whole_and_the_rhythm_follows_it():
    mixer = Mixer(LOUD)
    mixer.queue(0, steady(10))
    mixer.skip(20_000)
    mixer.queue(1, steady(10), 0.1)
    mixer.queue(2, steady(10), 0.1)
    mixer.queue(3, steady(10))
    mixer.skip(20_000)
    assert [onset for _, onset, _ in mixer.take_ended()] == [0, 20_000, 24_800, 24_810]


def test_overlapping_sounds_are_reported_in_the_order_queued():
    mixer = Mixer(LOUD)
    mixer.queue(0, steady(1000, 0.1))
    mixer.queue(1, steady(10, 0.1), 0.001)
    assert np.count_nonzero(mixer.render(500)[:, 0] > 0.15 * CEILING) == 10
    assert mixer.take_ended() == []
    assert mixer.render(500).max() < 0.15 * CEILING
    assert [tag for tag, _, _ in mixer.take_ended()] == [0, 1]


@given(st.lists(st.integers(0, 900), max_size=12))
def test_block_sizes_change_nothing(sizes):
    def rendered(sizes):
        mixer, rng = Mixer(LOUD), np.random.default_rng(0)
        for tag in range(5):
            mixer.queue(tag, rng.uniform(-1, 1, (700, 2)).astype(np.float32), 0.01)
        mixer.set_volume(0.5)
        blocks = [mixer.render(size) for size in [*sizes, 12_000 - sum(sizes)]]
        return np.concatenate(blocks), mixer.take_ended()

    (whole, ended), (pieces, ended_in_pieces) = rendered([]), rendered(sizes)
    assert whole.any() and np.array_equal(whole, pieces) and ended == ended_in_pieces


@given(
    st.lists(st.floats(width=32), min_size=1, max_size=8),
    st.floats(),
    st.floats(-60, -3),
)
def test_no_mix_passes_the_ceiling(values, volume, ceiling_dbfs):
    mixer = Mixer(AudioSettings(ceiling_dbfs=ceiling_dbfs))
    mixer.set_volume(volume)
    for tag, value in enumerate(values):
        mixer.queue(tag, steady(600, value), 0)
    with np.errstate(over="ignore", invalid="ignore"):
        block = mixer.render(600).astype(int)
    assert np.abs(block).max() <= 32767 * 10 ** (ceiling_dbfs / 20)


def test_silence_fades_out_and_reports_nothing():
    mixer = Mixer(LOUD)
    mixer.queue(0, steady(48_000))
    mixer.queue(1, steady(100))
    before = mixer.render(100)
    mixer.silence()
    mixer.silence()
    wave = np.concatenate([before, mixer.render(60_000)])[:, 0].astype(int)
    assert np.abs(np.diff(wave)).max() < 0.01 * wave[0]
    assert not wave[100 + 480 :].any()
    assert mixer.take_ended() == [] and mixer.idle


def test_the_volume_glides():
    mixer = Mixer(LOUD)
    mixer.queue(0, steady(2000))
    before = mixer.render(100)
    mixer.set_volume(0.5)
    wave = np.concatenate([before, mixer.render(1000)])[:, 0].astype(int)
    assert wave[-1] == pytest.approx(wave[0] / 4, abs=1)
    assert np.abs(np.diff(wave)).max() < 0.01 * wave[0]


def test_the_map_moves_and_the_trims_follow_each_loudspeaker():
    settings = AudioSettings(
        channels=4,
        loudspeakers_deg=(-90, 0, 90),
        channel_map=(3, 0, 1),
        trims_db=(0, -20, 0),
        volume=1,
    )
    mixer = Mixer(settings)
    mixer.queue(0, np.array([[0.1, 0.2, 0.3, 0]], np.float32))
    assert mixer.render(1)[0] == pytest.approx(np.array([0.02, 0.3, 0, 0.1]) * CEILING, abs=1)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"channel_map": (0, 0)}, "different channels"),
        ({"channel_map": (0, 2)}, "0 to 1"),
        ({"trims_db": (0,)}, "one entry for each"),
        ({"loudspeakers_deg": (180, -180)}, "two loudspeakers at"),
        ({"loudspeakers_deg": (-90, 0, 90)}, "channels is 2"),
    ],
)
def test_impossible_wiring_is_refused(wrong, cause):
    with pytest.raises(ValueError, match=cause):
        AudioSettings(**wrong)


def test_the_room_has_its_own_channels_and_volume():
    mixer = Mixer(AudioSettings(channels=4, channel_map=(3, 0), room_channels=(1, 2), volume=0))
    mixer.queue(0, steady(10, channels=4) * np.float32([1, 1, 1, 0]))
    room = 0.5 * CEILING * 0.7**2
    assert mixer.render(10)[5] == pytest.approx([0, room, room, 0], abs=1)
    mixer.set_volume(1)
    mixer.queue(1, steady(10, channels=4) * np.float32([1, 0, 0, 0]))
    assert mixer.render(10)[5] == pytest.approx([0, 0, 0, 0.5 * CEILING], abs=1)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"room_channels": (1,)}, "no loudspeaker of the listener uses"),
        ({"room_channels": (2,)}, "raise channels"),
        ({"device": "a", "room_device": "a"}, "the listener's card"),
        ({"channels": 4, "room_channels": (2,), "room_device": "b"}, "keep one"),
    ],
)
def test_a_room_output_that_cannot_work_is_refused(settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        AudioSettings(**settings)
