"""The short form of `benchmarks.faults`: every kind of fault once, on the real daemon."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from tests.rigs.faults import FAULTS, run_campaign

BOXES = 4


@pytest.mark.realtime
def test_the_box_survives_every_kind_of_fault():
    slowest, *plan = [(name, seed) for seed, name in enumerate(FAULTS)]
    plans = [[slowest, *plan[:3]], *(plan[3 + box :: BOXES - 1] for box in range(BOXES - 1))]
    with ProcessPoolExecutor(BOXES, get_context("spawn")) as pool:
        shares = pool.map(run_campaign, plans)
        failures = {name: failure for share in shares for name, _, failure, _ in share}
    assert failures.keys() == FAULTS.keys()
    assert not any(failures.values()), "\n".join(filter(None, failures.values()))
