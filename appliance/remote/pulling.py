"""The workstation's end of `sabci pull`: fetch what is new, verify it, and lose nothing."""

import fcntl
import hashlib
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from appliance.errors import ApplianceError
from appliance.remote.ssh import Address, connect
from appliance.remote.wire import (
    Chunk,
    End,
    Fetch,
    File,
    Inventory,
    Message,
    Progress,
    Sending,
    Skipped,
    Survey,
    Wire,
    printable,
)

REPLACED = ".replaced"  # where a local file goes when the box's differs from it
_PARTIAL = ".partial"


@dataclass
class Pulled:
    """Paths are relative to the folder pulled into."""

    fetched: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    unchanged: int = 0
    received_bytes: int = 0


def pull(box: Address, folder: Path, progress: Progress) -> Pulled:
    """Bring `folder` up to date."""
    with connect(box, "pull") as wire:
        wire.send(Survey(box.listener, box.state_dir))
        files = {_checked_name(file, box.host): file for file in wire.receive(Inventory).files}
        with _sole_use(folder):
            new = {name: file for name, file in files.items() if _differs(folder / name, file)}
            pulled = Pulled(unchanged=len(files) - len(new))
            with progress(sum(file.size for file in new.values())) as advance:
                for name in new:
                    _fetch(wire, folder, name, pulled, advance)
    return pulled


def _checked_name(file: File, host: str) -> str:
    if b"\0" in file.path or {b"", b".", b".."} & set(file.path.split(b"/")):
        raise ApplianceError(
            f"{host} offered {printable(os.fsdecode(file.path))}, which lies outside its "
            "recordings. Nothing was fetched. Check the installation on that box."
        )
    return os.fsdecode(file.path)


@contextmanager
def _sole_use(folder: Path) -> Iterator[None]:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (folder / ".pull.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            yield
        except OSError as error:
            raise ApplianceError(
                f"Cannot write {printable(error.filename or folder)}: {error.strerror}. "
                "Mend that and pull again; what has arrived is kept."
            ) from error


def _differs(path: Path, file: File) -> bool:
    """A verified copy carries the box's time stamp, so the two need not be read again."""
    if not path.exists():
        return True
    status = path.stat()
    return (status.st_size, status.st_mtime_ns) != (file.size, file.mtime_ns)


def _fetch(
    wire: Wire, folder: Path, name: str, pulled: Pulled, advance: Callable[[int], None]
) -> None:
    target = folder / name
    partial = folder / f"{_PARTIAL}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}"
    if target.exists() and not partial.exists():
        shutil.copyfile(target, partial)
    partial.touch()
    wire.send(Fetch(os.fsencode(name), partial.stat().st_size, _sha256(partial)))
    answer: Message = wire.receive(Sending, Skipped)
    mtime_ns = 0
    if isinstance(answer, Sending):
        mtime_ns = answer.mtime_ns
        advance(answer.offset)
        with partial.open("ab") as file:
            file.truncate(answer.offset)
            while isinstance(answer := wire.receive(Chunk, End, Skipped), Chunk):
                file.write(answer.content)
                pulled.received_bytes += len(answer.content)
                advance(len(answer.content))
            file.flush()
            os.fsync(file.fileno())
    if not isinstance(answer, End) or answer.sha256 != _sha256(partial):
        partial.unlink()
        reason = answer.reason if isinstance(answer, Skipped) else "it was damaged on the way"
        pulled.failed[name] = reason
        return
    if target.exists() and _sha256(target) == answer.sha256:
        pulled.unchanged += 1
    else:
        pulled.fetched.append(name)
        if target.exists() and not _begins_with(partial, target):
            kept = folder / REPLACED / _sha256(target)[:12] / name
            kept.parent.mkdir(parents=True, exist_ok=True)
            target.replace(kept)
            pulled.replaced.append(name)
    os.utime(partial, ns=(mtime_ns, mtime_ns))
    target.parent.mkdir(parents=True, exist_ok=True)
    partial.replace(target)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _begins_with(whole: Path, beginning: Path) -> bool:
    with whole.open("rb") as longer, beginning.open("rb") as shorter:
        return all(
            longer.read(len(part)) == part for part in iter(lambda: shorter.read(2**20), b"")
        )
