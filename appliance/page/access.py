"""Who may use the page: its host names, its origin, and the access code."""

import ipaddress
import os
import re
import socket
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import msgspec

from appliance.config.page import PageSettings
from appliance.errors import ApplianceError
from appliance.storage.files import read_json, write_json

FORMAT_VERSION = 1
_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # Crockford's: no letter that looks like a digit
_CODE_LENGTH = 16  # 80 bits
_AS_TYPED = str.maketrans("OIL", "011", "- ")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+?)\.?)(?::\d{1,5})?")


class _StoredCode(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    token: str


def access_code(state_dir: Path, *, renew: bool = False) -> str:
    """The access code that a phone must show, made when first asked for."""
    path = state_dir / "page_token.json"
    stored = None if renew else read_json(path, _StoredCode, FORMAT_VERSION)
    if stored is None:
        letters = "".join(_ALPHABET[byte % len(_ALPHABET)] for byte in os.urandom(_CODE_LENGTH))
        stored = _StoredCode(token="-".join(re.findall("....", letters)))
        write_json(path, stored)
        with suppress(PermissionError):  # the service must be able to read what root has made
            os.chown(path, state_dir.stat().st_uid, state_dir.stat().st_gid)
    if len(_plain(stored.token)) < _CODE_LENGTH:
        raise ApplianceError(f"{path} holds too short a code. Run: sabci setup page --new-code")
    return stored.token


def shows_code(headers: Mapping[str, str], state_dir: Path) -> bool:
    from hmac import compare_digest  # loads OpenSSL, which a page on loopback does without

    shown = headers.get("authorization", "").removeprefix("Bearer ")
    return compare_digest(_plain(shown), _plain(access_code(state_dir)))


def host_names(settings: PageSettings) -> list[str]:
    """The names under which the page answers, the handiest first."""
    names = [name.lower() for name in settings.names]
    if not ipaddress.ip_address(settings.address).is_loopback:
        machine = socket.gethostname().lower().partition(".")[0]
        names += [f"{machine}.local", machine]
    return [*names, "localhost"]


def page_url(settings: PageSettings, port: int) -> str:
    address = ipaddress.ip_address(settings.address)
    host = f"[{address}]" if address.version == 6 else str(address)
    if address.is_unspecified:
        host = host_names(settings)[0]
    return f"http://{host}:{port}/"


def is_our_host(headers: Mapping[str, str], settings: PageSettings, local_address: str) -> bool:
    """Refusing other names keeps out a site that has pointed its own name at the box."""
    match = _HOST.fullmatch(headers.get("host", "").lower())
    if match is None:
        return False
    ours = {local_address.removeprefix("::ffff:"), "127.0.0.1", "::1", *host_names(settings)}
    return (match[1] or match[2]) in ours


def is_our_origin(headers: Mapping[str, str]) -> bool:
    """A program sends neither header; a browser says in them whose page is asking."""
    host = headers["host"].lower()
    origin = headers.get("origin", f"http://{host}").lower()
    site = headers.get("sec-fetch-site", "none")
    return origin in (f"http://{host}", f"https://{host}") and site in ("same-origin", "none")


def _plain(code: str) -> bytes:
    return code.upper().translate(_AS_TYPED).encode()
