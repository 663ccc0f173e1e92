"""The commands that the page passes on, and the keys of each. Arming is not among them."""

from typing import Annotated, Any

import msgspec

from appliance.storage.profiles import CODE

_Code = Annotated[str, msgspec.Meta(pattern=rf"\A{CODE.pattern}\Z")]
_PLAIN = (
    *("start", "stop", "calibrate", "check", "answer", "acknowledge", "rest", "withdraw_question"),
    *("practice", "speakers", "listening", "hearing", "phrases", "rollback"),
)
_KEYS_BY_COMMAND: dict[str, dict[str, Any]] = {
    **{command: {"value": None} for command in _PLAIN},
    "volume": {"value": Annotated[float, msgspec.Meta(ge=0, le=1)]},
    "listener": {"value": _Code},
    "erase": {"value": _Code},
    "wish": {"value": str | None},
    "small-menu": {"value": bool},
    "night": {"value": bool},
    "ask": {"value": str, "choices": list[str] | None, "twice": bool | None, "speak": bool | None},
    "add_phrase": {"value": str, "label": str | None, "group": str | None},
    "edit_phrase": {"value": str, "label": str | None, "group": str, "id": str},
    "move_phrase": {"value": int, "group": str, "id": str},
    "remove_phrase": {"group": str, "id": str},
}
COMMANDS = tuple(_KEYS_BY_COMMAND)
WAIT_FOR_THE_DISK = frozenset(
    ("phrases", "add_phrase", "edit_phrase", "move_phrase", "remove_phrase", "erase", "rollback")
)


class _Named(msgspec.Struct):
    command: str


def read_command(body: bytes) -> dict[str, Any] | None:
    """None for a command that is not the page's. Raises ValueError, or msgspec's DecodeError."""
    command = msgspec.json.decode(body, type=_Named).command
    if (kinds := _KEYS_BY_COMMAND.get(command)) is None:
        return None
    given = msgspec.json.decode(body)
    if unknown := given.keys() - {"command", *kinds}:
        raise ValueError(f"{command} takes no `{min(unknown)}`")
    request = {"command": command}
    for key, kind in kinds.items():
        try:
            if (value := msgspec.convert(given.get(key), kind)) is not None:
                request[key] = value
        except msgspec.ValidationError as error:
            raise ValueError(f"`{key}`: {error}") from error
    return request
