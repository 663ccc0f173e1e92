"""A large text file a megabyte at a time, decoded as `read_table_text` decodes a small one."""

import codecs
import logging
from collections.abc import Iterator
from pathlib import Path

from models.box.files.text import FileError, _find_encoding, read_table_text, require_size

_log = logging.getLogger(__name__)

_BLOCK = 2**20


def text_blocks(path: Path, limit_bytes: int) -> Iterator[str]:
    """Each block ends with a line."""
    if require_size(path, limit_bytes) <= 4 * _BLOCK:
        yield read_table_text(path, limit_bytes)
        return
    with path.open(encoding=_encoding(path), errors="replace") as file:
        while block := file.read(_BLOCK):
            rest = file.readline(_BLOCK)
            block = (block + rest).lstrip("\ufeff").rstrip("\0\x1a")
            if "\0" in block or (len(rest) == _BLOCK and rest.strip("\0")):
                raise FileError(path, "this is not a table. Save it as plain text in UTF-8.")
            yield block


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        block = file.read(_BLOCK)
        encoding = _find_encoding(block)
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            while block and encoding == "utf-8":
                decoder.decode(block)
                block = file.read(_BLOCK)
        except UnicodeDecodeError:
            _log.warning("%s is not UTF-8, so it is read as Windows-1252.", path)
            return "cp1252"
    return encoding
