"""Names and fixed contents of a recording: one BIDS-EEG session with BrainVision data."""

import secrets
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from appliance.storage.files import write_atomically
from models.box.files.sidecars import FORMAT_VERSION, Provenance

BIDS_VERSION = "1.10.0"
MISSING = "n/a"

_EVENT_COLUMNS: dict[str, dict[str, object]] = {
    "onset": {"Description": "When the sound reached the ear, from the first sample", "Units": "s"},
    "duration": {"Description": "Length of the sound", "Units": "s"},
    "trial": {"Description": "The selection that the sound was part of"},
    "stimulus": {"Description": "Name of the sound"},
    "target": {
        "Description": "Whether the listener was asked to attend to the sound",
        "Levels": {"1": "attended", "0": "ignored"},
    },
    "trial_type": {"Description": "The same in words: target, nontarget, or uncued"},
    "azimuth_deg": {"Description": "Direction of the sound; right is positive", "Units": "degree"},
    "void": {
        "Description": "Whether a fault spoiled the sound",
        "Levels": {"1": "spoiled, and not scored", "0": "played as intended"},
    },
}
_SCREEN_COLUMNS: dict[str, dict[str, object]] = {
    "target_side": {
        "Description": "Where the cued colour was. A display is named after its left colour",
        "Levels": {"left": "left of the centre", "right": "right of the centre"},
    },
}
_LOG_COLUMNS: dict[str, dict[str, object]] = {
    "time": {"Description": "When it happened, from the first sample", "Units": "s"},
    "kind": {"Description": "What happened, such as a decision, an output or a fault"},
    "details": {"Description": "The particulars, as one JSON object"},
}
_README = """\
EEG recorded by a sabci box, a brain-computer interface.

Each subject is one listener, known by a code. Each session is one recording, named by its start
in UTC and a random tag. Its eeg folder holds the raw signal and a row for every stimulus. Its
beh folder holds the box's decisions, outputs and faults, including what the listener said.

These are health data and private messages. Share them only with the listener's consent.
"""


@dataclass(frozen=True, kw_only=True)
class Session:
    """What is known of a recording before its first sample."""

    root: Path
    listener: str
    task: str
    channels: tuple[str, ...]
    rate_hz: float
    preset: str | None
    config_text: str | None
    model_sha256: str | None
    amplifier: str | None
    mains_hz: float | None
    on_screen: bool
    negated: bool | None = False
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    # A board without a clock battery lives through the same seconds again and again.
    tag: str = field(default_factory=lambda: secrets.token_hex(3))

    @property
    def folder(self) -> Path:
        return self.root / f"sub-{self.listener}" / f"ses-{self.started:%Y%m%dT%H%M%S}x{self.tag}"

    def file(self, suffix: str) -> Path:
        """Where the file with this BIDS suffix lies within the session's folder."""
        prefix = f"{self.folder.parent.name}_{self.folder.name}"
        if suffix == "scans.tsv":
            return Path(f"{prefix}_{suffix}")
        kind = "beh" if suffix.startswith("beh.") else "eeg"
        return Path(kind, f"{prefix}_task-{self.task}_{suffix}")


def opening_contents(session: Session) -> dict[str, bytes]:
    """Every file of a session, by suffix, as it is before the first sample."""
    channels = (row(name, "EEG", "\u00b5V") for name in session.channels)
    event_columns = _EVENT_COLUMNS | (_SCREEN_COLUMNS if session.on_screen else {})
    return {
        "eeg.eeg": b"",
        "eeg.vhdr": _header(session),
        "eeg.vmrk": _marker_header(session),
        "eeg.json": _json(_eeg_sidecar(session)),
        "channels.tsv": row("name", "type", "units") + b"".join(channels),
        "events.tsv": row(*event_columns),
        "events.json": _json(event_columns),
        "beh.tsv": row(*_LOG_COLUMNS),
        "beh.json": _json({"TaskName": session.task, **_LOG_COLUMNS}),
        "scans.tsv": row("filename", "acq_time")
        + row(session.file("eeg.vhdr").as_posix(), f"{session.started:%Y-%m-%dT%H:%M:%S.%fZ}"),
    }


def describe_dataset(root: Path, listener: str) -> None:
    """Add what the root of the dataset lacks, and keep whatever people have added to it."""
    description = {"Name": "sabci recordings", "BIDSVersion": BIDS_VERSION, "DatasetType": "raw"}
    if not (root / "dataset_description.json").exists():
        write_atomically(root / "dataset_description.json", _json(description))
    if not any(root.glob("README*")):  # BIDS allows one, under any of four names
        write_atomically(root / "README", _README.encode())
    participants = root / "participants.tsv"
    lines = participants.read_bytes().splitlines() if participants.exists() else []
    lines = [line for line in lines if line.strip()] or [b"participant_id"]
    subject = f"sub-{listener}".encode()
    if all(line.partition(b"\t")[0] != subject for line in lines):
        lines.append(subject + b"\tn/a" * lines[0].count(b"\t"))
        write_atomically(participants, b"\n".join(lines) + b"\n")


def row(*cells: object) -> bytes:
    """One line of a BIDS table. No text in a cell can start another cell or row."""
    texts = (MISSING if cell is None else _one_line(str(cell)) or MISSING for cell in cells)
    guarded = ('"' + text.replace('"', '""') + '"' if text[0] == '"' else text for text in texts)
    return ("\t".join(guarded) + "\n").encode(errors="backslashreplace")


def marker(number: int, kind: str, description: str, first_index: int, length: int) -> bytes:
    """One line of a BrainVision marker file, which counts samples from 1."""
    line = f"Mk{number}={kind},{_field(description)},{first_index + 1},{length},0\n"
    return line.encode(errors="backslashreplace")


def _one_line(text: str) -> str:
    return " ".join(text.replace("\t", " ").replace("\0", " ").splitlines()).strip()


def _field(text: str) -> str:
    return _one_line(text).replace(",", "\\1")


def _json(value: object) -> bytes:
    return msgspec.json.format(msgspec.json.encode(value)) + b"\n"


def _header(session: Session) -> bytes:
    # No entry states the length, so the header never has to be finalised.
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={session.file('eeg.eeg').name}",
        f"MarkerFile={session.file('eeg.vmrk').name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(session.channels)}",
        f"SamplingInterval={1e6 / session.rate_hz}",
        "",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "",
        "[Channel Infos]",
        *(f"Ch{n}={_field(name)},,1,\u00b5V" for n, name in enumerate(session.channels, 1)),
    ]
    return "\n".join([*lines, ""]).encode()


def _marker_header(session: Session) -> bytes:
    lines = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        "",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={session.file('eeg.eeg').name}",
        "",
        "[Marker Infos]",
        f"Mk1=New Segment,,1,1,0,{session.started:%Y%m%d%H%M%S%f}",
    ]
    return "\n".join([*lines, ""]).encode()


def _eeg_sidecar(session: Session) -> dict[str, object]:
    return {
        "TaskName": session.task,
        "SamplingFrequency": session.rate_hz,
        "EEGChannelCount": len(session.channels),
        "EEGReference": "the amplifier's reference electrode",
        "PowerLineFrequency": session.mains_hz or MISSING,
        "SoftwareFilters": MISSING,
        "RecordingType": "continuous",
        "ManufacturersModelName": session.amplifier or MISSING,
        "Sabci": Provenance(
            format_version=FORMAT_VERSION,
            preset=session.preset,
            model_sha256=session.model_sha256,
            configuration=session.config_text,
            negated=session.negated,
        ),
    }
