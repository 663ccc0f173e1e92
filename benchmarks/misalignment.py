"""How surely the g.MOBIlab driver notices lost bytes, on real EEG from other amplifiers."""

import numpy as np

from firmware_bridge.amplifiers.drivers.alignment import AlignmentWatch
from firmware_bridge.emulators import make_emulator
from models.box.files.brainvision import read_plain_brainvision
from tests.rigs.real_eeg import SHARED

FOLDERS = ("unicorn-s1", "unicorn-s2", "unicorn-s3", "bci2000", "invaders")
SCAN_BYTES = 16
SECOND_BYTES = 256 * SCAN_BYTES
TRIES = 30


def first_alarm(data: bytes, read_bytes: int) -> int | None:
    watch = AlignmentWatch(channels=8)
    starts = range(0, len(data), read_bytes)
    return next((at for at in starts if watch.has_slipped(data[at : at + read_bytes])), None)


def is_noticed(clean: bytes, lost: int, whole_scans: bool, rng: np.random.Generator) -> bool:
    """Lose bytes after four seconds, and allow one more."""
    start = SCAN_BYTES * int(rng.integers((len(clean) - 5 * SECOND_BYTES) // SCAN_BYTES))
    cut = start + 4 * SECOND_BYTES + int(rng.integers(SCAN_BYTES))
    before, after = clean[start:cut], clean[cut + lost : start + 5 * SECOND_BYTES]
    if not whole_scans:
        return first_alarm(before + after, read_bytes=35) is not None
    watch, data, size = AlignmentWatch(channels=8), before + after, 2 * SCAN_BYTES
    ends = [end - lost * (end > len(before)) for end in range(size, len(data), size)]
    return any(watch.has_slipped(data[a:b]) for a, b in zip([0, *ends], ends, strict=False))


def main() -> None:
    rng = np.random.default_rng(0)
    streams = []
    for folder in FOLDERS:
        for path in sorted((SHARED / "eeg" / folder).glob("*.vhdr")):
            streams.append(
                make_emulator("mobilab").encode(read_plain_brainvision(path).samples_uv[:, :8])
            )
    alarms = sum(first_alarm(clean, read_bytes=35) is not None for clean in streams)
    minutes = sum(map(len, streams)) / SECOND_BYTES / 60
    print(f"Real EEG as simulated bytes. False alarms in {minutes:.0f} clean minutes: {alarms}.\n")
    print("| The link delivers | Odd loss noticed within 1 s | Even loss noticed within 1 s |")
    print("|---|---|---|")
    for name, whole_scans in [("whole scans", True), ("any pieces", False)]:
        shares = [
            np.mean(
                [
                    is_noticed(clean, int(rng.choice(losses)), whole_scans, rng)
                    for clean in streams
                    for _ in range(TRIES)
                ]
            )
            for losses in (range(1, SCAN_BYTES, 2), range(2, SCAN_BYTES, 2))
        ]
        print(f"| {name} | {shares[0]:.0%} | {shares[1]:.0%} |")


if __name__ == "__main__":
    main()
