"""Looks for amplifiers, and tries one out."""

import queue
import re
from collections.abc import Collection, Generator
from dataclasses import dataclass
from pathlib import Path

from firmware_bridge.amplifiers.drivers import KINDS
from firmware_bridge.amplifiers.drivers.lsl import find_streams
from firmware_bridge.amplifiers.events import AmplifierEvent, BatteryLow, Connected, Lost, Samples
from firmware_bridge.amplifiers.reader import AmplifierReader
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.amplifiers.source import AmplifierError
from firmware_bridge.links.discovery import find_bluetooth_devices, find_serial_ports
from firmware_bridge.links.link import LinkError

_BLUETOOTH_SCAN_S = 8
_LSL_SEARCH_S = 2.0
_LONGEST_SILENCE_S = 60.0


@dataclass(frozen=True)
class Candidate:
    port: str
    name: str
    kind: str | None  # a guess from the name


def guess_kind(name: str) -> str | None:
    patterns = {kind: entry.device_name for kind, entry in KINDS.items()}
    return next((kind for kind, text in patterns.items() if text and re.search(text, name)), None)


def find_candidates(
    kind: str | None, taken: Collection[str], adapter: str | None = None
) -> tuple[list[Candidate], list[str]]:
    """What was found, likely amplifiers first, and why any place could not be searched.

    The network is searched only for kind "lsl". Ports in `taken` serve something else.
    """
    if kind == "lsl":
        streams = find_streams(_LSL_SEARCH_S)
        names = [stream.name for stream in streams]
        return [
            Candidate(
                stream.name if names.count(stream.name) == 1 else stream.source_id or stream.name,
                _printable(f"{stream.name} on {stream.hostname}, {stream.n_channels} channels"),
                "lsl" if stream.stype.upper() == "EEG" else None,
            )
            for stream in sorted(streams, key=lambda stream: (stream.name, stream.source_id))
        ], []
    devices = {Path(port).resolve() for port in taken}
    found = {p: Path(p).name for p in find_serial_ports() if Path(p).resolve() not in devices}
    problems = []
    try:
        found |= find_bluetooth_devices(_BLUETOOTH_SCAN_S, adapter)
    except LinkError as error:
        problems.append(str(error))
    candidates = [
        Candidate(port, _printable(name), guess_kind(name)) for port, name in found.items()
    ]
    return sorted(candidates, key=lambda candidate: candidate.kind is None), problems


def listen(settings: AmplifierSettings) -> Generator[Connected | Samples | BatteryLow, None, None]:
    """One connection's events, until the iterator is closed. A loss raises `AmplifierError`."""
    events: queue.SimpleQueue[AmplifierEvent] = queue.SimpleQueue()
    reader = AmplifierReader(settings, events.put)
    reader.start()
    try:
        while not isinstance(event := events.get(timeout=_LONGEST_SILENCE_S), Lost):
            yield event
        raise AmplifierError(event.reason, event.spoken)
    finally:
        reader.close()


def _printable(name: str) -> str:
    """Any device in range chooses its own name, terminal escapes and all."""
    return "".join(letter if letter.isprintable() else "?" for letter in name)
