"""The questions that come before anything grave: "go ahead?", and the offer of help.

The sound that led here never goes ahead, so neither lingering attention nor one striking sound
can act alone. Before a call it asks again, and cancels nothing.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from appliance.menus._controls import CANCEL, CONTROL_IDS, CONTROLS
from appliance.menus.question import PRESUME_NOTHING, Option, Question
from appliance.menus.tree import Item
from firmware_bridge.outputs.command import NURSE
from sabci._text import tr

MOTION_ERROR_FACTOR = 0.1
CALL_PRIOR = 0.7  # whoever has come this far most likely wants the nurse
CALL_PRIOR_ON_WAKING = 0.4  # but this is also the way out of rest


class Reply(Enum):
    GO_AHEAD = auto()
    CANCEL = auto()
    CARRY_ON = auto()
    CONTROLS = auto()
    HELP = auto()
    AGAIN = auto()


_LABELS = {
    Reply.GO_AHEAD: tr("go ahead"),
    Reply.CANCEL: tr("cancel"),
    Reply.CARRY_ON: tr("carry on"),
    Reply.CONTROLS: CONTROLS.label,
    Reply.HELP: tr("help"),
    Reply.AGAIN: tr("ask again"),
}


@dataclass(frozen=True)
class Confirmation:
    item: Item
    replies: dict[int, Reply]  # by slot, in the order of their announcement
    slots: int
    is_help: bool = False
    is_last: bool = True  # or going ahead leads to a second one
    call_prior: float = CALL_PRIOR

    @property
    def calls(self) -> bool:
        return self.item.switch == NURSE

    def question(self, elsewhere: frozenset[str]) -> Question:
        """`elsewhere` is all that the listener could reach without it."""
        own = frozenset([self.item.id, *[NURSE] * self.calls])
        reaches = {
            Reply.GO_AHEAD: own,
            Reply.CONTROLS: CONTROL_IDS,
            Reply.HELP: frozenset([NURSE]),
            Reply.AGAIN: frozenset[str](),
        }
        taken = (reaches.get(reply, ()) for reply in self.replies.values())
        away = elsewhere.difference(*taken) | {CANCEL}
        options: list[Option | None] = [None] * self.slots
        for slot, reply in self.replies.items():
            label = self.item.label if self.is_help and reply is Reply.GO_AHEAD else _LABELS[reply]
            options[slot] = Option(label, self._prior(reply), reaches.get(reply, away))
        unsaid = Reply.AGAIN, Reply.HELP  # the listener knows these by rule
        return Question(
            tuple(options),
            intro=self._intro(),
            announce=tuple(slot for slot, reply in self.replies.items() if reply not in unsaid),
            error_factor=MOTION_ERROR_FACTOR if self.item.move else 1.0,
            idle_prior=PRESUME_NOTHING,
            moves=bool(self.item.move),
        )

    def _prior(self, reply: Reply) -> float:
        if not self.calls:
            return 1 / len(self.replies)
        if reply is Reply.GO_AHEAD:
            return self.call_prior
        return (1 - self.call_prior) / (len(self.replies) - 1)

    def _intro(self) -> str:
        if self.is_help:
            return tr("Help.")
        # A pair of sounds may be a spoken "yes" and "no", which must keep their sense.
        if self.slots == 2 and self.replies[0] is Reply.CANCEL:
            return tr("{choice}. Cancel that?", choice=self.item.label)
        return tr("{choice}?", choice=self.item.label)


def least_likely_first(evidence: Sequence[float], unused: Collection[int]) -> list[int]:
    """The slots that meant nothing, then the others; in each, the most spoken against first."""
    return sorted(range(len(evidence)), key=lambda slot: (slot not in unused, evidence[slot]))


def confirm(item: Item, chosen: int, order: Sequence[int]) -> Confirmation:
    """`order` is from `least_likely_first`."""
    slots, last = len(order), len(order) - 1
    if slots == 2:
        lingering = Reply.AGAIN if item.switch == NURSE else Reply.CANCEL
        # Here the way to help also goes ahead, so a move is confirmed on each sound in turn.
        replies = {1 - chosen: Reply.GO_AHEAD, chosen: lingering}
        return Confirmation(item, replies, slots, is_last=not item.move)
    free = [slot for slot in order if slot not in (chosen, last)]
    if item.switch == NURSE:
        replies = dict(zip(free, (Reply.GO_AHEAD, Reply.CANCEL), strict=False))
        return Confirmation(item, replies | dict.fromkeys((chosen, last), Reply.AGAIN), slots)
    return Confirmation(
        item, {free[0]: Reply.GO_AHEAD, last: Reply.HELP, chosen: Reply.CANCEL}, slots
    )


def confirm_again(first: Confirmation) -> Confirmation:
    swapped = {1 - slot: reply for slot, reply in first.replies.items()}
    return Confirmation(first.item, swapped, first.slots)


def offer_help(call: Item, order: Sequence[int], call_prior: float) -> Confirmation:
    last = len(order) - 1
    free = [slot for slot in order if slot != last]
    replies = dict(zip(free, (Reply.GO_AHEAD, Reply.CARRY_ON, Reply.CONTROLS), strict=False))
    # Of two sounds the last must lead on. Counting on brings the offer round again.
    replies[last] = Reply.AGAIN if Reply.CARRY_ON in replies.values() else Reply.CARRY_ON
    return Confirmation(call, replies, len(order), is_help=True, call_prior=call_prior)
