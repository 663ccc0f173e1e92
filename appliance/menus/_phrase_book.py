"""A listener's changes to the menus: phrases added, reworded, moved and removed.

Each changed group is stored place by place. A removed phrase leaves a gap and a new one takes a
free place, so that what the listener has learnt by heart stays true.
"""

import unicodedata
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import msgspec

from appliance.errors import ApplianceError
from appliance.menus.loader import load_menu
from appliance.menus.tree import Item, Menu
from appliance.storage.files import read_json_or_set_aside, write_json
from appliance.storage.profiles import Profile
from sabci._language import ENGLISH, load_language
from sabci._text import tr, verbatim

FILE_NAME = "phrases.json"
FORMAT_VERSION = 1
OWN_GROUP = "own"
MOST_PLACES = 100  # in one group
LONGEST_PHRASE = 500  # as the speller's longest sentence
LONGEST_LABEL = 60
LABEL_WORDS = 5
_YES_NO = frozenset(("yes", "no"))


class _Place(msgspec.Struct, frozen=True, omit_defaults=True):
    """Without `say`, the item is as its menu file has it."""

    id: str
    label: str | None = None
    say: str | None = None


class _Layout(msgspec.Struct):
    places: list[_Place | None]
    removed: list[str] = []  # ids; any other new item of the menu file goes to the end


class _Stored(msgspec.Struct, kw_only=True):
    format_version: int = FORMAT_VERSION
    added: int = 0  # no id is used twice, since an output may be wired to it
    groups: dict[str, _Layout] = {}


@dataclass(frozen=True)
class Group:
    """`displaces` is the item that one more phrase would push to a second page."""

    id: str
    titles: tuple[str, ...]  # from the root down
    places: tuple[Item | None, ...]
    displaces: Item | None


def listeners_menu(menu: str | Path, slots: int, profile: Profile, language: str = ENGLISH) -> Menu:
    """The configured menu, as this listener has it. Reads the disk."""
    return PhraseBook(menu, slots, profile, language).menu()


def is_phrase(item: Item) -> bool:
    """An item that works a switch or opens a menu can change its place, but nothing else."""
    return not (item.opens or item.switch or item.move or item.id in _YES_NO)


