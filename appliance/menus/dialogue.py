"""Which question comes next, and what an answer does.

A confirmation comes before a caregiver's question, and that before the listener's place in the
menus. In all of them, counting the last sound for long enough brings the offer of help.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from appliance.errors import ApplianceError
from appliance.menus import _confirmation
from appliance.menus._confirmation import MOTION_ERROR_FACTOR, Confirmation, Reply
from appliance.menus._controls import (
    CANCEL,
    CONTROL_IDS,
    CONTROLS,
    FEWEST_SLOTS_FOR_CONTROLS,
    call_of,
)
from appliance.menus._enquiry import Enquiry
from appliance.menus._place import Place
from appliance.menus.loader import SOUNDS, _shipped_name, load_menu
from appliance.menus.pages import Turn
from appliance.menus.question import Option, Outcome, Question, _sentence, used_slots
from appliance.menus.speller.keys import LEAVE
from appliance.menus.speller.notebook import Notebook, Save
from appliance.menus.speller.prediction import _preparation, make_predictor
from appliance.menus.speller.speller import Speller
from appliance.menus.tree import Item, Menu
from appliance.storage.files import write_json
from appliance.storage.profiles import Profile
from firmware_bridge.outputs.command import NURSE, Command
from sabci._text import tr

__all__ = ["CANCEL", "MOTION_ERROR_FACTOR", "NOT_ARMED", "Dialogue"]

NOT_ARMED = tr("The chair is not armed. Please arm it if I may drive.")
_HELP_PRIOR = 0.1  # where the last sound means nothing else
_INSISTING_PRIOR = 0.5  # of the last sound, just after it was chosen
_STUDY_RUN_ODDS = 200  # against a study's random targets bringing the offer of help


class Dialogue:
    """Plain logic, with no clock and no thread. `armed` is the caregiver's arming switch."""

    def __init__(
        self,
        menu: str | Path,
        slots: int,
        profile: Profile | None,
        *,
        language: str = "en",
        uniform_prior: bool = False,
        save: Save = write_json,
        letter_words: bool = False,
    ) -> None:
        if slots < 2:
            raise ApplianceError("A menu needs at least two sounds. Add one to the preset.")
        self.root = load_menu(menu, slots, language)
        # Each sound is an answer, as often as it is chosen.
        self.is_study = _shipped_name(str(menu)) == SOUNDS
        self.enquiry: Enquiry | None = None
        self.yes_no_answered_s: float | None = None  # kept by the session, for this listener
        self._slots = slots
        self._language = language
        self._uniform_prior = uniform_prior
        self._letter_words = letter_words
        self._notebook = Notebook(profile.folder if profile and self.root.spells else None, save)
        self._place = Place(self.root, slots, all_answer=self.is_study)
        self._speller: Speller | None = None
        self._pending: Confirmation | None = None
        self._second_chance = False  # a call that goes unconfirmed is offered once more
        self._explained: set[tuple[tuple[str, ...], int]] = set()  # by path and page
        self._arrived = True
        self._lasts_in_a_row = 0
        self._held: tuple[int, str] | None = None  # a slot, and the item that it has just said
        self._holds_next = False

    @property
    def text(self) -> str:
        """The sentence being spelt, or the one just spoken."""
        return self._notebook.draft.text.rstrip()

    @property
    def speller(self) -> Speller | None:
        """The speller while it is open. Opening it loads the language model: see `preparation`."""
        letters = self._place.menu.letters
        if letters and not self._speller:
            predictor = make_predictor(letters, self._language, self._notebook, self._uniform_prior)
            can_leave = bool(self._place.path)
            self._speller = Speller(
                letters, self._slots, self._notebook, predictor, can_leave, self._letter_words
            )
        return self._speller if letters else None

    @property
    def preparation(self) -> Callable[[], object] | None:
        """Slow work that the next question would do, which another thread may do first."""
        spelling = self._place.menu.letters and not self._uniform_prior
        return _preparation(self._language) if spelling else None

    @property
    def path(self) -> tuple[str, ...]:
        """The ids that lead to the listener's menu, for `go_to`."""
        return self._place.path[: -1 if self._place.in_controls else None]

    @property
    def in_the_middle(self) -> bool:
        """Whether the listener is confirming something, or working their controls."""
        return self._pending is not None or self._place.in_controls

    @property
    def offers_help(self) -> bool:
        return self._pending is not None and self._pending.is_help

    @property
    def is_finding_the_way(self) -> bool:
        """Whether the listener is in a menu from which a step leads to another one."""
        place = self._place
        opens = any(item.opens for item in place.menu.items)
        return not (place.menu.letters or self.enquiry) and bool(place.path or opens)

    @property
    def held_slot(self) -> int | None:
        """The sound that `hold` has kept from saying the same again."""
        return self._held and self._held[0]

    @property
    def has_just_answered(self) -> bool:
        return bool(self._held and self._held[1])

    def go_to(self, path: Sequence[str], root: Menu | None = None) -> None:
        """Stand where `path` leads, in a new tree of menus if one is given."""
        if root:  # the places may have changed on any page
            self.root = self._place.root = root
            self._explained.clear()
        self._place.go_to(path)
        self._pending = self._speller = None
        self._explain_again()

    def question(self, armed: bool) -> Question:
        if self._pending and self._pending.item.move and not armed:
            self.abstain()
        question = self._with_help(self._own_question())
        if self._pending:
            reaches = (option.reaches for option in question.options if option)
            return self._pending.question(frozenset().union(*reaches))
        return question

    def choose(
        self,
        slot: int,
        posterior: Sequence[float],
        armed: bool,
        evidence: Sequence[float] | None = None,
    ) -> Outcome:
        """Take the answer to the last question. `posterior` has a probability for each slot.

        `evidence` is the trial's for each slot, free of the priors.
        """
        own = self._own_question().options
        unused = [each for each, option in enumerate(own) if not option]
        order = _confirmation.least_likely_first(evidence or posterior, unused)
        if slot != self.held_slot:
            self._held = (slot, "") if self._holds_next and not self._pending else None
        self._holds_next, is_last = False, slot == self._slots - 1
        self._lasts_in_a_row = self._lasts_in_a_row + 1 if is_last else 0
        if self._pending:
            return self._reply(self._pending, slot, posterior[slot], armed, order)
        if is_last and (own[slot] is None or self._entry(slot) is Turn.HELP):
            self._offer_help(order)
            return Outcome()
        outcome = self._choose_own(slot, posterior, armed, order)
        # Where the last sound is also an answer, or the only way on, it must insist for longer.
        needed = 3 if outcome.answer or outcome.lingers else 4 if self._slots == 2 else 2
        if self.is_study:
            needed = max(needed, math.ceil(math.log(_STUDY_RUN_ODDS, self._slots)))
        if self._lasts_in_a_row >= needed and not (self._pending and self._pending.calls):
            self._offer_help(order)
        return outcome

    def offer_help(self, evidence: Sequence[float]) -> None:
        """The last sound was chosen where it alone had a meaning, as at rest."""
        order = _confirmation.least_likely_first(evidence, ())
        self._offer_help(order, _confirmation.CALL_PRIOR_ON_WAKING)

    def put(self, enquiry: Enquiry) -> None:
        """A new question: the same answer as to the last is neither counting on nor insisting."""
        self.enquiry, self._lasts_in_a_row = enquiry, 0
        self.let_go()

    def hold(self, slot: int, item_id: str) -> None:
        """`slot` has just said this. Until `let_go` or another sound, it says no more by itself."""
        if not self.is_study:
            self._held = slot, item_id

    def let_go(self) -> None:
        self._held, self._holds_next = None, False

    def change_subject(self) -> None:
        """The question went away unanswered, and the listener may still be counting for it."""
        self._explain_again()
        self._holds_next = not self.is_study

    def go_on_after_a_fault(self) -> bool:
        """Only a call is still to be confirmed. True if the listener needs no explanation."""
        if not self.in_the_middle:
            return True
        if not (self._pending and self._pending.calls):
            self.interrupt()
            self.change_subject()
        return False

    def abstain(self) -> None:
        """Nothing was chosen. The listener may have lost the thread, so the box explains again."""
        self.let_go()
        if self._pending and self._pending.calls and self._second_chance:
            self._second_chance = False
            return
        if self.enquiry and not self.in_the_middle:
            self.enquiry.stage, self.enquiry = "over", None
        self.interrupt()
        self._explain_again()

    def interrupt(self) -> None:
        """Drop whatever was about to be confirmed."""
        self._pending = None
        self.let_go()
        if self._place.in_controls:
            self._go_back()

    def reset(self) -> None:
        """After Stop, a fault or a rest: keep the menu and the text, but leave the wheelchair."""
        self.interrupt()
        self._place.leave_the_chair()
        self._place.page_index = self._lasts_in_a_row = 0
        self._explained.clear()
        self._arrived = True
        if self._speller:
            self._speller.reset()

    def closes_a_switch(self, slot: int) -> bool:
        entry = None if self._pending else self._entry(slot)
        return isinstance(entry, Item) and entry.switch is not None

    def _explain_again(self) -> None:
        self._explained.discard((self._place.path, self._place.page_index))
        self._arrived = True
        if self._speller:
            self._speller.abstain()

    @property
    def _asking(self) -> Enquiry | None:
        return None if self._place.in_controls else self.enquiry

    def _entry(self, slot: int) -> Item | Turn | None:
        return None if self._asking or self._place.menu.letters else self._place.page[slot]

    def _own_question(self) -> Question:
        if self._asking:
            return self._asking.question()
        if speller := self.speller:
            return speller.question()
        place = self._place
        options = place.options()
        explained = (place.path, place.page_index) in self._explained
        named = self._arrived and not place.page_index
        return Question(
            options,
            _sentence(place.menu.title) if named else "",
            () if explained else used_slots(options),
            steps=tuple(slot for slot, entry in enumerate(place.page) if _is_step(entry)),
        )

    def _with_help(self, question: Question) -> Question:
        """Only the last sound, and the call itself where it is on offer, lead to the nurse."""
        behind_help = {NURSE, call_of(self.root).id}
        if self._slots >= FEWEST_SLOTS_FOR_CONTROLS and not self._place.in_controls:
            behind_help |= CONTROL_IDS
        *others, last = question.options
        own_prior = last.prior if last else 0.0
        prior = own_prior or _HELP_PRIOR
        if self._lasts_in_a_row and self._slots - 1 in question.steps and not self._speller:
            prior = max(prior, _INSISTING_PRIOR)
        share = (1 - prior) / (1 - own_prior) if prior > own_prior else 1.0
        options = [
            option and Option(option.label, option.prior * share, self._own_reach(slot, option))
            for slot, option in enumerate(others)
        ]
        last = last or Option(tr("help"), prior)
        last = Option(last.label, prior, last.reaches | behind_help)
        return replace(question, options=(*options, last))

    def _own_reach(self, slot: int, option: Option) -> frozenset[str]:
        entry = self._entry(slot)
        if isinstance(entry, Item) and entry.switch == NURSE:
            return option.reaches | {NURSE}
        answers = self._asking or (isinstance(entry, Item) and not entry.opens)
        return option.reaches if answers else option.reaches - {call_of(self.root).id}

    def _choose_own(
        self, slot: int, posterior: Sequence[float], armed: bool, order: list[int]
    ) -> Outcome:
        if enquiry := self._asking:
            if self.has_just_answered:  # it has confirmed a call
                return Outcome(lingers=True)
            outcome = enquiry.choose(slot, posterior[slot])
            if enquiry.stage == "over":
                self.enquiry, self._arrived = None, True
            return outcome
        if speller := self.speller:
            outcome = speller.choose(slot, posterior)
            return self._go_back() if outcome.answer == LEAVE else outcome
        return self._choose_on_page(slot, posterior[slot], armed, order)

    def _choose_on_page(
        self, slot: int, confidence: float, armed: bool, order: list[int]
    ) -> Outcome:
        place = self._place
        entry = place.page[slot]
        if entry is None:
            return Outcome()
        self._explained.add((place.path, place.page_index))
        self._arrived = False
        if entry is Turn.BACK:
            return self._go_back()
        if not isinstance(entry, Item):
            place.turn()
            self._explain_again()
            return Outcome(tr("More."))
        if entry.opens:
            return self._open(entry)
        if place.in_controls:
            return self._control(entry)
        says = NOT_ARMED if entry.move and not armed else None if entry.confirm else entry.id
        if self._held == (slot, says):
            return Outcome(lingers=True)
        # A sound that is still being counted may mean something else by now.
        if (entry.confirm or self._held) and (armed or not entry.move):
            self._pending, self._second_chance = _confirmation.confirm(entry, slot, order), True
            return Outcome()
        return _carry_out(entry, confidence, armed)

    def _reply(
        self, pending: Confirmation, slot: int, confidence: float, armed: bool, order: list[int]
    ) -> Outcome:
        reply = pending.replies.get(slot, Reply.CANCEL)
        if reply is Reply.AGAIN:
            return Outcome(lingers=True)
        self._pending = None
        match reply:
            case Reply.GO_AHEAD if not pending.is_last:
                self._pending = _confirmation.confirm_again(pending)
            case Reply.GO_AHEAD:
                return replace(_carry_out(pending.item, confidence, armed), verdict="confirmed")
            case Reply.CONTROLS if not self._place.in_controls:
                self._open(CONTROLS)
            case Reply.HELP:
                self._offer_help(order)
            case Reply.CANCEL:
                return Outcome(tr("Cancelled."), verdict="cancelled")
        return Outcome()

    def _offer_help(self, order: list[int], call_prior: float = _confirmation.CALL_PRIOR) -> None:
        self._pending = _confirmation.offer_help(call_of(self.root), order, call_prior)
        self._second_chance = self._arrived = True
        self._lasts_in_a_row = 0

    def _control(self, item: Item) -> Outcome:
        self._go_back()
        if item.id == "repeat":
            self._explain_again()
        return Outcome(answer=item.id, control=item.id)

    def _open(self, item: Item) -> Outcome:
        self._place.open(item)
        self._arrived = True
        return Outcome()  # the next question opens with the menu's title

    def _go_back(self) -> Outcome:
        if not self._place.in_controls:
            self._speller = None
        self._place.back()
        self._arrived = True
        return Outcome(tr("Back."))


def _is_step(entry: Item | Turn | None) -> bool:
    """A choice that asks for a confirmation is none: both must meet the bound."""
    return isinstance(entry, Turn) or (entry is not None and entry.opens is not None)


def _carry_out(item: Item, confidence: float, armed: bool) -> Outcome:
    if item.move and not armed:
        return Outcome(NOT_ARMED, aloud=True)
    if item.move:
        # No "select" beside it: a device must not learn of a move that the outputs refuse.
        commands = [Command("move", item.move, item.say, confidence)]
    else:
        commands = [Command("select", item.id, item.say, confidence)]
    if item.switch:
        commands.append(Command("switch", item.switch, item.say, confidence))
    return Outcome(item.say, tuple(commands), item.id, aloud=True)
