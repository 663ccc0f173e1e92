"""Reach a box through the system's ssh, whose configuration decides keys, ports and trust."""

import re
import shlex
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from appliance.errors import ApplianceError
from appliance.remote.wire import GREETING, VERSION, Wire

# ssh pastes the host into a ProxyCommand for a shell to read, so only plain names may pass.
_HOST = re.compile(r"(?!-)(?!.*@-)[\w.@:%+/\[\]-]+")
_OPTIONS = (
    "ClearAllForwardings=yes",
    "RemoteCommand=none",
    "ConnectTimeout=30",
    "ServerAliveInterval=15",  # a box that loses power must not hang us
)
_CHATTER_LIMIT_LINES = 1000
_SSH_FAILED = 255
_NOT_FOUND = 127


@dataclass(frozen=True)
class Address:
    """Where a box is. None leaves a choice to ssh or to the box."""

    host: str
    ssh_config: Path | None = None
    program: str = "sabci"
    state_dir: bytes | None = None
    listener: str | None = None


@contextmanager
def connect(box: Address, command: str) -> Iterator[Wire]:
    """Start `sabci <command> --serve` on the box. ssh keeps the terminal for its own questions."""
    process = subprocess.Popen(
        _command_line(box, command), stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    assert process.stdin and process.stdout
    try:
        if not _greeted(process.stdout, box.host):
            process.stdout.close()
            raise ApplianceError(_explain(box, process.wait()))
        yield Wire(process.stdout, process.stdin, box.host)
    finally:
        with suppress(BrokenPipeError):
            process.stdin.close()
        process.stdout.close()
        try:
            process.wait(timeout=5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _command_line(box: Address, command: str) -> list[str]:
    if not _HOST.fullmatch(box.host):
        raise ApplianceError(
            f"{box.host!r} cannot be a host. Give a name such as pi@sabci.local, or a Host of "
            "your ssh configuration."
        )
    ssh = shutil.which("ssh")
    if ssh is None:
        raise ApplianceError("ssh is not installed. Install the OpenSSH client (openssh-client).")
    return [
        ssh,
        "-T",
        *(["-F", str(box.ssh_config)] if box.ssh_config else []),
        *(f"-o{option}" for option in _OPTIONS),
        "--",
        box.host,
        shlex.join([box.program, command, "--serve"]),
    ]


def _greeted(output: IO[bytes], host: str) -> bool:
    """Read past whatever the login's start-up files print."""
    for _ in range(_CHATTER_LIMIT_LINES):
        _, greeting, version = output.readline(2**16).partition(GREETING)
        if not greeting:
            continue
        if version.strip() != b"%d" % VERSION:
            raise ApplianceError(
                f"sabci on {host} speaks another version of the transfer protocol. "
                "Install the same release on the box and here."
            )
        return True
    return False


def _explain(box: Address, status: int) -> str:
    if status == _SSH_FAILED:
        return (
            f"ssh could not log in to {box.host}; its reason is above. "
            f"Make `ssh {box.host}` work first."
        )
    if status == _NOT_FOUND:
        return (
            f"{box.host} has no command {box.program!r}. Run systemd/install.sh there, "
            "or name the command's path with --remote-sabci."
        )
    return (
        f"sabci on {box.host} did not start (exit status {status}). "
        f"Try: ssh {box.host} sabci doctor"
    )
