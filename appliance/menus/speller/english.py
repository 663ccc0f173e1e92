"""English words in context, from the trigram model that PocketSphinx ships."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

SENTENCE_START = "<s>"
SENTENCE_END = "</s>"
_NATS_PER_UNIT = math.log(1.0001)  # the base of PocketSphinx's logarithms
_RAREST = 1e-7
_CANDIDATES = 3000  # scored for each key; the rarer words of so short a prefix hardly count


class English:
    def __init__(self) -> None:
        import pocketsphinx  # 4 MB that a box which never spells can do without

        folder = Path(pocketsphinx.get_model_path("en-us"))
        self._model = pocketsphinx.NGramModel.readfile(str(folder / "en-us.lm.bin"))
        self._words = sorted(self._common_words(folder / "cmudict-en-us.dict"))
        self._rarity = -np.fromiter((self._model.prob([word]) for word in self._words), np.int32)

    def probability(self, word: str, history: Sequence[str]) -> float:
        return math.exp(self._model.prob([word, *history[:-3:-1]]) * _NATS_PER_UNIT)

    def completions(self, prefix: str, history: Sequence[str]) -> dict[str, float]:
        """Words that start with `prefix`, and the probability that each follows `history`."""
        start, stop = (bisect_left(self._words, bound) for bound in (prefix, prefix + "~"))
        commonest = np.argsort(self._rarity[start:stop], kind="stable")[:_CANDIDATES]
        words = [self._words[start + index] for index in commonest.tolist()]
        return {word: self.probability(word, history) for word in words}

    def _common_words(self, dictionary: Path) -> Iterator[str]:
        """The model cannot list its words, so they come from the pronouncing dictionary."""
        least = math.log(_RAREST) / _NATS_PER_UNIT
        with dictionary.open(encoding="utf-8") as lines:
            for line in lines:
                word = line.partition(" ")[0]
                spellable = word[0].isalpha() and word.replace("'", "").isalpha()
                if spellable and self._model.prob([word]) > least:
                    yield word


@cache
def load_english() -> English:
    """Loaded on first use and then kept, since loading takes a moment."""
    return English()
