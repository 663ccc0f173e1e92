"""Finds and reads the BIDS files that apply to a recording, beside it or inherited."""

from pathlib import Path
from typing import NamedTuple

from models.box.files.table import find_table
from models.box.files.text import FileError, _as_meant, read_table_text

LIMIT_BYTES = 4 * 2**20


class ChannelRow(NamedTuple):
    type: str  # in capitals
    bad: bool


def inherited(recording_path: Path, suffix: str) -> Path | None:
    """The nearest file, up to the dataset's root, whose entities the recording all has."""
    entities = set(recording_path.name.split("_")[:-1])
    if not recording_path.name.startswith("sub-"):
        return None
    for folder in recording_path.absolute().parents:
        fitting = [
            path
            for path in sorted(folder.glob(f"*{suffix}"))
            if set(path.name.split("_")) <= {*entities, suffix}
        ]
        if fitting:
            return max(fitting, key=lambda path: path.name.count("_"))
        if folder.name != "eeg" and folder.name not in entities:
            break
    return None


def read_channel_table(path: Path | None) -> dict[str, ChannelRow]:
    if path is None:
        return {}
    table = find_table(
        path,
        read_table_text(path, LIMIT_BYTES),
        lambda cells: {"name", "type"} <= {cell.lower() for cell in cells},
    )
    if table is None:
        raise FileError(path, "it has no columns `name` and `type`. Mend or remove it.")
    keys = [cell.lower() for cell in table.header]
    rows = (dict(zip(keys, cells, strict=False)) for _, cells in table.rows())
    return {
        row["name"]: ChannelRow(
            _as_meant(row["type"]).upper(), _as_meant(row.get("status", "")) == "bad"
        )
        for row in rows
        if "name" in row and "type" in row
    }
