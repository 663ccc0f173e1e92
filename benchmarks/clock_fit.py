"""How closely an onset lands on the right sample, over a bad link, for a simulated hour."""

import argparse

import numpy as np

from tests.rigs.bad_links import each_delayed, flushed_every_100_ms, held_and_flushed, measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3600)
    seconds = parser.parse_args().seconds
    print(f"Simulated: {seconds:g} s a row at 250 Hz, 1 % of packets lost.\n")
    print(
        "| Link | Amplifier | Drift | Within one sample | 99th percentile | Worst "
        "| Stamped on arrival | Lost, counted | CPU |"
    )
    print("|---" * 9 + "|")
    for name, link, kind, drift in [
        ("bursts of up to 100 ms", held_and_flushed, "unicorn", 100e-6),
        ("bursts of up to 100 ms", held_and_flushed, "cyton", -100e-6),
        ("bursts of up to 100 ms", held_and_flushed, "cyton", 5000e-6),
        ("a burst every 100 ms", flushed_every_100_ms, "unicorn", 100e-6),
        ("each packet up to 100 ms late", each_delayed, "unicorn", 100e-6),
    ]:
        result = measure(kind, link, seconds, drift)
        print(
            f"| {name} | {kind} | {drift * 1e6:+.0f} ppm | {np.mean(result.errors <= 1):.2%} "
            f"| {np.percentile(result.errors, 99):.2f} | {result.errors.max():.2f} "
            f"| {np.mean(result.stamped_on_arrival <= 1):.0%} "
            f"| {result.dropped}, {result.counted_lost} | {result.cpu_share:.2%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
