"""`Client`: a running box, from another program on the same machine."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

from appliance._paths import DEFAULT_SOCKET
from appliance.daemon.client import ask, follow
from appliance.errors import ApplianceError


class Client:
    """Speaks to the control socket: the one named, or that of $SABCI_SOCKET, or the service's."""

    def __init__(self, socket: str | os.PathLike[str] | None = None) -> None:
        self.socket = os.fspath(socket or os.environ.get("SABCI_SOCKET") or DEFAULT_SOCKET)

    def send(self, command: str, value: object = None, **more: object) -> dict[str, Any]:
        """Any action of `sabci ctl`. A refusal is raised, with the box's reason."""
        reply = ask(self.socket, {"command": command, "value": value, **more})
        if not reply.get("ok", True):
            raise ApplianceError(reply["message"])
        return reply

    def status(self) -> dict[str, Any]:
        return self.send("status")

    def start(self) -> dict[str, Any]:
        return self.send("start")

    def stop(self) -> dict[str, Any]:
        return self.send("stop")

    def calibrate(self) -> dict[str, Any]:
        return self.send("calibrate")

    def ask(
        self, question: str, choices: Sequence[str] | None = None, *, twice: bool = False
    ) -> dict[str, Any]:
        """Put a question to the listener. What comes of it is an `answer` event of `watch`."""
        return self.send("ask", question, choices=choices and list(choices), twice=twice)

    def watch(self) -> Iterator[dict[str, Any]]:
        """Every event from now on, until the box hangs up."""
        lines = follow(self.socket, {"command": "watch"})
        next(lines, None)  # "Watching.": from here on nothing is missed
        return (line for line in lines if "event" in line)
