"""How likely each key is to come next, and which words are worth suggesting."""

from collections import Counter, defaultdict
from collections.abc import Callable
from heapq import nlargest
from typing import Protocol

from appliance.menus.speller import keys
from appliance.menus.speller.english import SENTENCE_END, English, load_english
from appliance.menus.speller.notebook import Notebook
from appliance.menus.speller.own_words import OwnWords, words_of

UNKNOWN_WORD = 0.02  # the chance of a word that neither the model nor the listener has used
UNKNOWN_PER_LETTER = 1 / 15  # what each letter typed leaves of that chance
PASSED_OVER = 0.05  # what is left of a word that was suggested, and not taken
WORTH_SAYING = 0.02  # a less likely suggestion takes longer to say than it saves
USUAL_ENDING = 0.15  # the share of words that end a sentence
_USED_AGAIN = 0.5  # the chance that a text which begins like earlier sentences is one of them
_USED_AGAIN_UNBEGUN = 0.2


class Predictor(Protocol):
    def weights(self, text: str) -> dict[str, float]:
        """Weights of the keys that may follow `text`. Suggested words come likeliest first."""


def make_predictor(letters: str, language: str, notebook: Notebook, uniform: bool) -> Predictor:
    if uniform:
        return _Uniform(letters)
    return _WordPredictor(letters, load_english() if _is_english(language) else None, notebook)


def _preparation(language: str) -> Callable[[], object] | None:
    loaded = load_english.cache_info().currsize
    return load_english if _is_english(language) and not loaded else None


def _is_english(language: str) -> bool:
    return language.lower().replace("_", "-").partition("-")[0] == "en"


class _Uniform:
    """The baseline: no letter is likelier than another, so no word can be suggested."""

    def __init__(self, letters: str) -> None:
        self._keys = [*letters, keys.SPACE, keys.SPEAK]

    def weights(self, text: str) -> dict[str, float]:
        return dict.fromkeys(self._keys, 1.0)


class _WordPredictor:
    def __init__(self, letters: str, english: English | None, notebook: Notebook) -> None:
        self._letters = letters
        self._english = english
        self._notebook = notebook
        self._learnt_from: tuple[str, ...] = ()
        self._own_words = OwnWords(())
        self._suggested: dict[str, list[str]] = {}  # by the text they followed

    def weights(self, text: str) -> dict[str, float]:
        if text[-1:].isdigit():
            return {keys.SPACE: 0.4, keys.SPEAK: 0.1} | dict.fromkeys(keys.DIGITS, 0.05)
        prefix = keys.unfinished_word(text)
        history = words_of(text.removesuffix(prefix))
        words = self._completions(prefix, history)
        words |= self._sentence_ends(text, prefix, sum(words.values()) + self._unknown(prefix))
        suggested = self._suggest(text, prefix, words)
        weights = defaultdict(float, {keys.WORD + word: words.pop(word) for word in suggested})
        unknown = self._unknown(prefix)
        ends_here = words.pop(prefix, 0.0) + (unknown / 4 if prefix else 0.0)
        for word, probability in words.items():
            weights[word[len(prefix)]] += probability
        for letter in self._letters:
            weights[letter] += unknown / len(self._letters)
        if prefix:
            ending = self._ending([*history, prefix])
            weights[keys.SPACE] = ends_here * (1 - ending)
            weights[keys.SPEAK] = ends_here * ending
        else:
            weights[keys.SPEAK] = self._ending(history)
        if text.strip() in self._notebook.sentences:
            weights[keys.SPEAK] += sum(weights.values())
        return weights

    def _sentence_ends(self, text: str, prefix: str, others: float) -> dict[str, float]:
        """The rest of each earlier sentence that begins so, weighed against `others`."""
        start = len(text) - len(prefix)
        ends = Counter(each[start:] for each in self._notebook.sentences if each.startswith(text))
        share = _USED_AGAIN if text else _USED_AGAIN_UNBEGUN
        each_use = others * share / (1 - share) / max(ends.total(), 1)
        longer = (end for end in ends if keys.SPACE in end and end[0].isalpha())
        return {end: ends[end] * each_use for end in longer}

    def _suggest(self, text: str, prefix: str, words: dict[str, float]) -> list[str]:
        """Pick from `words`, and lower those that were suggested earlier in this word."""
        earlier = [text[:-back] for back in range(1, len(prefix) + 1)]
        self._suggested = {before: self._suggested.get(before, []) for before in earlier}
        passed_over = {word for suggested in self._suggested.values() for word in suggested}
        for word in words.keys() & passed_over:
            words[word] *= PASSED_OVER
        least = WORTH_SAYING * (sum(words.values()) + self._unknown(prefix))
        likely = [word for word, probability in words.items() if probability > least]
        fresh = [word for word in likely if word != prefix and word not in passed_over]
        self._suggested[text] = nlargest(keys.WORD_PLACES, fresh, key=words.__getitem__)
        return self._suggested[text]

    def _completions(self, prefix: str, history: list[str]) -> dict[str, float]:
        if self._learnt_from is not self._notebook.sentences:
            self._learnt_from = self._notebook.sentences
            self._own_words = OwnWords(self._learnt_from)
        general = self._english.completions(prefix, history) if self._english else {}
        return self._own_words.blend(general, prefix, history[-1])

    def _unknown(self, prefix: str) -> float:
        chance = UNKNOWN_WORD if self._english else 0.5
        return chance * UNKNOWN_PER_LETTER ** min(len(prefix), 20)

    def _ending(self, history: list[str]) -> float:
        if not self._english:
            return USUAL_ENDING
        # The model was made from longer sentences than anyone spells.
        return (self._english.probability(SENTENCE_END, history) + USUAL_ENDING) / 2
