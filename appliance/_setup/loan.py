"""A box that is off duty lends its devices, and opens them afresh from its configuration after."""

import json
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from appliance.errors import ApplianceError
from sabci._text import tr

LEND = "lend"  # on the control socket. The loan lasts until the borrower stops writing.
CHANGES_OVER_WITHIN_S = 60.0
SETTING_UP = tr("The box is being set up.")
NOT_NOW = tr("The box is in use. Press Stop first.")


@dataclass(frozen=True)
class Loan:
    why: str  # what the box shows meanwhile
    granted: Future[None] = field(default_factory=Future)
    returned: threading.Event = field(default_factory=threading.Event)
    resumed: Future[None] = field(default_factory=Future)

    def give_back(self) -> None:
        """Waits for the box. Raises if it could not take up the configuration as it is now."""
        self.returned.set()
        self.resumed.result()


@contextmanager
def borrowed(control_socket: Path) -> Iterator[None]:
    """From another process. If that dies, the box takes its devices back. With no box, a no-op."""
    with ExitStack() as cleanup:
        connection = cleanup.enter_context(socket.socket(socket.AF_UNIX))
        connection.settimeout(CHANGES_OVER_WITHIN_S)
        try:
            connection.connect(str(control_socket))
        except OSError:
            pass
        else:
            connection.sendall(json.dumps({"command": LEND}).encode() + b"\n")
            _require_ok(connection, control_socket)
            cleanup.callback(_require_ok, connection, control_socket)
            cleanup.callback(connection.shutdown, socket.SHUT_WR)
        yield


def _require_ok(connection: socket.socket, path: Path) -> None:
    try:
        with connection.makefile("rb", 0) as lines:
            answer = json.loads(lines.readline())
    except (OSError, ValueError) as error:
        raise ApplianceError(f"The box at {path} did not answer. See its log.") from error
    if not answer["ok"]:
        raise ApplianceError(answer["message"])
