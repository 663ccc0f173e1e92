"""A seeded campaign of faults at random moments, on real daemons in real time. Simulated EEG.

Nobody presses Start. After each: the call gets through or the box has rung, nothing has moved, the
recordings open, and the log has the cause.
"""

import argparse
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import cycle, islice

from tests.rigs.faults import FAULTS, run_campaign


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--boxes", type=int, default=5, help="daemons at once")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=FAULTS, action="append")
    options = parser.parse_args()
    rng, kinds = random.Random(options.seed), options.only or list(FAULTS)
    plan = [(name, rng.getrandbits(32)) for name in islice(cycle(kinds), options.faults)]
    rng.shuffle(plan)
    with ProcessPoolExecutor(options.boxes) as pool:
        shares = pool.map(
            partial(run_campaign, sleeps_s=130),
            [plan[box :: options.boxes] for box in range(options.boxes)],
        )
        results = [result for share in shares for result in share]
    tried = Counter(name for name, *_ in results)
    survived = Counter(name for name, _, failure, _ in results if failure is None)
    print("| Fault | Tried | Survived | Slowest to listen again, s |\n|---|---|---|---|")
    for name in kinds:
        slowest_s = max((s for kind, *_, s in results if kind == name and s), default=0)
        print(f"| {name.replace('_', ' ')} | {tried[name]} | {survived[name]} | {slowest_s:.1f} |")
    for name, seed, failure, _ in results:
        if failure:
            print(f"\n{name}, seed {seed}:\n{failure}", file=sys.stderr)
    sys.exit(survived != tried)


if __name__ == "__main__":
    main()
