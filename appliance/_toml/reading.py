"""The one TOML reader: configuration, presets and menus all come through here."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from appliance._toml.keys import ConfigError, fold, match_keys
from models.box.files.text import CodePageError, FileError, quoted, read_text

Settings = TypeVar("Settings", bound=msgspec.Struct)

LIMIT_BYTES = 2**20
_CAUSE_END_CHARACTERS = 300

# The first pattern that the offending line matches names the slip.
_REMEDY_BY_PATTERN = {
    r"[\u201c\u201d\u201e\u2018\u2019]": 'Use straight quotation marks ("), not curly ones.',
    r"^\s*(;|//)": "Start a comment with #.",
    r"^\s*[\w.-]+\s*:": "Write `key = value`, with an equals sign.",
    r"^[^=\[\]\"']*$": "If this is a title or a note, put # in front of it.",
    r"=\s*[+-]?\d+,\d": "Write a decimal point, not a decimal comma; put a list in [brackets].",
    r"=\s*\[.*;": "Separate the items of a list with commas.",
    r"[;,]\s*(#.*)?$": "Check for a stray comma or semicolon.",
    r"(?i)=\s*(true|false|yes|no|on|off)\s*(#.*)?$": "Write true or false, in lower case.",
    r'=\s*"[^"]*\\': "Put text with backslashes in 'single quotation marks'.",
    r"=\s*(#.*)?$": "Give it a value, or remove the line.",
    r"=\s*[+-]?[\d.]+\s*[a-zA-Z%]*\s*(#.*)?$": "Write a plain number, such as 0.5, with no unit.",
    r"=\s*[^\s\"'\[{]": 'Put text in "quotation marks".',
}
_WORDS_BY_TYPE = {
    "str": "text in quotation marks",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list in brackets",
    "object": "a [section]",
}
_STRING_OR_ODD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\u00a0\u202f\u200b]""")


def read_toml(path: Path, struct_type: type[Settings]) -> Settings:
    """Read and check a file. Keys may be in any case; paths start from the file's folder."""
    return parse_toml(path, read_toml_text(path), struct_type)


def read_toml_text(path: Path) -> str:
    try:
        try:
            text = read_text(path, LIMIT_BYTES)
        except CodePageError:
            # Whatever the code page is, it cannot matter while only comments use it.
            text = read_text(path, LIMIT_BYTES, assume_western=True)
            if not repr(_parse(path, text)).isascii():
                raise
    except FileError as error:
        raise ConfigError(str(error)) from error
    return text


def parse_toml(path: Path, text: str, struct_type: type[Settings]) -> Settings:
    def make_path(kind: type, value: object) -> Path:
        if kind is not Path or not isinstance(value, str) or not value or "\0" in value:
            raise ValueError("Expected a path in quotation marks")
        return path.absolute().parent / (Path.home() / value[2:] if value[:2] == "~/" else value)

    table = _parse(path, text)
    _require_version(path, table, struct_type)
    try:
        return msgspec.convert(
            match_keys(path, table, struct_type), struct_type, dec_hook=make_path
        )
    except msgspec.ValidationError as error:
        raise ConfigError(_explain_value(path, str(error))) from error


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Text pasted from a web page has spaces that only look like spaces.
            return tomllib.loads(_STRING_OR_ODD_SPACE.sub(lambda found: found[1] or " ", text))
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(_explain_syntax(path, text, str(error))) from error
    except (RecursionError, ValueError) as error:
        raise ConfigError(f"{path}: a value is absurdly long or nested. Remove it.") from error


def _require_version(path: Path, table: dict[str, Any], struct_type: type[msgspec.Struct]) -> None:
    """Name a newer format as such, before its new keys are mistaken for slips."""
    defaults = {field.name: field.default for field in msgspec.structs.fields(struct_type)}
    newest = defaults.get("format_version")
    version = next((value for key, value in table.items() if fold(key) == "format_version"), None)
    if isinstance(newest, int) and isinstance(version, int) and not 1 <= version <= newest:
        remedy = "Upgrade sabci." if version > newest else f"Write format_version = {newest}."
        raise ConfigError(
            f"{path} has format version {version}, but this release reads up to {newest}. {remedy}"
        )


def _explain_syntax(path: Path, text: str, message: str) -> str:
    cause, _, place = message.rpartition(" (at ")
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:200]
    remedies = (remedy for slip, remedy in _REMEDY_BY_PATTERN.items() if re.search(slip, line))
    remedy = next(remedies, "Check its brackets and quotation marks.")
    if cause.startswith("Cannot"):
        remedy = "It is given twice: keep one."
    return f"{path}, line {number}: {quoted(line)} is not valid TOML ({cause[:100]}). {remedy}"


def _explain_value(path: Path, message: str) -> str:
    cause, _, place = message.partition(" - at `$")
    if cause.startswith("Expected `"):
        cause = cause.replace(" | null", "")
        cause = re.sub(r"`(\w+)`", lambda kind: _WORDS_BY_TYPE.get(kind[1], kind[0]), cause)
        cause = f"{cause}. Correct the value"
    cause = cause.replace("Object missing required field", "Add the missing key")
    if len(cause) > 2 * _CAUSE_END_CHARACTERS:
        cause = f"{cause[:_CAUSE_END_CHARACTERS]}...{cause[-_CAUSE_END_CHARACTERS:]}"
    where = f", {place.strip('.`')}" if place else ""
    return f"{path}{where}: {cause.rstrip('.')}."
