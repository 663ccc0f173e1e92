"""What MNE does not pass on from an EDF or BDF header: the units as written, and pauses."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

SAMPLE_BYTES_BY_SUFFIX = {".edf": 2, ".bdf": 3}

_BLOCK = 256  # the general part, and then as much again for each signal
# Where each field starts, per signal, and its width.
_LABEL, _UNIT, _SAMPLES_PER_RECORD = (0, 16), (96, 8), (216, 8)


class EdfHeader:
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            self._general = file.read(_BLOCK)
            self._count = int(self._general[252:256].strip(b"\0"))
            self._signals = file.read(_BLOCK * self._count)
        self._is_notes = [label.endswith("DF Annotations") for label in self._column(*_LABEL)]

    def units(self) -> list[str]:
        """One for each channel that MNE lists."""
        units = zip(self._column(*_UNIT), self._is_notes, strict=True)
        return [unit for unit, is_notes in units if not is_notes]

    def samples_per_record(self) -> list[int]:
        counts = zip(self._column(*_SAMPLES_PER_RECORD), self._is_notes, strict=True)
        return [int(count) for count, is_notes in counts if not is_notes]

    def paused_s(self) -> float:
        """How much later the last record starts than it would in an unbroken recording."""
        if self._general[193:197] != b"DF+D" or not any(self._is_notes):
            return 0.0
        last = self._records() - 1
        first_s, last_s = (float(notes.partition(b"\x14")[0]) for notes in self._notes([0, last]))
        return last_s - first_s - last * float(self._general[244:252])

    def timed_records(self) -> tuple[list[float], list[tuple[float, float, str]]]:
        """When each record starts, and each annotation as (onset_s, duration_s, text)."""
        starts_s, annotations = [], []
        for notes in self._notes(range(self._records())):
            starts_s.append(float(notes.partition(b"\x14")[0]))
            for entry in filter(None, notes.split(b"\0")):
                timing, *texts = entry.split(b"\x14")
                onset, _, duration = timing.partition(b"\x15")
                annotations += [(float(onset), float(duration or 0), _text(t)) for t in texts if t]
        return starts_s, annotations

    def _edges(self) -> list[int]:
        """Where each signal starts within a record, and where the last ends."""
        width = SAMPLE_BYTES_BY_SUFFIX[self._path.suffix.lower()]
        sizes = (width * int(count) for count in self._column(*_SAMPLES_PER_RECORD))
        return [0, *itertools.accumulate(sizes)]

    def _records(self) -> int:
        return (self._path.stat().st_size - _BLOCK * (self._count + 1)) // self._edges()[-1]

    def _notes(self, records: Iterable[int]) -> Iterator[bytes]:
        edges = self._edges()
        with self._path.open("rb") as file:
            for record in records:
                parts = []
                for start, end in itertools.compress(itertools.pairwise(edges), self._is_notes):
                    file.seek(_BLOCK * (self._count + 1) + record * edges[-1] + start)
                    parts.append(file.read(end - start))
                yield b"\0".join(parts)

    def _column(self, offset: int, width: int) -> list[str]:
        starts = range(offset * self._count, (offset + width) * self._count, width)
        cells = (self._signals[start : start + width] for start in starts)
        # The standard allows only ASCII, yet a micro sign is common: UTF-8, Shift JIS or Latin-1.
        plain = (c.replace(b"\xc2\xb5", b"u").replace(b"\xce\xbc", b"u") for c in cells)
        return [c.replace(b"\x83\xca", b"u").decode("latin-1").strip(" \0") for c in plain]


def _text(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")
