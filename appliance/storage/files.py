"""Small private files that are either whole or unchanged after a power cut."""

import contextlib
import logging
import os
import tempfile
from pathlib import Path
from typing import TypeVar

import msgspec

from appliance.errors import ApplianceError

Stored = TypeVar("Stored")

log = logging.getLogger(__name__)


class _Header(msgspec.Struct):
    format_version: int


def make_private_folder(folder: Path) -> None:
    """Create `folder` and its missing parents, closed to all but the owner and the group."""
    for missing in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
        with contextlib.suppress(FileExistsError):
            missing.mkdir(mode=0o770)
            # A developer's umask must not shut the service, which shares the group, out of it.
            if (mode := missing.stat().st_mode) & 0o770 != 0o770:
                missing.chmod(mode | 0o770)


def sync_folder(folder: Path) -> None:
    """Make a rename or a new name in `folder` survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_atomically(path: Path, content: bytes, mode: int = 0o660) -> None:
    make_private_folder(path.parent)
    descriptor, staged = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            os.fchmod(descriptor, mode)
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        Path(staged).replace(path)
    finally:
        Path(staged).unlink(missing_ok=True)
    sync_folder(path.parent)


def write_json(path: Path, value: object) -> None:
    write_atomically(path, msgspec.json.format(msgspec.json.encode(value)) + b"\n")


def _write_json_or_stopgap(path: Path, value: object, essence: str) -> None:
    """Where the disk is full, keep `essence` for `_read_stopgap`, and raise all the same.

    It is stored as a link's target, which needs no block of the disk if it is under 60 bytes.
    """
    stopgap, staged = path.with_suffix(".unsaved"), path.with_suffix(".staged")
    try:
        write_json(path, value)
    except OSError:
        with contextlib.suppress(OSError):
            staged.unlink(missing_ok=True)
            staged.symlink_to(essence)
            staged.replace(stopgap)
            sync_folder(path.parent)
        raise
    if stopgap.is_symlink():
        stopgap.unlink()
        sync_folder(path.parent)


def _read_stopgap(path: Path) -> str | None:
    """What could not be written to `path`, and is newer than what that holds."""
    try:
        return str(path.with_suffix(".unsaved").readlink())
    except OSError:
        return None


def read_json(path: Path, kind: type[Stored], newest_version: int) -> Stored | None:
    """Read a file that carries a `format_version`; None if there is no such file."""
    try:
        content = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    except FileNotFoundError:
        return None
    try:
        version = msgspec.json.decode(content, type=_Header).format_version
        if version > newest_version:
            raise ApplianceError(
                f"{path} has format version {version}, but this release reads up to "
                f"{newest_version}. Upgrade sabci."
            )
        return msgspec.json.decode(content, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise ApplianceError(
            f"{path} is damaged ({error}). Restore it, or move it away to start afresh."
        ) from error


def read_json_or_set_aside(path: Path, kind: type[Stored], newest_version: int) -> Stored | None:
    """For what the box can do without: a bad file must not cost the listener their voice."""
    try:
        return read_json(path, kind, newest_version)
    except ApplianceError as error:
        kept = path.with_name(f"{path.name}.unread-{path.stat().st_mtime_ns}")
        path.rename(kept)
        log.warning("%s It was moved to %s.", error, kept)
        return None
