"""A menu once it is loaded: items that answer, and items that open another menu."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Item:
    id: str
    label: str
    say: str = ""
    switch: str | None = None
    move: str | None = None
    confirm: bool = False
    opens: "Menu | None" = None

    def walk(self) -> Iterator["Item"]:
        """This item and all below it."""
        yield self
        if self.opens:
            yield from self.opens.walk()


@dataclass(frozen=True)
class Menu:
    """A list of items, or a speller if it has `letters`."""

    title: str
    items: tuple[Item, ...] = ()
    letters: str = ""
    gaps: frozenset[int] = frozenset()  # places left empty, so that no other item shifts

    @property
    def places(self) -> tuple[Item | None, ...]:
        items = iter(self.items)
        count = len(self.items) + len(self.gaps)
        return tuple(None if place in self.gaps else next(items) for place in range(count))

    def walk(self) -> Iterator[Item]:
        for item in self.items:
            yield from item.walk()

    @property
    def spells(self) -> bool:
        """Whether this menu is a speller or leads to one."""
        return bool(self.letters) or any(item.opens and item.opens.letters for item in self.walk())
