"""The speller: narrow down to a key, press it, and be ready to take it back."""

from collections import deque
from collections.abc import Sequence

from appliance.menus.question import (
    PRESUME_NOTHING,
    Option,
    Outcome,
    Question,
    _sentence,
    used_slots,
)
from appliance.menus.speller import keys
from appliance.menus.speller._letter_words import with_word
from appliance.menus.speller.belief import Belief, first_belief, slot_priors, updated, with_share
from appliance.menus.speller.fixed_places import FixedPlaces
from appliance.menus.speller.halving import Halving
from appliance.menus.speller.layout import Layout, Step
from appliance.menus.speller.notebook import Draft, Notebook
from appliance.menus.speller.prediction import Predictor
from firmware_bridge.outputs.command import Command
from sabci._text import joined, tr, verbatim

SENTENCE = "sentence"  # the name under which a spoken text goes to the outputs
MOST_CHARACTERS = 500
UNDO_STEPS = 100
LEAST_UNDO = 0.02  # people also change their minds
WORDS_READ_BACK = 5


class Speller:
    def __init__(
        self,
        letters: str,
        slots: int,
        notebook: Notebook,
        predictor: Predictor,
        can_leave: bool,
        letter_words: bool = False,
    ) -> None:
        self.letters = letters
        self._notebook = notebook
        self._predictor = predictor
        self._can_leave = can_leave
        self._name = with_word if letter_words else keys.label
        self._layout: Layout = Halving(letters) if slots == 2 else FixedPlaces(letters, slots)
        self._earlier: deque[tuple[Draft, Belief]] = deque(maxlen=UNDO_STEPS)
        self._explained: set[str] = set()
        self._needs_bearings = True
        self._in_doubt = False
        self._presence = 0.0  # the probability that the last step had anyone attending
        self._belief = self._first_belief(LEAST_UNDO)

    @property
    def draft(self) -> Draft:
        return self._notebook.draft

    @property
    def suggestions(self) -> list[str]:
        return [keys.label(key) for key in self._belief if key.startswith(keys.WORD)]

    def question(self) -> Question:
        step = self._layout.step(self._belief)
        priors = slot_priors(self._belief, [offer.keys for offer in step.offers])
        options = tuple(
            Option(self._name(offer.key) if offer.key else offer.label, prior, offer.keys)
            if offer.keys
            else None
            for offer, prior in zip(step.offers, priors, strict=True)
        )
        explain = self._in_doubt or step.kind not in self._explained
        announce = used_slots(options) if explain else ()
        if self._in_doubt or self._may_speak(step):
            return Question(options, self._intro(step), announce, idle_prior=PRESUME_NOTHING)
        # The rule is looser for what can be taken back, by a listener who was there just now.
        tolerance = self._layout.tolerance
        presses = any(offer.keys and offer.key not in (None, keys.SPEAK) for offer in step.offers)
        factor = tolerance.writing_factor if presses else tolerance.narrowing_factor
        idle_prior = 1 - self._presence * (1 - tolerance.drifts_off)
        return Question(
            options, self._intro(step), announce, factor, idle_prior, used_slots(options)
        )

    def choose(self, slot: int, posterior: Sequence[float]) -> Outcome:
        step = self._layout.step(self._belief)
        offer = step.offers[slot]
        if not offer.keys:
            return Outcome()
        key = offer.key if offer.key != keys.SPEAK or self._may_speak(step) else None
        self._explained.add(step.kind)
        self._presence = min(sum(posterior), 1.0)
        self._needs_bearings = self._in_doubt = False
        self._belief = updated(self._belief, [offer.keys for offer in step.offers], posterior)
        if key is None:
            return Outcome(self._layout.follow(slot, self._belief))
        self._layout.restart()
        return self._press(key)

    def abstain(self) -> None:
        self._needs_bearings = self._in_doubt = True

    def reset(self) -> None:
        self._layout.restart()
        self._explained.clear()
        self._belief = self._first_belief(LEAST_UNDO)
        self.abstain()

    def _intro(self, step: Step) -> str:
        parts: list[str] = []
        if self._needs_bearings:
            latest = " ".join(self.draft.unspoken.split()[-WORDS_READ_BACK:])
            parts.append(tr("So far: {text}.", text=latest) if latest else tr("Speller."))
        if self.suggestions and (self._layout.at_start or self._needs_bearings):
            words = joined(self.suggestions, ", ")
            parts.append(tr("Words: {words}.", words=words) if parts else _sentence(words))
        return joined([*parts, step.reminder])

    def _may_speak(self, step: Step) -> bool:
        offered = any(offer.keys and offer.key == keys.SPEAK for offer in step.offers)
        return offered and self._belief[keys.SPEAK] > self._layout.tolerance.speaks_above

    def _press(self, key: str) -> Outcome:
        if key == keys.LEAVE:
            return Outcome(answer=keys.LEAVE)
        if key == keys.UNDO:
            return self._undo()
        before, confidence = self.draft, self._belief[key]
        self._earlier.append((before, with_share(self._belief, key, LEAST_UNDO)))
        if key == keys.SPEAK:
            outcome = self._speak(confidence)
        elif key == keys.CLEAR:
            self._notebook.write(Draft())
            outcome = Outcome(tr("Deleted."))
        else:
            text = keys.write(before.unspoken, key)
            self._notebook.write(Draft(text=text))
            written = verbatim(text.split()[-1]) if key == keys.SPACE else self._name(key)
            outcome = Outcome(_sentence(written))
        self._belief = self._first_belief(min(max(1 - confidence, LEAST_UNDO), 0.5))
        return outcome

    def _speak(self, confidence: float) -> Outcome:
        sentence = self.draft.text.strip()
        if not self.draft.spoken:
            self._notebook.learn(sentence)
            self._notebook.write(Draft(text=self.draft.text, spoken=True))
        command = Command("select", SENTENCE, sentence, confidence)
        return Outcome(verbatim(sentence), (command,), SENTENCE, aloud=True)

    def _undo(self) -> Outcome:
        """Go back to what was believed before the last key, now knowing that it was not that."""
        if self._earlier:
            draft, self._belief = self._earlier.pop()
            self._notebook.write(draft)
        else:  # the text is from before a restart, and goes a character at a time
            text = self.draft.text
            self._notebook.write(Draft(text=text if self.draft.spoken else text[:-1]))
            self._belief = self._first_belief(0.2)
        self._needs_bearings = True
        return Outcome(tr("Undone."), verdict="undone")

    def _first_belief(self, undo_share: float) -> Belief:
        weights = self._predictor.weights(self.draft.unspoken)
        if self.draft.spoken:
            weights.pop(keys.SPEAK, None)
        words = [key for key in weights if key.startswith(keys.WORD)]
        belief = first_belief(weights, self._available_keys(words))
        return with_share(belief, keys.UNDO, undo_share) if keys.UNDO in belief else belief

    def _available_keys(self, words: list[str]) -> list[str]:
        """Keys that would do nothing are left out."""
        text = self.draft.unspoken
        available = []
        if len(text) < MOST_CHARACTERS:
            available += [*words, *self.letters, *keys.DIGITS, *keys.SIGNS]
            if text[-1:].strip():
                available.append(keys.SPACE)
        if self.draft.text or self._earlier:
            available.append(keys.UNDO)
        if self.draft.text.strip():
            available += [keys.SPEAK, keys.CLEAR]
        if self._can_leave:
            available.append(keys.LEAVE)
        return available
