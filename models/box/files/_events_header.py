"""Finds the header of an events table, and what its columns are called."""

import re
from pathlib import Path

from models.box.files.table import Table, find_table
from models.box.files.text import FileError, quoted

_IN_SECONDS = re.compile(r"(onset|duration)[ _]*[(\[]?(s|sec|seconds)[)\]]?")


def find_events(path: Path, text: str) -> Table:
    table = find_table(path, text, lambda cells: "onset" in map(column_name, cells))
    if table is None:
        first = quoted(text.lstrip().partition("\n")[0])
        raise FileError(
            path,
            f"no column is called `onset` (the file starts with {first}). "
            "Start the table with a header such as: onset, duration, trial, stimulus, target.",
        )
    return table


def column_name(cell: str) -> str:
    name = cell.casefold().lstrip("# ").rstrip()
    in_seconds = _IN_SECONDS.fullmatch(name)
    return in_seconds[1] if in_seconds else name
