"""The box's end of `sabci pull`. It only reads, and only below the recordings folder."""

import hashlib
import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from appliance.config.state_folder import open_profile
from appliance.remote.serving import path_from
from appliance.remote.wire import (
    CHUNK_BYTES,
    Chunk,
    End,
    Fetch,
    File,
    Inventory,
    Sending,
    Skipped,
    Survey,
    Wire,
)


def answer_pull(wire: Wire) -> None:
    survey = wire.receive(Survey)
    profile = open_profile(path_from(survey.state_dir), survey.listener)
    os.scandir(profile.state_dir).close()  # a mistyped folder must not pass for an empty one
    root = profile.recordings_dir
    files = list(_files(root, survey.listener)) if root.exists() else []
    offered = {file.path for file in files}
    wire.send(Inventory(files))
    while True:  # until the workstation hangs up
        fetch = wire.receive(Fetch)
        if fetch.path not in offered:
            wire.send(Skipped("it is not a recording"))
            continue
        try:
            with (root / os.fsdecode(fetch.path)).open("rb") as file:
                _send(wire, file, fetch)
        except OSError as error:
            wire.send(Skipped(str(error.strerror)))


def _files(root: Path, listener: str | None) -> Iterator[File]:
    def fail(error: OSError) -> None:
        raise error  # a folder passed over in silence would look like a complete copy

    for folder, subfolders, names in os.walk(root, onerror=fail):
        if listener and Path(folder) == root:
            subfolders[:] = [name for name in subfolders if name == f"sub-{listener}"]
        subfolders.sort()
        for name in sorted(names):
            if name.startswith(".") and name != ".bidsignore":
                continue  # still being written
            path = Path(folder, name)
            with suppress(FileNotFoundError):
                status = path.lstat()
                if stat.S_ISREG(status.st_mode):
                    relative = os.fsencode(path.relative_to(root))
                    yield File(relative, status.st_size, status.st_mtime_ns)


def _send(wire: Wire, file: IO[bytes], fetch: Fetch) -> None:
    """Send the file as long as it is now: a session may be appending to it."""
    status = os.fstat(file.fileno())
    digest = hashlib.sha256()
    for chunk in _chunks(file, min(fetch.held_size, status.st_size)):
        digest.update(chunk)
    if digest.hexdigest() != fetch.held_sha256:
        file.seek(0)
        digest = hashlib.sha256()
    wire.send(Sending(file.tell(), status.st_mtime_ns))
    for chunk in _chunks(file, status.st_size):
        digest.update(chunk)
        wire.send(Chunk(chunk))
    wire.send(End(digest.hexdigest()))


def _chunks(file: IO[bytes], end: int) -> Iterator[bytes]:
    while chunk := file.read(min(CHUNK_BYTES, end - file.tell())):
        yield chunk
