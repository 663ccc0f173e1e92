"""Menu files: their format, and how the shipped and the users' own are found and joined."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec

from appliance._toml.reading import read_toml
from appliance.errors import ApplianceError
from appliance.menus.tree import Item, Menu
from firmware_bridge.outputs.command import Direction
from sabci._language import ENGLISH, load_language
from sabci._text import tr, verbatim

SHIPPED = Path(__file__).with_name("shipped")
SOUNDS = "sounds"  # has no file, because its items depend on the preset
MOST_ITEMS = 2000
MOST_LEVELS = 50

_Name = Annotated[str, msgspec.Meta(min_length=1, max_length=32)]
_Words = Annotated[str, msgspec.Meta(min_length=1, max_length=300)]


class _ItemEntry(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    id: _Name
    label: _Words | None = None
    say: _Words | None = None
    switch: _Name | None = None
    move: Direction | None = None
    confirm: bool | None = None
    menu: Annotated[str, msgspec.Meta(min_length=1)] | None = None
    items: "tuple[_ItemEntry, ...]" = ()

    def __post_init__(self) -> None:
        kinds = [key for key in ("switch", "move", "menu", "items") if getattr(self, key)]
        if not all(words.strip() for words in (self.id, self.label, self.say) if words):
            raise ValueError("id, label and say must not be blank")
        if len(kinds) > 1:
            raise ValueError(f"item {self.id!r} has both {kinds[0]} and {kinds[1]}; keep one")
        if (self.menu or self.items) and (self.say or self.confirm):
            raise ValueError(f"item {self.id!r} opens a menu, so remove its say and confirm")
        if self.move and self.confirm is False:
            raise ValueError(f"item {self.id!r} moves the chair, so remove its confirm = false")
        _require_distinct_ids(self.items)


class _MenuFile(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format_version: Literal[1] = 1
    title: _Words | None = None
    items: tuple[_ItemEntry, ...] = ()
    letters: Annotated[str, msgspec.Meta(min_length=2, max_length=64)] | None = None

    def __post_init__(self) -> None:
        if bool(self.items) == bool(self.letters):
            raise ValueError("a menu needs either [[items]] or, for a speller, letters")
        if (letters := self.letters) and not (
            letters.isalpha() and letters == letters.lower() and len(set(letters)) == len(letters)
        ):
            raise ValueError("letters must hold each lower-case letter once, and nothing else")
        _require_distinct_ids(self.items)


def _require_distinct_ids(entries: tuple[_ItemEntry, ...]) -> None:
    seen = set()
    for entry in entries:
        if entry.id in seen:
            raise ValueError(f"two items of one menu have the id {entry.id!r}; rename one")
        seen.add(entry.id)


def menu_names() -> list[str]:
    return sorted([SOUNDS, *(path.stem for path in SHIPPED.glob("*.toml"))])


def load_menu(name_or_path: str | Path, slots: int, language: str = ENGLISH) -> Menu:
    """A shipped menu or a file, with every menu it opens, for a preset of `slots` sounds.

    A shipped menu's words are marked for the catalogue; `language` gives its speller's alphabet.
    """
    return _Loader(slots, language).load(str(name_or_path), (), level=1)


class _Loader:
    def __init__(self, slots: int, language: str) -> None:
        self._language = load_language(language)
        self._slots = slots
        self._item_count = 0

    def load(self, name: str, opened_by: tuple[Path, ...], level: int) -> Menu:
        name = _shipped_name(name, opened_by[-1] if opened_by else None) or name
        if name == SOUNDS:
            numbers = [str(number) for number in range(1, self._slots + 1)]
            return Menu(tr("Sounds"), tuple(Item(n, verbatim(n), verbatim(n)) for n in numbers))
        path = _find(name, opened_by[-1] if opened_by else None)
        if any(path.samefile(other) for other in opened_by):
            raise ApplianceError(
                f"{opened_by[-1]} opens {name}, which leads to it in turn. "
                "Remove that item: every menu has a way back already."
            )
        file = read_toml(path, _MenuFile)
        items = self._items(file.items, (*opened_by, path), level)
        letters = self._language.say(_marked(file.letters, path)) if file.letters else ""
        return Menu(_marked(file.title or path.stem, path), items, letters)

    def _items(
        self, entries: tuple[_ItemEntry, ...], files: tuple[Path, ...], level: int
    ) -> tuple[Item, ...]:
        self._item_count += len(entries)
        if self._item_count > MOST_ITEMS or level > MOST_LEVELS:
            raise ApplianceError(
                f"{files[0]} leads to more than {MOST_ITEMS} items or {MOST_LEVELS} levels. "
                "Make it smaller."
            )
        return tuple(self._item(entry, files, level) for entry in entries)

    def _item(self, entry: _ItemEntry, files: tuple[Path, ...], level: int) -> Item:
        label = _marked(entry.label or entry.id, files[-1])
        if entry.menu:
            return Item(entry.id, label, opens=self.load(entry.menu, files, level + 1))
        if entry.items:
            items = self._items(entry.items, files, level + 1)
            return Item(entry.id, label, opens=Menu(label, items))
        confirm = bool(entry.move or entry.switch) if entry.confirm is None else entry.confirm
        say = _marked(entry.say, files[-1]) if entry.say else label
        return Item(entry.id, label, say, entry.switch, entry.move, confirm)


def _marked(words: str, file: Path) -> str:
    return tr(words) if file.parent == SHIPPED else verbatim(words)


def _shipped_name(name: str, named_in: Path | None = None) -> str | None:
    """In any letter case, unless a file goes by just that spelling."""
    is_file = (named_in.parent / name if named_in else Path(name)).is_file()
    wanted = name if is_file else name.casefold()
    return wanted if wanted in menu_names() else None


def _find(name: str, named_in: Path | None) -> Path:
    if name in menu_names():
        return SHIPPED / f"{name}.toml"
    path = named_in.parent / name if named_in else Path(name)
    if not path.is_file():
        where = f", named in {named_in}," if named_in else ""
        raise ApplianceError(
            f"The menu {name!r}{where} is neither a file nor a shipped menu. "
            f"Give the path of a menu file, or one of {', '.join(menu_names())}."
        )
    return path
