"""The BIDS files that lie beside a recording: its events, channel types and provenance."""

from dataclasses import replace
from pathlib import Path

import msgspec

from models.box.files._bids import LIMIT_BYTES, inherited, read_channel_table
from models.box.files.events_table import read_events_table
from models.box.files.recording import Recording
from models.box.files.text import FileError, read_text

FORMAT_VERSION = 1


class Provenance(msgspec.Struct, frozen=True, kw_only=True, rename="pascal"):
    """What the box keeps under the key "Sabci" of `X_eeg.json`, in the CamelCase of BIDS."""

    format_version: int
    preset: str | None = None
    model_sha256: str | None = None
    configuration: str | None = None
    negated: bool | None = False  # as in Recording; a file that does not say holds plain counts


class _Sidecar(msgspec.Struct):
    provenance: Provenance | None = msgspec.field(default=None, name="Sabci")


def sidecar_path(recording_path: Path, suffix: str) -> Path:
    """For `X_eeg.vhdr` or `X.edf`, and the suffix "events.tsv", this is `X_events.tsv`."""
    return recording_path.with_name(f"{recording_path.stem.removesuffix('_eeg')}_{suffix}")


def find_events_table(recording_path: Path) -> Path | None:
    tables = (sidecar_path(recording_path, f"events.{kind}") for kind in ("tsv", "csv"))
    beside = next((table for table in tables if table.exists()), None)
    return beside or inherited(recording_path, "events.tsv")


def add_sidecars(recording: Recording, events_path: Path | None = None) -> Recording:
    """Add the provenance, and let an events table take the place of the file's own markers."""
    provenance = _read_provenance(sidecar_path(recording.path, "eeg.json"))
    if provenance:
        recording = replace(
            recording,
            preset=provenance.preset,
            model_sha256=provenance.model_sha256,
            negated=provenance.negated,
        )
    table = events_path or find_events_table(recording.path)
    if table is None:
        return recording
    appended = provenance is not None and events_path is None
    events = read_events_table(table, recording.duration_s, appended=appended)
    return replace(recording, events=events)


def read_channel_types(recording_path: Path) -> dict[str, str]:
    """Each channel's type, in capitals, from `X_channels.tsv`; empty without that file."""
    rows = read_channel_table(_find_channel_table(recording_path))
    return {name: row.type for name, row in rows.items()}


def _find_channel_table(recording_path: Path) -> Path | None:
    beside = sidecar_path(recording_path, "channels.tsv")
    return beside if beside.exists() else inherited(recording_path, "channels.tsv")


def _read_provenance(path: Path) -> Provenance | None:
    if not path.exists():
        return None
    text = read_text(path, LIMIT_BYTES, assume_western=True)
    if '"Sabci"' not in text:
        return None  # another program's, and nothing in it is needed
    try:
        provenance = msgspec.json.decode(text, type=_Sidecar).provenance
    except (msgspec.DecodeError, RecursionError) as error:
        raise FileError(path, f"it is damaged ({error}). Mend or remove it.") from error
    if provenance and provenance.format_version > FORMAT_VERSION:
        raise FileError(
            path,
            f"the recording has format version {provenance.format_version}, but this release "
            f"reads up to {FORMAT_VERSION}. Upgrade sabci.",
        )
    return provenance