class PhraseBook:
    """Each change is on the disk when its method returns."""

    def __init__(
        self, menu: str | Path, slots: int, profile: Profile, language: str = ENGLISH
    ) -> None:
        self._root = load_menu(menu, slots, language)
        self._full_page = slots - 1  # the last sound is for back, or for help
        self._language = load_language(language)
        self._path = profile.folder / FILE_NAME
        self._stored = read_json_or_set_aside(self._path, _Stored, FORMAT_VERSION) or _Stored()
        self._originals: dict[str, Menu] = {}
        self._titles: dict[str, tuple[str, ...]] = {}
        self._group_ids: dict[Menu, str] = {}
        self._find_groups(self._root, self._root.title.casefold(), (self._root.title,))

    def menu(self) -> Menu:
        return self._edited(self._root)

    def groups(self) -> list[Group]:
        groups = []
        for group_id, original in self._originals.items():
            places = self._edited(original).places
            is_full = len(places) == self._full_page and None not in places
            displaces = places[-1] if is_full and len(places) > 1 else None
            groups.append(Group(group_id, self._titles[group_id], places, displaces))
        return groups

    def usual_group(self) -> str | None:
        return OWN_GROUP if OWN_GROUP in self._originals else next(iter(self._originals), None)

    def add(self, group_id: str | None, say: str, label: str | None = None) -> None:
        group_id = self._known(group_id or self.usual_group())
        layout, original = self._layout(group_id), self._originals[group_id]
        label, say = _checked(label, say)
        said = self._language.say
        if any(said(item.say) == say for item in self._edited(original).items):
            raise ApplianceError(tr("This group has that phrase already."))
        if None not in layout.places:
            if len(layout.places) >= MOST_PLACES:
                raise ApplianceError(tr("This group is full. Remove a phrase, or choose another."))
            layout.places.append(None)
        # A phrase that comes back is what it was to the outputs.
        was = (
            one.id for one in original.items if one.id in layout.removed and said(one.say) == say
        )
        item_id = next(was, None) or self._new_id()
        layout.removed = [other for other in layout.removed if other != item_id]
        layout.places[layout.places.index(None)] = _Place(item_id, label, say)
        self._save(group_id, layout)

    def reword(self, group_id: str, item_id: str, say: str, label: str | None = None) -> None:
        layout, place = self._find_phrase(group_id, item_id)
        layout.places[place] = _Place(item_id, *_checked(label, say))
        self._save(group_id, layout)

    def remove(self, group_id: str, item_id: str) -> None:
        layout, place = self._find_phrase(group_id, item_id)
        layout.places[place] = None
        if not any(layout.places):
            raise ApplianceError(tr("A group cannot be empty. Add another phrase first."))
        if any(item.id == item_id for item in self._originals[group_id].items):
            layout.removed.append(item_id)
        self._save(group_id, layout)

    def move(self, group_id: str, item_id: str, to: int) -> None:
        """Changes places with whatever is at `to`, counted from 1."""
        layout, place = self._find(group_id, item_id)
        places = layout.places
        if not 1 <= to <= len(places):
            raise ApplianceError(tr("The places here are 1 to {last}.", last=len(places)))
        if any(one and one.id in _YES_NO for one in (places[place], places[to - 1])):
            raise ApplianceError(tr("Yes and no keep their sounds everywhere."))
        places[place], places[to - 1] = places[to - 1], places[place]
        while places[-1] is None and place == len(places) - 1:  # the caregiver closes up the end
            places.pop()
        self._save(group_id, layout)

    def _find_groups(self, menu: Menu, name: str, titles: tuple[str, ...]) -> None:
        if _is_editable(menu) and menu not in self._group_ids:
            names = (name if number == 1 else f"{name}#{number}" for number in count(1))
            group_id = next(free for free in names if free not in self._originals)
            self._group_ids[menu], self._originals[group_id] = group_id, menu
            self._titles[group_id] = titles
        for item in menu.items:
            if item.opens:
                self._find_groups(item.opens, item.id, (*titles, item.label))

    def _edited(self, menu: Menu) -> Menu:
        by_id = {
            item.id: replace(item, opens=self._edited(item.opens)) if item.opens else item
            for item in menu.items
        }
        if self._group_ids.get(menu) not in self._stored.groups:
            return replace(menu, items=tuple(by_id.values()))
        layout = self._layout(self._group_ids[menu])
        places = [_item_at(one, by_id.get(one.id)) if one else None for one in layout.places]
        # A gap at the end matters only where it keeps the item before it on a second page.
        while places and places[-1] is None and not self._holds_a_page_open(places):
            places.pop()
        gaps = frozenset(place for place, item in enumerate(places) if item is None)
        return replace(menu, items=tuple(filter(None, places)) or tuple(by_id.values()), gaps=gaps)

    def _holds_a_page_open(self, places: list[Item | None]) -> bool:
        return len(places) == self._full_page + 1 and places[-2] is not None

    def _layout(self, group_id: str) -> _Layout:
        """A copy, brought up to date with the menu file."""
        stored = self._stored.groups.get(group_id, _Layout([]))
        originals = {item.id: item for item in self._originals[group_id].items}
        places = [
            place if place and (place.say or place.id in originals) else None
            for place in stored.places
        ]
        removed = [one for one in stored.removed if one in originals and is_phrase(originals[one])]
        known = {*removed, *(place.id for place in places if place)}
        return _Layout([*places, *(_Place(one) for one in originals if one not in known)], removed)

    def _known(self, group_id: str | None) -> str:
        if group_id is None or group_id not in self._originals:
            raise ApplianceError(tr("The menus have no such group of phrases."))
        return group_id

    def _find(self, group_id: str, item_id: str) -> tuple[_Layout, int]:
        layout = self._layout(self._known(group_id))
        for index, place in enumerate(layout.places):
            if place and place.id == item_id:
                return layout, index
        raise ApplianceError(tr("That phrase is no longer in this group."))

    def _find_phrase(self, group_id: str, item_id: str) -> tuple[_Layout, int]:
        found = self._find(group_id, item_id)
        if any(one.id == item_id and not is_phrase(one) for one in self._originals[group_id].items):
            raise ApplianceError(tr("That item is more than a phrase, so it can only be moved."))
        return found

    def _new_id(self) -> str:
        taken = {item.id for item in self._root.walk()}
        self._stored.added = next(
            number for number in count(self._stored.added + 1) if f"phrase-{number}" not in taken
        )
        return f"phrase-{self._stored.added}"

    def _save(self, group_id: str, layout: _Layout) -> None:
        changed = _Stored(added=self._stored.added, groups=self._stored.groups | {group_id: layout})
        write_json(self._path, changed)
        self._stored = changed


def _is_editable(menu: Menu) -> bool:
    """Yes and no, the chair's moves and the numbered sounds keep their places for everyone."""
    ids = {item.id for item in menu.items}
    fixed = ids == _YES_NO or all(map(str.isdigit, ids))
    return not fixed and not any(item.move for item in menu.items)


def _item_at(place: _Place, original: Item | None) -> Item | None:
    if not place.say or (original and not is_phrase(original)):
        return original
    label, say = verbatim(place.label or place.say), verbatim(place.say)
    return replace(original, label=label, say=say) if original else Item(place.id, label, say)


def _checked(label: str | None, say: str) -> tuple[str, str]:
    say, label = _one_line(say), _one_line(label or "")
    if not any(map(str.isalnum, say)) or (label and not any(map(str.isalnum, label))):
        raise ApplianceError(tr("Write words that the box can say."))
    if len(say) > LONGEST_PHRASE or len(label) > LONGEST_LABEL:
        raise ApplianceError(
            tr(
                "A phrase can have {phrase} characters at most, and its short name {label}.",
                phrase=LONGEST_PHRASE,
                label=LONGEST_LABEL,
            )
        )
    return label or " ".join(say.split()[:LABEL_WORDS])[:LONGEST_LABEL].rstrip("."), say


def _one_line(words: str) -> str:
    kept = (" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in words)
    return " ".join(unicodedata.normalize("NFC", "".join(kept)).split())
