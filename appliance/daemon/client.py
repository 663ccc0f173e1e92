"""The client of the control socket. It imports little, so that `sabci ctl` answers at once."""

import json
import socket
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from appliance.errors import ApplianceError

ANSWER_WITHIN_S = 10.0


def ask(socket_path: Path | str, request: Mapping[str, object]) -> dict[str, Any]:
    """Send one request, such as `{"command": "status"}`, and return the box's answer."""
    for answer in follow(socket_path, request):
        return answer
    raise ApplianceError(f"The box at {socket_path} hung up without an answer. See its log.")


def follow(socket_path: Path | str, request: Mapping[str, object]) -> Iterator[dict[str, Any]]:
    """Send one request, and yield every line that the box sends until it hangs up."""
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(ANSWER_WITHIN_S)
            connection.connect(str(socket_path))
            connection.sendall(json.dumps(request).encode() + b"\n")
            with connection.makefile("rb") as lines:
                for line in lines:
                    yield json.loads(line)
                    connection.settimeout(None)
    except PermissionError as error:
        raise ApplianceError(
            f"You may not use {socket_path}. Join the group of the box's service: sabci."
        ) from error
    except OSError as error:
        raise ApplianceError(
            f"No box answers at {socket_path} ({error.strerror or error}). "
            "Start `sabci run`, or name its socket with --socket or --config."
        ) from error
