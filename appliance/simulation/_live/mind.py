"""What the live demo's listener wants to say. The visitor may change it at any moment."""

from itertools import cycle
from typing import Any

from appliance.errors import ApplianceError
from appliance.menus._enquiry import Enquiry
from appliance.menus.question import Question
from appliance.menus.tree import Item
from appliance.session.session import Session
from appliance.session.view import State
from appliance.simulation.intent import Answers, Intent, Speller
from sabci._text import tr, verbatim

_UNPROMPTED = ("thirst", "position", "pain")  # for a visitor who only presses Start
_UNPROMPTED_TEXT = "hello"
_WISHES_SHOWN = 7  # more would push the evidence off a phone's screen


class Mind:
    """Only the daemon's loop may call it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._wish: str | None = None  # an item's id, or a text to spell
        self._is_told = False  # the visitor has chosen since the last Stop, be it nothing
        self._intent: Intent | None = None
        self._last_wish = ""
        self._statements = 0
        self._was_on = False
        self._enquiry: Enquiry | None = None
        self._answer: str | None = None
        self._question: Question | None = None
        self._slot: int | None = None
        self._turns = cycle(range(len(_UNPROMPTED)))

    def status(self) -> dict[str, Any]:
        setup, question = self._session.setup, self._question
        option = None if question is None or self._slot is None else question.options[self._slot]
        shown = self._items()[:_WISHES_SHOWN]
        return {
            "wishes": [{"id": id_, "label": one.say or one.label} for id_, one in shown],
            "wish": self._answer if self._enquiry else self._wish,
            "attending": option and option.label,
            "spells": bool(setup and setup.dialogue.root.spells),
        }

    def tell(self, wish: object) -> str:
        """Raises ApplianceError for what the listener could not say."""
        if not isinstance(wish, str | None):
            raise ApplianceError(f"A wish is an item's id or a text, not {wish!r}.")
        self._follow_the_box()
        wish = (wish or "").strip() or None
        if self._enquiry and (wish is None or wish in self._enquiry.choices):
            self._answer, self._question = wish, None
        else:
            self._want(wish)
            self._is_told = True
        if wish is None:
            return tr("The listener has nothing to say.")
        item = dict(self._items()).get(wish)
        words = (item.say or item.label) if item else verbatim(wish)
        return tr("The listener wants to say: {words}", words=words)

    def attend(self) -> str | None:
        """The sound that the listener means to count just now."""
        self._follow_the_box()
        view, setup = self._session.view, self._session.setup
        if view.question is not self._question:
            self._question, self._slot = view.question, self._choose(view.question)
        if view.cue and view.state != State.RESTING:
            return view.cue
        return None if self._slot is None or setup is None else setup.stimuli.names[self._slot]

    def _follow_the_box(self) -> None:
        context, is_on = self._session.context, self._session.watch.on
        if context.statements != self._statements:
            self._statements = context.statements
            if isinstance(self._intent, Answers) and not self._enquiry:
                self._last_wish = self._wish or ""
                self._want(None)
        if context.enquiry is not self._enquiry:
            self._enquiry = context.enquiry
            choices = context.enquiry.choices if context.enquiry else (None,)
            self._answer = choices[context.rng.integers(len(choices))]
        if is_on and not self._was_on and not self._is_told and self._wish is None:
            self._want(self._unprompted())
        self._is_told &= is_on or not self._was_on
        self._was_on = is_on

    def _choose(self, question: Question | None) -> int | None:
        setup = self._session.setup
        if question is None or setup is None:
            return None
        intent = Answers(filter(None, [self._answer])) if self._enquiry else self._intent
        slot = intent.wanted_slot(setup.dialogue, question) if intent else None
        if slot is None and not self._enquiry:
            self._wish = self._intent = None
        return slot

    def _want(self, wish: str | None) -> None:
        setup, intent = self._session.setup, None
        if wish is not None and setup is not None:
            intent = self._answers(wish) if wish in dict(self._items()) else Speller(wish)
            if isinstance(intent, Speller):
                intent.target(setup.dialogue)  # refuses what cannot be spelt
        self._wish, self._intent, self._question, self._slot = wish, intent, None, None

    def _answers(self, wish: str) -> Answers:
        answers = Answers([self._last_wish, wish])
        answers.selected.append(self._last_wish)  # saying the same again takes a detour
        return answers

    def _unprompted(self) -> str:
        items = dict(self._items())
        usual = _UNPROMPTED[next(self._turns)]
        return usual if usual in items else next(iter(items), _UNPROMPTED_TEXT)

    def _items(self) -> list[tuple[str, Item]]:
        """No moves, since nobody is there to arm the chair."""
        setup = self._session.setup
        items = setup.dialogue.root.walk() if setup else ()
        return list({one.id: one for one in items if not (one.opens or one.move)}.items())
