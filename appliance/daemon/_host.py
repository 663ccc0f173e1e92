"""What outlasts a change of the configuration: the process, its control socket and its page.

The service, with every device, is closed for a loan and built afresh after it.
"""

import gc
import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from msgspec.structs import replace

from appliance._setup.loan import CHANGES_OVER_WITHIN_S, SETTING_UP, Loan
from appliance._toml.reading import parse_toml, read_toml_text
from appliance.config.schema import Config
from appliance.daemon._health.notify import Notifier
from appliance.daemon._health.vitals import Vitals, process_age_s
from appliance.daemon.control import ControlServer
from appliance.errors import ApplianceError
from appliance.page.server import PageServer
from appliance.storage._transcript import Transcript
from appliance.storage.profiles import Profile
from sabci._errors import SabciError
from sabci._text import tr

if TYPE_CHECKING:
    from appliance._setup.desk import Desk

_LOOK_EVERY_S = 0.2
_STARTS_WITHIN_S = 8.0  # before the client gives up
_LAST_REPLY_S = 1.0  # for the page's answer to leave before the page is opened anew

log = logging.getLogger(__name__)


class Service(Protocol):
    vitals: Vitals

    def run(self) -> Loan | None:
        """Until it is finished, or has agreed to a loan."""

    def finish(self) -> None: ...

    def lend(self, loan: Loan) -> None: ...

    def ask(self, body: dict[str, Any]) -> dict[str, Any]: ...

    def status(self) -> dict[str, Any]:
        """Only on the thread of `run`."""

    def test_call(self) -> None: ...

    def transcript(self, profile: Profile) -> Transcript: ...


class Host:
    """`run` is the main thread's. Any thread may call the rest."""

    def __init__(self, config: Config, config_text: str, config_path: Path | None) -> None:
        self.config, self.config_text, self.config_path = config, config_text, config_path
        self.notifier = Notifier()
        self._service: Service | None = None
        self._why: str = tr("Starting.")
        self._last_status: dict[str, Any] | None = None
        self._start_up_s: float | None = None
        self._started = threading.Event()
        self._finishing = False
        self._page: PageServer | None = None
        self._page_is_for: object = None
        self._page_lock = threading.Lock()

    def run(self, open_service: Callable[[ExitStack, bool], Service]) -> None:
        """`open_service` takes what will close it, and whether this is the first."""
        with ExitStack() as lasting:
            # First, so that a second daemon leaves before it touches the first one's pins.
            self.control = ControlServer(self.config.control_socket, self.ask, lend=self.borrow)
            lasting.callback(self.control.close)
            lasting.callback(self._started.set)
            self.control.start()
            lasting.callback(self._close_page)
            devices = lasting.enter_context(ExitStack())
            service = self._service = open_service(devices, True)
            self._open_page()
            self._start_up_s = process_age_s()
            self._started.set()
            self.notifier.ready()
            while not self._finishing and (loan := service.run()):
                self._last_status, self._why, self._service = service.status(), loan.why, None
                with self.notifier._patient(CHANGES_OVER_WITHIN_S):
                    devices.close()
                    gc.collect()  # a service is full of cycles, and holds megabytes of sound
                if self._wait_out(loan):
                    with self.notifier._patient(CHANGES_OVER_WITHIN_S):
                        service = self._resume(loan, devices, open_service)
            log.info("Stopping, on a signal.")
            self.notifier.stopping()

    def finish(self) -> None:
        """May be called from a signal handler."""
        self._finishing = True
        if service := self._service:
            service.finish()

    def ask(self, body: dict[str, Any]) -> dict[str, Any]:
        self._started.wait(_STARTS_WITHIN_S)
        if service := self._service:
            answer = service.ask(body)
            if "measured" in answer:
                answer["measured"]["start_up_s"] = self._start_up_s
            if service is self._service or answer.get("ok", True):  # else a loan overtook it
                return answer
        if body.get("command") == "status" and self._last_status:
            lent = {"state": "waiting", "message": self._why, "lent": True, "armed": False}
            lent |= {"missing": [], "missing_parts": {}, "faults": [], "electrodes": {}}
            return self._last_status | lent
        return {"ok": body.get("command") == "stop", "message": self._why}

    def borrow(self, why: str = SETTING_UP) -> Loan:
        loan = Loan(why)
        self._running().lend(loan)
        try:
            loan.granted.result(CHANGES_OVER_WITHIN_S)
        except TimeoutError:
            loan.returned.set()
            raise ApplianceError(tr("The box did not answer in time.")) from None
        return loan

    def test_call(self) -> None:
        self._running().test_call()

    def signal(self) -> dict[str, Any]:
        return service.vitals.traces() if (service := self._service) else {"traces": {}}

    def shut_down(self) -> None:
        """Returns at once."""
        request = {"action": "shut_down"}
        threading.Thread(target=self._set_up, args=[request], name="off", daemon=True).start()

    def _running(self) -> Service:
        if (service := self._service) is None:
            raise ApplianceError(self._why)
        return service

    def _wait_out(self, loan: Loan) -> bool:
        """False if the daemon has to end instead."""
        log.info("waiting: %s", loan.why)
        self.notifier.status(f"waiting: {loan.why}")
        loan.granted.set_result(None)
        while not self._finishing and not loan.returned.wait(_LOOK_EVERY_S):
            self.notifier.feed_watchdog(time.monotonic())
        if self._finishing:
            loan.resumed.set_result(None)
        return not self._finishing

    def _resume(
        self, loan: Loan, devices: ExitStack, open_service: Callable[[ExitStack, bool], Service]
    ) -> Service:
        """With the configuration as it is now, or else as it was."""
        earlier = self.config, self.config_text
        try:
            self._read_config()
            self._service = open_service(devices, False)
        except (SabciError, OSError, ImportError) as error:
            log.warning("%s", complaint := f"The box keeps its earlier settings. {error}")
            devices.close()
            self.config, self.config_text = earlier
            self._service = open_service(devices, False)
            loan.resumed.set_exception(ApplianceError(complaint))
        else:
            loan.resumed.set_result(None)
        reopening = threading.Timer(_LAST_REPLY_S, self._open_page)
        reopening.daemon = True
        reopening.start()
        return self._service

    def _read_config(self) -> None:
        if self.config_path:
            self.config_text = read_toml_text(self.config_path)
            config, old = parse_toml(self.config_path, self.config_text, Config), self.config
            # These two change only with a restart.
            self.config = replace(
                config, state_dir=old.state_dir, control_socket=old.control_socket
            )

    def _open_page(self) -> None:
        config = self.config
        with self._page_lock:
            if self._finishing or self._page_is_for == (config.page, config.speech.language):
                return
            self._page_is_for = config.page, config.speech.language
            if self._page:
                self._page.close()
            self._page = PageServer(
                config.page,
                config.state_dir,
                lambda: self.ask({"command": "status"}),
                self.ask,
                language=config.speech.language,
                transcript_of=lambda profile: self._running().transcript(profile),
                setup=self._set_up if self.config_path else None,
            )
            try:
                self._page.start()
            except (ApplianceError, OSError) as error:  # the buttons work without it
                log.warning("%s", error)

    def _close_page(self) -> None:
        with self._page_lock:
            self._finishing = True
            if self._page:
                self._page.close()

    def _set_up(self, body: dict[str, Any]) -> dict[str, Any]:
        return self._desk.answer(body)

    @cached_property
    def _desk(self) -> "Desk":
        from appliance._setup.desk import Desk  # most days nobody sets anything up

        assert self.config_path
        return Desk(self, self.config_path)
