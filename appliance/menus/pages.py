"""Fit a menu of any length to a preset's number of sounds."""

from collections.abc import Sequence
from enum import Enum

from appliance.menus.tree import Item


class Turn(Enum):
    MORE = "more"
    BACK = "back"
    HELP = "help"


Page = tuple[Item | Turn | None, ...]


def paginate(
    items: Sequence[Item | None], slots: int, has_back: bool, *, has_help: bool = False
) -> list[Page]:
    """Items fill the first slots; "more", and then "back" or "help", take the last. None
    leaves a slot empty.

    "More" on the last page leads to the first. Two slots leave no room for "back" beside an item
    and "more", so there it takes its turn as the last item.
    """
    entries: list[Item | Turn | None] = list(items)
    turns = [Turn.BACK] if has_back else [Turn.HELP] if has_help else []
    if len(entries) + len(turns) > slots:
        if slots == 2:
            entries, turns = [*entries, *turns], []
        turns = [Turn.MORE, *turns]
    room = slots - len(turns)
    shares = [entries[start : start + room] for start in range(0, len(entries), room)]
    return [(*share, *[None] * (room - len(share)), *turns) for share in shares if any(share)]
