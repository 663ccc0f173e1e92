"""The `[page]` table."""

import ipaddress
import re
from typing import Annotated

import msgspec

_HOST_NAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9.-]{0,251}[A-Za-z0-9])?")


class PageSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    enabled: bool = True
    host: str = "127.0.0.1"  # the address to listen on; any but loopback calls for the code
    port: Annotated[int, msgspec.Meta(ge=0, le=65535)] = 8750  # 0 takes any free one
    names: tuple[str, ...] = ()  # further host names by which a phone may reach the box

    def __post_init__(self) -> None:
        try:
            ipaddress.ip_address(self.address)
        except ValueError:
            raise ValueError(
                f'`host` must be an IP address, not {self.host!r}: "127.0.0.1" for this machine '
                'alone, or "0.0.0.0" for phones on its network'
            ) from None
        for name in self.names:
            if not _HOST_NAME.fullmatch(name):
                raise ValueError(f'{name!r} in `names` is not a bare host name like "sabci.local"')

    @property
    def address(self) -> str:
        return "127.0.0.1" if self.host == "localhost" else self.host

    @property
    def needs_access_code(self) -> bool:
        """Another name for a loopback address means that a proxy lets others in."""
        return bool(self.names) or not ipaddress.ip_address(self.address).is_loopback
