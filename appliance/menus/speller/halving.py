"""The layout for two sounds, or left and right: ask about whatever holds half the probability.

There is no slot to spare for going back, and none is needed: a wrong answer only lowers the
wanted key's probability, and the next answers raise it again (Horstein's posterior matching).
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from appliance.menus.speller import keys
from appliance.menus.speller.belief import Belief, mass
from appliance.menus.speller.layout import Offer, Step, StepTolerance
from sabci._text import tr

WORTH_ASKING_ALONE = 0.35  # a key this likely is asked for by name, which may end the search


class Halving:
    """The first slot is what the box names, the second is anything else."""

    # A wrong narrowing step costs next to nothing, and there are many to a letter.
    tolerance = StepTolerance(
        narrowing_factor=20, writing_factor=6, drifts_off=0.08, speaks_above=0.7
    )

    def __init__(self, letters: str) -> None:
        self._letters = letters
        self.at_start = True

    def restart(self) -> None:
        self.at_start = True

    def step(self, belief: Belief) -> Step:
        likeliest = max(belief, key=belief.__getitem__)
        if belief[likeliest] >= WORTH_ASKING_ALONE:
            name, members = keys.label(likeliest), [likeliest]
        else:
            name, members = min(
                self._nameable(belief), key=lambda named: abs(mass(belief, named[1]) - 0.5)
            )
        named = Offer(name, frozenset(members), members[0] if len(members) == 1 else None)
        others = Offer(tr("anything else"), frozenset(belief) - named.keys)
        return Step((named, others), "halving", tr("{choice}?", choice=name))

    def follow(self, slot: int, belief: Belief) -> str:
        self.at_start = False
        return tr("Not that.") if slot else tr("Taken.")  # "Yes." would pass for an answer

    def _nameable(self, belief: Belief) -> Iterator[tuple[str, list[str]]]:
        yield from ((keys.label(key), [key]) for key in belief)
        yield from _runs([letter for letter in self._letters if letter in belief])
        yield from _runs([digit for digit in keys.DIGITS if digit in belief])
        for name, members in (
            (tr("a suggested word"), [key for key in belief if key.startswith(keys.WORD)]),
            (tr("a sign"), [key for key in belief if key in keys.SIGNS]),
            (tr("a command"), [key for key in belief if not keys.writes(key)]),
        ):
            if len(members) > 1:
                yield name, members


def _runs(characters: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    for first, last in combinations(range(len(characters)), 2):
        run = list(characters[first : last + 1])
        yield keys.run_label(run), run
