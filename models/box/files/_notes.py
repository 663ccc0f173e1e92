"""The log that the box keeps beside a recording, `X_beh.tsv`."""

import contextlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TypeVar

import msgspec

from models.box.files.sidecars import sidecar_path

Note = TypeVar("Note")


def read_notes(
    recording_path: Path, kinds: Collection[str], shape: type[Note]
) -> Iterator[tuple[str, Note]]:
    """(kind, details) in order. Without a log there are none; a damaged row is passed over."""
    beside = sidecar_path(recording_path, "beh.tsv")
    paths = [path for path in (beside.parent / "../beh" / beside.name, beside) if path.is_file()]
    if not paths:
        return
    with paths[0].open("rb") as file:
        for line in file:
            cells = line.split(b"\t")
            if len(cells) > 2 and (kind := cells[1].decode(errors="replace")) in kinds:
                with contextlib.suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
                    yield kind, msgspec.json.decode(_unquoted(cells[2]), type=shape)


def _unquoted(cell: bytes) -> bytes:
    """A spreadsheet that saves the log puts its JSON in quotes."""
    cell = cell.strip()
    return cell[1:-1].replace(b'""', b'"') if cell.startswith(b'"') else cell
