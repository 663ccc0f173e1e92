"""The one place that turns a file which a person saved into text."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from models.errors import ModelError

_log = logging.getLogger(__name__)

# The mark of UTF-32 LE begins with that of UTF-16 LE, so it is tried first.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Other scripts come out as runs of accents, and damaged UTF-8 as a capital and then a symbol.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|\ufffd|[\xc2\xc3][\x80-\xbf]")
_SHOWN_CHARACTERS = 60


class FileError(ModelError):
    """A file cannot be read as it is."""

    def __init__(self, path: Path, cause: str, line: int | None = None) -> None:
        super().__init__(path, cause, line)

    def __str__(self) -> str:
        path, cause, line = self.args
        return f"{path}, line {line}: {cause}" if line else f"{path}: {cause}"


class CodePageError(FileError):
    """The text is in a legacy code page, and nothing in the file says which."""


def read_text(path: Path, limit_bytes: int, *, assume_western: bool = False) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with every line ending as "\\n".

    Other text raises CodePageError, or with `assume_western` is read as Windows-1252.
    """
    content = _read_bytes(path, limit_bytes)
    encoding = _find_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            cause = f"its {encoding.upper()} text is cut off or damaged. Save it again as UTF-8."
            raise FileError(path, cause) from error
        if b"\0" in content.rstrip(b"\0"):
            raise _not_text(path) from error
        if not assume_western:
            line = content.count(b"\n", 0, error.start) + 1
            cause = "this is not UTF-8, and its code page cannot be known. Save it as UTF-8."
            raise CodePageError(path, cause, line) from error
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # A power cut can leave zeros at the end, and DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise _not_text(path)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_table_text(path: Path, limit_bytes: int) -> str:
    """As `read_text`; a code page that looks Western is taken as such, with a warning."""
    try:
        return read_text(path, limit_bytes)
    except CodePageError:
        text = read_text(path, limit_bytes, assume_western=True)
        if _NOT_WESTERN.search(text):
            raise
    _log.warning("%s is not UTF-8, so it is read as Windows-1252. Check accented names.", path)
    return text


def require_size(path: Path, limit_bytes: int) -> int:
    """The size of the file, which must exist, hold something and be within the limit."""
    try:
        size = path.stat().st_size
    except OSError as error:
        raise _unreadable(path, error) from error
    if size > limit_bytes:
        raise _too_large(path, limit_bytes)
    if size == 0:
        raise FileError(path, "the file is empty. Copy it again from where it was made.")
    return size


def quoted(value: str) -> str:
    """A piece of a file, short and with its control characters escaped, for a message."""
    return repr(value if len(value) <= _SHOWN_CHARACTERS else value[:_SHOWN_CHARACTERS] + "...")


def _as_meant(word: str) -> str:
    """What is left of a typed word without its case, a full stop after it, or wide letters."""
    return unicodedata.normalize("NFKC", word).casefold().removesuffix(".")


def _read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        size = path.stat().st_size
        if size > limit_bytes:
            raise _too_large(path, limit_bytes)
        with path.open("rb") as file:
            content = file.read(size or limit_bytes + 1)  # a pipe has no size
    except OSError as error:
        raise _unreadable(path, error) from error
    if len(content) > limit_bytes:
        raise _too_large(path, limit_bytes)
    return content


def _find_encoding(content: bytes) -> str:
    for mark, encoding in _ENCODING_BY_MARK.items():
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero in each Latin letter, digit and separator.
    head = content[:4096].rstrip(b"\0")
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if odd_zeros > len(head) / 8 + 4 * even_zeros:
        return "utf-16-le"
    if even_zeros > len(head) / 8 + 4 * odd_zeros:
        return "utf-16-be"
    return "utf-8"


def _unreadable(path: Path, error: OSError) -> FileError:
    remedy = "Check its permissions" if isinstance(error, PermissionError) else "Check the name"
    return FileError(path, f"{str(error.strerror).lower()}. {remedy}.")


def _not_text(path: Path) -> FileError:
    return FileError(path, "this is not a text file. Save it as plain text in UTF-8.")


def _too_large(path: Path, limit_bytes: int) -> FileError:
    limit = f"{limit_bytes / 2**20:g} MiB" if limit_bytes >= 2**20 else f"{limit_bytes} bytes"
    return FileError(
        path, f"the file is larger than the limit of {limit}. Check the name, or split the file."
    )
