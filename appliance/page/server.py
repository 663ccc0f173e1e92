"""The page's socket and thread."""

import errno
import logging
import os
import socket
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from appliance.config.page import PageSettings
from appliance.errors import ApplianceError
from appliance.page.access import access_code, page_url
from appliance.storage._transcript import Transcript
from appliance.storage.profiles import Profile
from sabci._language import ENGLISH

_LAST_REQUEST_S = 1.0  # it may be waiting for a session that has ended

log = logging.getLogger(__name__)


class PageServer:
    """`status` and `request` are called on the page's own thread, one call at a time.

    A command that waits for the disk, and `setup`, take their turns on another.
    """

    def __init__(
        self,
        settings: PageSettings,
        state_dir: Path,
        status: Callable[[], dict[str, Any]],
        request: Callable[[dict[str, Any]], dict[str, Any]],
        *,
        language: str = ENGLISH,
        transcript_of: Callable[[Profile], Transcript] | None = None,
        setup: Callable[[dict[str, Any]], dict[str, Any]] | None = None,
    ) -> None:
        self.url: str | None = None  # once started, unless the page is switched off
        self._settings = settings
        self._state_dir = state_dir
        self._status = status
        self._request = request
        self._language = language
        self._transcript_of = transcript_of
        self._setup = setup
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="page", daemon=True)

    def start(self) -> None:
        if not self._settings.enabled:
            return
        if self._settings.needs_access_code:
            try:
                access_code(self._state_dir)
            except OSError as error:  # nobody is let in, and each request tries again
                log.warning("The page stays locked until its code can be saved: %s", error)
        self._listener = _listen(self._settings)
        self.url = page_url(self._settings, self._listener.getsockname()[1])
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        if self._thread.is_alive():
            with suppress(OSError):
                self._listener.shutdown(socket.SHUT_RDWR)  # wakes the thread
            self._thread.join(_LAST_REQUEST_S)

    def _run(self) -> None:
        with self._listener:
            # Imported here, where it does not hold up the start of the box.
            from appliance.page.routes import Routes
            from appliance.page.transport import Transport

            routes = Routes(
                self._settings,
                self._state_dir,
                self._status,
                self._request,
                language=self._language,
                transcript_of=self._transcript_of,
                setup=self._setup,
            )
            with closing(Transport(self._listener, routes._respond_soon)) as transport:
                while not self._closing:
                    transport.turn()


def _listen(settings: PageSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.address else socket.AF_INET
    try:
        return socket.create_server(
            (settings.address, settings.port),
            family=family,
            dualstack_ipv6=settings.address == "::" and socket.has_dualstack_ipv6(),
        )
    except OSError as error:
        key = "port" if error.errno in (errno.EADDRINUSE, errno.EACCES) else "host"
        raise ApplianceError(
            f"The page cannot listen on {settings.host}, port {settings.port}: "
            f"{os.strerror(error.errno or errno.EINVAL)}. Set another {key} under [page]."
        ) from error
