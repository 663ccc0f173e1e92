"""What the page may read and ask for. Arming is not among it."""

import json
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from http import HTTPStatus
from pathlib import Path
from typing import Any

import msgspec

from appliance.config.page import PageSettings
from appliance.errors import ApplianceError
from appliance.page._commands import COMMANDS, WAIT_FOR_THE_DISK, read_command
from appliance.page._downloads import Writer, as_csv, as_text
from appliance.page.access import is_our_host, is_our_origin, shows_code
from appliance.page.transport import Request, Response
from appliance.storage._transcript import Transcript
from appliance.storage.profiles import Profile
from sabci._errors import SabciError
from sabci._language import ENGLISH, load_language
from sabci._text import tr

Status = Callable[[], dict[str, Any]]
Ask = Callable[[dict[str, Any]], dict[str, Any]]

_STATIC = Path(__file__).with_name("static")
_KIND_BY_SUFFIX = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILES = {
    f"/{path.relative_to(_STATIC)}".removesuffix("index.html"): path
    for path in _STATIC.rglob("*")
    if path.suffix in _KIND_BY_SUFFIX
}
_DOWNLOADS: dict[str, tuple[Writer, str]] = {
    "/transcript.txt": (as_text, "text/plain"),
    "/transcript.csv": (as_csv, "text/csv"),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Routes:
    """`respond` suits any server; `_respond_soon` leaves slow work to another thread."""

    def __init__(
        self,
        settings: PageSettings,
        state_dir: Path,
        status: Status,
        ask: Ask,
        *,
        language: str = ENGLISH,
        transcript_of: Callable[[Profile], Transcript] | None = None,
        setup: Ask | None = None,
    ) -> None:
        self._setup = setup
        self._one_at_a_time = threading.Lock()
        self._settings = settings
        self._state_dir = state_dir
        self._status = status
        self._ask = ask
        self._language = load_language(language)
        self._transcript_of = transcript_of or (lambda profile: Transcript(profile.folder))

    def respond(self, request: Request) -> Response:
        response = self._respond_soon(request)
        return response.result() if isinstance(response, Future) else response

    def _respond_soon(self, request: Request) -> Response | Future[Response]:
        if not is_our_host(request.headers, self._settings, request.local_address):
            message = tr("The box does not go by this host name. Add it to `names` under [page].")
            return self._refusal(HTTPStatus.FORBIDDEN, message)
        try:
            if request.method in ("GET", "HEAD") and request.path in _FILES:
                file = _FILES[request.path]
                return _response(HTTPStatus.OK, file.read_bytes(), _KIND_BY_SUFFIX[file.suffix])
            if (request.method, request.path) == ("GET", "/catalogue.js"):
                return self._catalogue()
            return self._private(request)
        except (ApplianceError, OSError) as error:
            cause = str(error) or tr("The box is not ready.")
            return self._refusal(HTTPStatus.SERVICE_UNAVAILABLE, cause)

    def _private(self, request: Request) -> Response | Future[Response]:
        if not is_our_origin(request.headers):
            return self._refusal(HTTPStatus.FORBIDDEN, tr("Other sites may not use the box."))
        if self._settings.needs_access_code and not shows_code(request.headers, self._state_dir):
            return self._refusal(HTTPStatus.UNAUTHORIZED, tr("That is not this box's access code."))
        match request.method, request.path:
            case "GET", "/status":
                status = self._status() | ({"can_set_up": True} if self._setup else {})
                answered = "state" in status
                return self._json(HTTPStatus.OK if answered else HTTPStatus.GATEWAY_TIMEOUT, status)
            case "GET", path if path in _DOWNLOADS:
                return self._download(path)
            case "POST", "/command":
                return self._posted(request, self._command)
            case "POST", "/setup" if self._setup:
                return self._posted(request, self._set_up)
        served = ", ".join(f"GET {path}" for path in ("/", "/status", *_DOWNLOADS))
        return self._refusal(HTTPStatus.NOT_FOUND, f"The box serves {served}, POST /command.")

    def _posted(
        self, request: Request, take: Callable[[bytes], Response | Future[Response]]
    ) -> Response | Future[Response]:
        # No form on another site can send this type, even from a browser that names no origin.
        if request.headers.get("content-type", "").partition(";")[0] != "application/json":
            return self._refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send application/json.")
        try:
            return take(request.body)
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            message = tr("That request is not understood: {cause}.", cause=error)
            return self._refusal(HTTPStatus.BAD_REQUEST, message)

    def _command(self, body: bytes) -> Response | Future[Response]:
        if (asked := read_command(body)) is None:
            known = ", ".join(COMMANDS)
            return self._refusal(HTTPStatus.FORBIDDEN, f"The page can ask only for: {known}.")
        if asked["command"] in WAIT_FOR_THE_DISK:
            return self._aside(self._ask, asked)
        return self._json(HTTPStatus.OK, self._ask(asked))

    def _set_up(self, body: bytes) -> Future[Response]:
        assert self._setup is not None
        return self._aside(self._setup, msgspec.json.decode(body, type=dict[str, Any]))

    def _aside(self, handle: Ask, asked: dict[str, Any]) -> Future[Response]:
        """Slow work must not hold up a Stop, nor the end of the daemon."""
        response: Future[Response] = Future()

        def work() -> None:
            with self._one_at_a_time:
                if not response.set_running_or_notify_cancel():
                    return
                made = self._refusal(HTTPStatus.INTERNAL_SERVER_ERROR, tr("That did not work."))
                try:
                    made = self._json(HTTPStatus.OK, handle(asked))
                except (SabciError, OSError) as error:
                    made = self._refusal(HTTPStatus.OK, str(error))
                finally:
                    response.set_result(made)

        threading.Thread(target=work, name="page work", daemon=True).start()
        return response

    def _download(self, path: str) -> Response:
        if not (code := self._status().get("listener")):
            raise ApplianceError(tr("The box is not ready."))
        entries = self._transcript_of(Profile(self._state_dir, code)).everything()
        write, kind = _DOWNLOADS[path]
        saved_as = {"Content-Disposition": f'attachment; filename="{code}-{path[1:]}"'}
        return _response(HTTPStatus.OK, b"", kind, saved_as, write(entries, self._language))

    def _catalogue(self) -> Response:
        language = self._language
        facts = {"code": language.code, "warning": language.warning, "messages": language.messages}
        module = f"export default {json.dumps(facts)};"
        return _response(HTTPStatus.OK, module.encode(), "text/javascript")

    def _refusal(self, status: HTTPStatus, message: str) -> Response:
        return self._json(status, {"ok": False, "message": message})

    def _json(self, status: HTTPStatus, value: object) -> Response:
        challenge = {"WWW-Authenticate": "Bearer"} if status == HTTPStatus.UNAUTHORIZED else {}
        body = msgspec.json.encode(self._language.say_all(value))
        return _response(status, body, "application/json", challenge)


def _response(
    status: HTTPStatus,
    body: bytes,
    kind: str,
    headers: dict[str, str] | None = None,
    stream: Iterator[bytes] | None = None,
) -> Response:
    headers = {"Content-Type": f"{kind}; charset=utf-8", **_HEADERS, **(headers or {})}
    return Response(status, body, headers, stream)
