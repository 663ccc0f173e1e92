"""Putting questions to the listener, and carrying out their answers."""

import math
from dataclasses import replace
from functools import partial

from appliance.menus.question import Outcome, Question, used_slots
from appliance.session.actions import Decided, Emit, RecordNote, _ChangeVolume, _Prepare, _Said
from appliance.session.activities import _fit
from appliance.session.activities._terms import meets_the_bound, terms_for
from appliance.session.activities.electrodes import ElectrodeWatch, signal_is_usable
from appliance.session.activities.trial import _hear, give_example
from appliance.session.context import Context, Script
from appliance.session.view import State
from models.box._judge import Terms
from models.box._listener.patience import trials_before_rest, usual_rounds
from sabci._text import tr, verbatim

AFTER_EXAMPLE_S = 0.3
REMIND_AFTER_S = 20.0
LET_GO_BELOW = -math.log(50)  # evidence that the listener has stopped counting a sound
LONGEST_LINGERING_S = 120.0
CAREGIVER_SPEAKS_S = 50.0  # the box does not listen meanwhile, so under the minute of the alarm
KNOWS_YES_NO_S = 600.0  # after an answer, the next question goes without their sounds for so long
UNDER_WAY = 0.5  # the probability from which a trial is the listener's, and is not interrupted
LISTENING = tr("Listening for an answer.")


