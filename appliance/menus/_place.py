"""Where the listener stands in the tree of menus, and the page that they are offered there."""

from collections.abc import Iterable, Sequence

from appliance.menus._controls import CANCEL, CONTROLS, FEWEST_SLOTS_FOR_CONTROLS
from appliance.menus.pages import Page, Turn, paginate
from appliance.menus.question import Option
from appliance.menus.tree import Item, Menu
from sabci._text import tr

_LABELS = {Turn.MORE: tr("more"), Turn.BACK: tr("back"), Turn.HELP: tr("help")}


class Place:
    """`all_answer` gives every sound of the root an answer, and leaves none for help."""

    def __init__(self, root: Menu, slots: int, all_answer: bool) -> None:
        self.root = root
        self.page_index = 0
        self._slots = slots
        self._all_answer = all_answer
        self._opened: list[Item] = []

    @property
    def path(self) -> tuple[str, ...]:
        """The ids of the items that lead here from the root."""
        return tuple(item.id for item in self._opened)

    @property
    def menu(self) -> Menu:
        return (self._opened[-1].opens if self._opened else None) or self.root

    @property
    def in_controls(self) -> bool:
        return self.menu is CONTROLS.opens

    @property
    def page(self) -> Page:
        return self._pages()[self.page_index]

    def open(self, item: Item) -> None:
        self._opened.append(item)
        self.page_index = 0

    def back(self) -> None:
        self._opened.pop()
        self.page_index = 0

    def turn(self) -> None:
        self.page_index = (self.page_index + 1) % len(self._pages())

    def go_to(self, path: Sequence[str]) -> None:
        """As far along `path` as the menus still lead."""
        self._opened, self.page_index = [], 0
        for name in path:
            item = next((one for one in self.menu.items if one.id == name and one.opens), None)
            if item is None:
                break
            self._opened.append(item)

    def leave_the_chair(self) -> None:
        while self._opened and any(item.move for item in self.menu.items):
            self.back()

    def options(self) -> tuple[Option | None, ...]:
        page = self.page
        prior = 1 / sum(entry is not None for entry in page)
        return tuple(
            None if entry is None else Option(self._label(entry), prior, self._reaches(entry, page))
            for entry in page
        )

    def _items(self) -> tuple[Item | None, ...]:
        """Where the help question has no room for the controls, they end a root that has pages."""
        items = self.menu.places
        cramped = self._slots < min(FEWEST_SLOTS_FOR_CONTROLS, len(items))
        return (*items, CONTROLS) if cramped and not self._opened else items

    def _pages(self) -> list[Page]:
        has_help = self._slots > 2 and not self._all_answer
        return paginate(self._items(), self._slots, bool(self._opened), has_help=has_help)

    def _label(self, entry: Item | Turn) -> str:
        return entry.label if isinstance(entry, Item) else _LABELS[entry]

    def _reaches(self, entry: Item | Turn, page: Page) -> frozenset[str]:
        if isinstance(entry, Item):
            return _ids([entry])
        if entry is Turn.HELP:
            return frozenset()
        below = _ids(self._items())
        elsewhere = _ids(self.root.items) - below
        if self.in_controls:
            elsewhere |= {CANCEL}
        elif self._slots < min(FEWEST_SLOTS_FOR_CONTROLS, len(self.root.places)):
            elsewhere |= _ids([CONTROLS]) - below
        if entry is Turn.BACK:
            return elsewhere
        here = _ids(other for other in page if isinstance(other, Item))
        return (below if Turn.BACK in page else below | elsewhere) - here


def _ids(items: Iterable[Item | None]) -> frozenset[str]:
    return frozenset(each.id for item in items if item for each in item.walk())
