"""What the page may read and ask for. Arming is not among it."""

import json
from collections.abc import Callable, Iterator
from http import HTTPStatus
from pathlib import Path
from typing import Any

import msgspec

from appliance.errors import ApplianceError
from appliance.page._commands import COMMANDS, read_command
from appliance.page._downloads import Writer, as_csv, as_text
from appliance.page.access import is_our_host, is_our_origin, shows_code
from appliance.page.settings import PageSettings
from appliance.page.transport import Request, Response
from appliance.storage._transcript import Transcript
from appliance.storage.profiles import Profile
from sabci._language import ENGLISH, load_language
from sabci._text import tr

Status = Callable[[], dict[str, Any]]
Ask = Callable[[dict[str, Any]], dict[str, Any]]

_STATIC = Path(__file__).with_name("static")
_KIND_BY_SUFFIX = {".svg": "image/svg+xml", ".css": "text/css", ".js": "text/javascript"}
_FILES = {"/": ("index.html", "text/html")} | {
    f"/{path.name}": (path.name, _KIND_BY_SUFFIX[path.suffix])
    for path in _STATIC.iterdir()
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
    def __init__(
        self,
        settings: PageSettings,
        state_dir: Path,
        status: Status,
        ask: Ask,
        *,
        language: str = ENGLISH,
        transcript_of: Callable[[Profile], Transcript] | None = None,
    ) -> None:
        self._settings = settings
        self._state_dir = state_dir
        self._status = status
        self._ask = ask
        self._language = load_language(language)
        self._transcript_of = transcript_of or (lambda profile: Transcript(profile.folder))

    def respond(self, request: Request) -> Response:
        if not is_our_host(request.headers, self._settings, request.local_address):
            message = tr("The box does not go by this host name. Add it to `names` under [page].")
            return self._refusal(HTTPStatus.FORBIDDEN, message)
        try:
            if request.method in ("GET", "HEAD") and request.path in _FILES:
                name, kind = _FILES[request.path]
                return _response(HTTPStatus.OK, (_STATIC / name).read_bytes(), kind)
            if (request.method, request.path) == ("GET", "/catalogue.js"):
                return self._catalogue()
            return self._private(request)
        except (ApplianceError, OSError) as error:
            cause = str(error) or tr("The box is not ready.")
            return self._refusal(HTTPStatus.SERVICE_UNAVAILABLE, cause)

    def _private(self, request: Request) -> Response:
        if not is_our_origin(request.headers):
            return self._refusal(HTTPStatus.FORBIDDEN, tr("Other sites may not use the box."))
        if self._settings.needs_token and not shows_code(request.headers, self._state_dir):
            return self._refusal(HTTPStatus.UNAUTHORIZED, tr("That is not this box's access code."))
        match request.method, request.path:
            case "GET", "/status":
                status = self._status()
                answered = "state" in status
                return self._json(HTTPStatus.OK if answered else HTTPStatus.GATEWAY_TIMEOUT, status)
            case "GET", path if path in _DOWNLOADS:
                return self._download(path)
            case "POST", "/command":
                return self._command(request)
        served = ", ".join(f"GET {path}" for path in ("/", "/status", *_DOWNLOADS))
        return self._refusal(HTTPStatus.NOT_FOUND, f"The box serves {served}, POST /command.")

    def _command(self, request: Request) -> Response:
        # No form on another site can send this type, even from a browser that names no origin.
        if request.headers.get("content-type", "").partition(";")[0] != "application/json":
            return self._refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send application/json.")
        try:
            asked = read_command(request.body)
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            message = tr("That request is not understood: {cause}.", cause=error)
            return self._refusal(HTTPStatus.BAD_REQUEST, message)
        if asked is None:
            known = ", ".join(COMMANDS)
            return self._refusal(HTTPStatus.FORBIDDEN, f"The page can ask only for: {known}.")
        return self._json(HTTPStatus.OK, self._ask(asked))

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