class Talk:
    def __init__(self, context: Context, electrodes: ElectrodeWatch) -> None:
        self.skips_announcement = False  # once, for a listener who has just heard it
        self.unanswered = 0
        self._context = context
        self._electrodes = electrodes
        self._steps_in_a_row = 0
        self._said_s = context.now_s  # when the listener last did more than go on counting
        self._trial_to_review: dict[str, tuple[object, int]] = {}  # with its run, by verdict
        self._reminded = False

    def until_idle(self) -> Script[None]:
        """Until nobody answers, or the box is sent to rest."""
        context, dialogue = self._context, self._context.setup.dialogue
        assert context.setup.model is not None
        patience = context.settings.rest_after_trials
        patience = patience or trials_before_rest(context.setup.model.metadata.calibration)
        self.unanswered, self._said_s = 0, context.now_s
        while not context.standing.resting:
            if context.enquiry and not dialogue.in_the_middle:
                yield from self.enquire()
                self.unanswered = min(self.unanswered, patience - 1)
                continue
            is_over = self.unanswered >= patience or context.model_takes_over
            if is_over and not dialogue.in_the_middle:
                return
            if (yield from self._put_question()) and self._has_lingered:
                return

    def offer_help(self) -> Script[bool]:
        """The last sound was chosen where nothing else could be. True if that was meant."""
        context, dialogue = self._context, self._context.setup.dialogue
        names, evidence = context.setup.stimuli.names, context.judge.evidence()
        dialogue.offer_help([evidence[name] for name in names])
        dialogue.hold(len(names) - 1, "")  # the sound that woke the box says nothing by itself
        self.unanswered, self._said_s = 0, context.now_s
        return (yield from self.see_through())

    def see_through(self) -> Script[bool]:
        """Finish a confirmation, or the offer of help. True if it was answered."""
        dialogue = self._context.setup.dialogue
        while dialogue.in_the_middle:
            yield from self._put_question()
            if self._has_lingered:
                dialogue.interrupt()
                return False
        return not self.unanswered

    def enquire(self) -> Script[None]:
        """Put the caregiver's question, and take one answer or none."""
        context, dialogue = self._context, self._context.setup.dialogue
        enquiry = context.enquiry
        assert enquiry is not None
        if _fit.bar(context):  # the model has failed, or changed, since the question came
            return context.drop_enquiry()
        if enquiry.stage in ("queued", "waiting") and not enquiry.speak:
            enquiry.stage = "waiting"
            if not (yield from context.unless(lambda: not context.enquiry, self._await_asking())):
                return context.drop_enquiry()
        if enquiry.stage in ("queued", "waiting"):
            enquiry.stage = "asking"
            context.do(_Said("question", verbatim(enquiry.text)))
        self.unanswered, self._said_s = 0, context.now_s
        dialogue.put(enquiry)
        answered_s, dialogue.yes_no_answered_s = dialogue.yes_no_answered_s, None
        is_fresh = answered_s is not None and context.now_s - answered_s < KNOWS_YES_NO_S
        self.skips_announcement = is_fresh and enquiry.is_yes_no
        context.view.show(State.SELECTING, LISTENING)
        if enquiry.speak:
            yield from context.say(verbatim(enquiry.text), role="notice")
        while dialogue.enquiry is enquiry and not context.standing.resting:
            yield from self._put_question()
            if self._has_lingered:
                break
        if context.enquiry is enquiry:
            context.drop_enquiry()
            yield from context.say(tr("No answer."), role="notice")
        elif not enquiry.is_answered:
            yield from context.say(tr("The question is withdrawn."))

    def prepare(self) -> Script[None]:
        """Have another thread do what would hold up the next question."""
        if work := self._context.setup.dialogue.preparation:
            done: list[object] = []
            self._context.do(_Prepare(lambda: done.append(work())))
            while not done:
                yield

    @property
    def _has_lingered(self) -> bool:
        return self._context.now_s - self._said_s > LONGEST_LINGERING_S and not self.unanswered

    def _await_asking(self) -> Script[bool]:
        context = self._context
        context.view.show(State.SELECTING, tr("Say your question, then press Answer."))
        context.quiet_until_s = context.now_s + CAREGIVER_SPEAKS_S
        press = yield from context.wait_for_press("answer", CAREGIVER_SPEAKS_S)
        if press is None:
            context.notify(tr("Answer was not pressed, so I have dropped the question."))
        return press is not None

    def _put_question(self) -> Script[bool]:
        """One trial. True if it gave a choice."""
        context, view, dialogue = self._context, self._context.view, self._context.setup.dialogue
        view.show(State.SELECTING, LISTENING)
        context.urgent = False
        yield from self._electrodes.between_trials()
        if not dialogue.in_the_middle:
            context.adopt_menu()
        yield from self.prepare()
        question = dialogue.question(self._armed_throughout)
        context.was_disarmed = False
        terms = terms_for(context, question, self._steps_in_a_row, self.unanswered)
        gives_way = partial(self._gives_way, dialogue.enquiry, context.standing.resting)
        decided = yield from context.unless(gives_way, self._ask(question, terms))
        view.question = None
        if decided is None:
            return False
        if dialogue.enquiry and not dialogue.in_the_middle:
            decided = replace(decided, question=verbatim(dialogue.enquiry.text))
        is_sure = meets_the_bound(terms, decided.confidence)
        if decided.stimulus is None or not (is_sure or dialogue.is_study):
            self._take_silence()
            context.do(replace(decided, stimulus=None, label=None))
            self._steps_in_a_row = 0
            self.unanswered += context.hindrance is None  # or the silence is the box's own
            return False
        yield from self._take(decided, is_sure, is_fixed=bool(terms.rule.fixed_rounds))
        return True

    def _take_silence(self) -> None:
        context, dialogue = self._context, self._context.setup.dialogue
        if dialogue.in_the_middle and not signal_is_usable(context):
            dialogue.go_on_after_a_fault()
            return
        if dialogue.offers_help:
            context.benefit_of_doubt.withdraw(context.now_s)
        dialogue.abstain()

    def _gives_way(self, enquiry: object, was_resting: bool) -> bool:
        context, dialogue = self._context, self._context.setup.dialogue
        if dialogue.enquiry is not enquiry or context.urgent:
            return True
        if dialogue.in_the_middle:
            return False
        is_idle = max(context.view.probabilities.values(), default=0) < UNDER_WAY
        is_asked = context.enquiry is not None and enquiry is None
        return (is_asked and is_idle) or context.standing.resting > was_resting

    def _ask(self, question: Question, terms: Terms) -> Script[Decided]:
        context, names = self._context, self._context.setup.stimuli.names
        options = zip(names, question.options, strict=True)
        labels = {name: option.label for name, option in options if option}
        context.view.question, context.view.labels = question, labels
        announced = () if self.skips_announcement else question.announce
        self.skips_announcement, self._reminded = False, bool(announced)
        yield from context.say(question.intro)
        yield from self._announce(question, announced)
        return (yield from _hear(context, labels, terms, partial(self._aside, question, terms)))

    def _announce(self, question: Question, slots: tuple[int, ...]) -> Script[None]:
        context = self._context
        for slot in slots:
            option = question.options[slot]
            assert option is not None
            yield from context.say(option.label)
            yield from give_example(context, context.setup.stimuli.names[slot])
            yield from context.wait(AFTER_EXAMPLE_S)

    def _aside(self, question: Question, terms: Terms, seconds: float) -> Script[None] | None:
        """Gives the meanings again in a trial that is long for this listener and leads nowhere."""
        context, setup = self._context, self._context.setup
        held = setup.dialogue.held_slot
        if held is not None and context.judge.evidence()[setup.stimuli.names[held]] < LET_GO_BELOW:
            setup.dialogue.let_go()
        if self._reminded or terms.rule.fixed_rounds or seconds < REMIND_AFTER_S:
            return None
        assert setup.model is not None
        round_s = len(setup.stimuli.names) * setup.stimuli.spacing_s
        usual_s = usual_rounds(setup.model.metadata.calibration) * round_s
        if seconds < 1.5 * usual_s or max(context.view.probabilities.values()) > UNDER_WAY:
            return None
        self._reminded = True
        return self._announce(question, used_slots(question.options))

    @property
    def _armed_throughout(self) -> bool:
        """Disarming, however briefly, withdraws a move that has been asked for."""
        return self._context.armed and not self._context.was_disarmed

    def _take(self, decided: Decided, is_sure: bool, *, is_fixed: bool) -> Script[None]:
        context, dialogue = self._context, self._context.setup.dialogue
        names, evidence = context.setup.stimuli.names, context.judge.evidence()
        slot, text = names.index(str(decided.stimulus)), dialogue.text
        is_doubted, is_reply = context.judge.doubts(names[slot]), decided.question is not None
        if dialogue.held_slot != slot and (
            is_doubted or (is_fixed and dialogue.closes_a_switch(slot))
        ):
            dialogue.hold(slot, "")  # what it would say is confirmed first
        if dialogue.offers_help and slot != len(names) - 1:
            context.benefit_of_doubt.renew()
        outcome = dialogue.choose(
            slot,
            [context.view.probabilities.get(name, 0.0) for name in names],
            self._armed_throughout,
            [evidence[name] for name in names],
        )
        if not is_sure:  # a study learns the best guess from the decision; nobody else does
            outcome = Outcome()
        # A caregiver's choice may happen to be called as a switch is.
        is_free_text = is_reply and outcome.answer not in ("yes", "no")
        for command in outcome.commands:
            context.do(Emit(command, decided.question, on_pins=not (is_fixed or is_free_text)))
        context.do(decided)
        self._review(decided.trial, outcome, wrote=dialogue.text != text)
        self.unanswered = 0
        self._steps_in_a_row = 0 if outcome.aloud or outcome.lingers else self._steps_in_a_row + 1
        if not outcome.lingers:
            self._said_s = context.now_s
        if outcome.answer and outcome.aloud:
            dialogue.hold(slot, outcome.answer)
            self._note_words(outcome, decided.question)
        elif outcome.aloud:
            dialogue.hold(slot, outcome.say)
            context.note_statement(outcome.say)
        if outcome.control:
            dialogue.hold(slot, "")
            yield from self._obey(outcome.control)
        yield from context.say(outcome.say, role="statement" if outcome.aloud else "prompt")

    def _note_words(self, outcome: Outcome, question: str | None) -> None:
        context = self._context
        if question is None:
            return context.note_statement(outcome.say)
        if context.enquiry and context.enquiry.is_yes_no and not context.enquiry.twice:
            context.setup.dialogue.yes_no_answered_s = context.now_s
        context.enquiry, context.last_statement = None, outcome.say
        context.view.said.append(outcome.say)
        context.do(_Said("answer", outcome.say, question, outcome.answer))

    def _review(self, trial: int, outcome: Outcome, *, wrote: bool) -> None:
        """Log what a later choice says of an earlier one, for training."""
        context, earlier = self._context, self._trial_to_review
        verdict = "withdrawn" if outcome.control == "wrong" else outcome.verdict
        run, reviewed = earlier.pop(verdict or "", (None, 0))
        if run is context.eeg.run_id:
            told = "undone" if verdict == "withdrawn" else verdict
            context.do(RecordNote("review", {"trial": reviewed, "verdict": told}))
        this = context.eeg.run_id, trial
        if not outcome.lingers:
            earlier["confirmed"] = earlier["cancelled"] = this
        if wrote and verdict != "undone":
            earlier["undone"] = this
        if outcome.aloud:
            earlier["withdrawn"] = this

    def _obey(self, control: str) -> Script[None]:
        context = self._context
        match control:
            case "rest" | "night":
                context.standing.resting = True
                if control == "night":
                    context.set_night(True)
            case "louder" | "softer":
                context.do(_ChangeVolume(control == "louder"))
                yield from context.say(tr("Louder.") if control == "louder" else tr("Softer."))
            case "wrong" if not _fit.bar(context):
                last, context.last_statement = context.last_statement, None
                words = tr("What I said last was wrong.")
                if last:
                    words = tr("That was wrong. I take back: {words}", words=last)
                context.view.said.append(words)
                context.do(_Said("withdrawn", last))
                yield from context.say(words, role="statement")
