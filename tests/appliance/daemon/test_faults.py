"""The short form of `benchmarks.faults`: a dozen kinds of fault, on the real daemon."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from tests.rigs.faults import run_campaign

PLANS = [  # a box for each; `make endurance` tries every kind
    ["sleep_at_start", "link_loss", "terminate"],
    ["full_disk", "spike_on_stop", "deaf_output"],
    ["open_stop_loop", "underrun", "kill_during_rest"],
    ["stuck_button", "reboot", "loose_electrodes"],
]


@pytest.mark.realtime(long=True)
def test_after_each_fault_the_call_gets_through_and_nothing_has_moved():
    plans = [[(name, seed) for seed, name in enumerate(plan)] for plan in PLANS]
    with ProcessPoolExecutor(len(plans), get_context("spawn")) as pool:
        shares = pool.map(run_campaign, plans)
        failures = {name: failure for share in shares for name, _, failure, _ in share}
    assert failures.keys() == {name for plan in PLANS for name in plan}
    assert not any(failures.values()), "\n".join(filter(None, failures.values()))
