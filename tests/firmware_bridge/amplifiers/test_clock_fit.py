import numpy as np
import pytest

from firmware_bridge.amplifiers.clock_fit import ClockFit
from tests.rigs.bad_links import each_delayed, flushed_every_100_ms, held_and_flushed, measure


def errors_ms(delay_s, seconds=120, drift=100e-6):
    """The fit's error at each arrival, ten a second, given the delay at each time."""
    clock, jitter_s = ClockFit(250), np.random.default_rng(0).exponential(0.003, 10 * seconds)
    errors = []
    for turn in range(10 * seconds):
        taken_s = 5e6 + turn / 10 / (1 + drift)
        clock.observe(25 * turn, taken_s + delay_s(turn / 10) + jitter_s[turn])
        errors.append(1000 * (clock.time_of(25 * turn) - taken_s))
    return np.array(errors)


@pytest.mark.parametrize("link", [held_and_flushed, flushed_every_100_ms])
@pytest.mark.parametrize("kind", ["unicorn", "cyton"])
def test_onsets_land_within_a_sample_despite_drift_bursts_and_loss(kind, link):
    result = measure(kind, link, seconds=200, drift=100e-6)
    assert np.mean(result.errors <= 1) >= 0.99
    assert result.counted_lost == result.dropped > 0


def test_the_fit_beats_stamping_on_arrival_when_no_packet_is_prompt():
    result = measure("unicorn", each_delayed, seconds=300, drift=100e-6)
    assert np.mean(result.errors <= 1) > 0.9 and np.mean(result.stamped_on_arrival <= 1) < 0.5


@pytest.mark.parametrize("drift", [-0.01, -1e-4, 0, 0.005])
def test_the_true_rate_is_found(drift):
    assert np.abs(errors_ms(lambda _: 0, drift=drift)[100:]).max() < 1.5


def test_passing_congestion_leaves_the_fit_alone():
    assert np.abs(errors_ms(lambda t: 0.2 * (60 < t < 64))[100:]).max() < 1.5


@pytest.mark.parametrize(("step_s", "settled_s"), [(0.04, 67), (-0.04, 62.5)])
def test_a_delay_that_stays_is_followed_without_bending_the_rate(step_s, settled_s):
    errors = errors_ms(lambda t: step_s * (t > 60))
    assert np.abs(errors[round(10 * settled_s) :] - 1000 * step_s).max() < 1.5


def test_a_backlog_at_the_start_is_forgotten():
    assert np.abs(errors_ms(lambda t: max(0, 0.6 - t))[100:]).max() < 1.5
