"""Match the keys and fixed words of a TOML file to those of its settings, or say what was meant."""

import difflib
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from appliance.errors import ApplianceError
from models.box.files.text import quoted

_MAX_DEPTH = 64
# Fixed words too, though their settings take any text: each names an entry of a catalogue.
_CATALOGUE_KEYS = {("amplifier", "kind"), ("decoder",)}


class ConfigError(ApplianceError):
    """A configuration, preset or menu file cannot be used as it is."""


def match_keys(path: Path, table: dict[str, Any], struct_type: type[msgspec.Struct]) -> Any:
    """`table` with its keys and fixed words spelled as `struct_type` spells them."""
    return _Matcher(path, inspect.type_info(struct_type)).match(table)


def fold(key: str) -> str:
    """What is left of a key without the ways in which people vary it."""
    return key.strip().casefold().replace("-", "_").replace(" ", "_")


class _Matcher:
    def __init__(self, path: Path, root: inspect.Type) -> None:
        self._path = path
        self._root = root

    def match(
        self, value: Any, kind: inspect.Type | None = None, place: tuple[str, ...] = ()
    ) -> Any:
        if len(place) > _MAX_DEPTH:
            raise self._error(place[:1], f"it is nested over {_MAX_DEPTH} deep. Flatten it.")
        if isinstance(value, float) and not math.isfinite(value):
            raise self._error(place, f"{value} cannot be used. Write an ordinary number.")
        options = list(_alternatives(kind or self._root))
        structs = [option for option in options if isinstance(option, inspect.StructType)]
        if isinstance(value, dict) and len(structs) == 1:
            return self._match_section(value, structs[0], place)
        for option in options:
            if isinstance(value, dict) and isinstance(option, inspect.DictType):
                inner = option.value_type
                return {key: self.match(item, inner, (*place, key)) for key, item in value.items()}
            if isinstance(value, list) and isinstance(option, inspect.CollectionType):
                return [self.match(item, option.item_type, place) for item in value]
            if isinstance(value, list) and isinstance(option, inspect.TupleType):
                return [self.match(item, inspect.AnyType(), place) for item in value]
        return self._match_word(value, options, place)

    def _match_section(
        self, table: dict[str, Any], struct: inspect.StructType, place: tuple[str, ...]
    ) -> dict[str, Any]:
        fields = {fold(field.encode_name): field for field in struct.fields}
        matched = {}
        for key, value in table.items():
            field = fields.get(fold(key))
            if field is None and key == struct.tag_field:
                matched[key] = value
            elif field is None:
                raise self._error(place, f"unknown key {quoted(key)}. {self._advice(key, fields)}")
            elif field.encode_name in matched:
                raise self._error(place, f"{quoted(key)} is given twice. Keep one.")
            else:
                name = field.encode_name
                matched[name] = self.match(value, field.type, (*place, name))
        return matched

    def _match_word(self, value: Any, options: list[inspect.Type], place: tuple[str, ...]) -> Any:
        if place in _CATALOGUE_KEYS and isinstance(value, str):
            return fold(value).replace("_", "-")
        literals = [option for option in options if isinstance(option, inspect.LiteralType)]
        words = [word for literal in literals for word in literal.values]
        for word in words:
            if value == word or (isinstance(value, str) and fold(value) == fold(str(word))):
                return word
        if len(literals) < len(options):
            return value
        choices = ", ".join(map(repr, words))
        raise self._error(place, f"{quoted(str(value))} is not known. Choose from {choices}.")

    def _advice(self, key: str, known: Iterable[str]) -> str:
        key = fold(key)[:100]
        homes = [place for place, name in _every_key(self._root) if name == key]
        longer = [name for name in known if name.startswith(f"{key}_")]  # the unit was left off
        nearest = longer or difflib.get_close_matches(key, list(known), n=1, cutoff=0.7)
        if homes and not nearest:
            sections = (f"under [{'.'.join(home)}]" if home else "at the top" for home in homes)
            return f"It belongs {' or '.join(sections)}."
        nearest = nearest or difflib.get_close_matches(key, list(known), n=1, cutoff=0.5)
        if nearest:
            return f"Did you mean {nearest[0]!r}?"
        return f"The keys here are {', '.join(known)}."

    def _error(self, place: tuple[str, ...], cause: str) -> ConfigError:
        where = f", {'.'.join(place)}" if place else ""
        return ConfigError(f"{self._path}{where}: {cause}")


def _alternatives(kind: inspect.Type) -> Iterator[inspect.Type]:
    """The types that a TOML value may have here; TOML has no null."""
    if isinstance(kind, inspect.Metadata):
        yield from _alternatives(kind.type)
    elif isinstance(kind, inspect.UnionType):
        for member in kind.types:
            yield from _alternatives(member)
    elif not isinstance(kind, inspect.NoneType):
        yield kind


def _every_key(
    kind: inspect.Type, place: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], str]]:
    for option in _alternatives(kind):
        if isinstance(option, inspect.StructType) and len(place) < 3:
            for field in option.fields:
                yield place, field.encode_name
                yield from _every_key(field.type, (*place, field.encode_name))
