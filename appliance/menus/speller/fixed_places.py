"""The layout for three sounds or more: every key lies at the end of a path that never changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

from appliance.menus.question import _sentence
from appliance.menus.speller import keys
from appliance.menus.speller.belief import Belief
from appliance.menus.speller.layout import Offer, Step, StepTolerance
from sabci._text import joined, tr

_NO_WORD = ""  # holds the place of a suggestion that is not made


@dataclass(frozen=True)
class _Group:
    members: "tuple[_Group | str, ...]"
    name: str | None = None


_Node = _Group | str


class FixedPlaces:
    """Within a group, the last sound goes back. It stands for every key outside the group."""

    tolerance = StepTolerance(narrowing_factor=10, writing_factor=6, drifts_off=0.2)

    def __init__(self, letters: str, slots: int) -> None:
        self._letters = letters
        self._slots = slots
        self._path: list[int] = []

    @property
    def at_start(self) -> bool:
        return not self._path

    def restart(self) -> None:
        self._path = []

    def step(self, belief: Belief) -> Step:
        group = self._group(belief)
        offers = [_offer(member, belief) for member in group.members]
        offers += [Offer("", frozenset())] * (self._slots - len(offers))
        if self.at_start:
            return Step(tuple(offers), "start", "")
        offers[-1] = Offer(tr("back"), frozenset(belief).difference(_keys(group)))
        if _is_run(group):
            in_order = joined(map(_label, group.members), ", ")
            return Step(tuple(offers), "run", _sentence(in_order))
        return Step(tuple(offers), str(self._path), _sentence(_label(group)))

    def follow(self, slot: int, belief: Belief) -> str:
        if self._path and slot == self._slots - 1:
            self._path.pop()
            return tr("Back.")
        self._path.append(slot)
        return ""  # the next step names the group

    def _group(self, belief: Belief) -> _Group:
        words = [key for key in belief if key.startswith(keys.WORD)]
        group = self._tree(words + [_NO_WORD] * (keys.WORD_PLACES - len(words)))
        for slot in self._path:
            member = group.members[slot]
            assert isinstance(member, _Group)
            group = member
        return group

    def _tree(self, words: list[str]) -> _Group:
        fan = self._slots - 1
        runs = min(fan, ceil(len(self._letters) / fan))
        edges = [len(self._letters) * index // runs for index in range(runs + 1)]
        letters = [_nest(self._letters[start:stop], fan) for start, stop in pairwise(edges)]
        signs = _nest(list(keys.SIGNS), fan, tr("signs"))
        digits = _nest(keys.DIGITS, fan, tr("numbers"))
        more = _nest([keys.SPEAK, signs, digits, keys.CLEAR, keys.LEAVE], fan, tr("more"))
        others: list[_Node] = [*words, keys.SPACE, keys.UNDO, more]
        if runs == fan:
            return _Group((*letters, _nest(others, fan, tr("words and commands"))))
        return _Group((*letters, *_fit(others, self._slots - runs, fan)))


def _nest(nodes: Sequence[_Node], fan: int, name: str | None = None) -> _Group:
    return _Group(_fit(nodes, fan, fan), name)


def _fit(nodes: Sequence[_Node], room: int, fan: int) -> tuple[_Node, ...]:
    """At most `room` nodes, in order: the last are gathered in groups, as shallow as can be."""
    if len(nodes) <= room:
        return tuple(nodes)
    capacity = fan
    while capacity * room < len(nodes):
        capacity *= fan
    gathered = min(capacity, len(nodes) - room + 1)
    return (*_fit(nodes[:-gathered], room - 1, fan), _nest(nodes[-gathered:], fan))


def _keys(node: _Node) -> list[str]:
    if isinstance(node, str):
        return [node]
    return [key for member in node.members for key in _keys(member)]


def _is_run(group: _Group) -> bool:
    return all(len(key) == 1 and key.isalnum() for key in _keys(group))


def _label(node: _Node) -> str:
    if isinstance(node, str):
        return keys.label(node)
    if node.name:
        return node.name
    if _is_run(node):
        return keys.run_label(_keys(node))
    return joined(map(_label, node.members), ", ")


def _offer(node: _Node, belief: Belief) -> Offer:
    available = frozenset(key for key in _keys(node) if key in belief)
    return Offer(_label(node), available, node if isinstance(node, str) else None)
