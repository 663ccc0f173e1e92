"""From a text to the lines that are spoken: translated, replaced, and cut where sources differ."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

from sabci._language import Language
from sabci._text import sentences_of

MAX_CHARACTERS = 1000
_ELECTRODE = re.compile(r"\b(?:Fp|AF|F[CT]?|CP?|TP?|PO?|O|I)(?:z|10|[1-9])\b")


class Line(NamedTuple):
    words: str
    name: str | None = None  # of the prompt or phrase that replaces the words
    left_in_english: bool = False


def prompt_name(text: str) -> str:
    """The stem of the file that replaces `text`: "Call the nurse." is call-the-nurse."""
    folded = unicodedata.normalize("NFC", text).casefold()
    kept = (c if unicodedata.category(c)[0] in "LMN" else " " for c in folded if c not in "'\u2019")
    return "-".join("".join(kept).split())


def spell_electrodes(words: str) -> str:
    """Oz is O-Z. With spaces in place of hyphens, the A of AF3 would be read as the article."""
    return _ELECTRODE.sub(lambda name: "-".join(re.findall(r"\d+|.", name[0].upper())), words)


class Script:
    """`replaced` names the recorded prompts and the phrases."""

    def __init__(self, language: Language, replaced: Collection[str]) -> None:
        self._language = language
        self._replaced = replaced

    def lines(self, text: str, *, by_sentence: bool) -> list[Line]:
        """One line, unless `by_sentence`, or its sentences need different sources."""
        words = self._language.say(text)[:MAX_CHARACTERS]
        if name := self._replacement(text, words):
            return [Line(words, name)]
        each = [one for part in sentences_of(text) for one in self._sentences(part)]
        mixed = len({one.left_in_english for one in each}) > 1
        if by_sentence or mixed or any(one.name for one in each):
            return each
        return [Line(words, None, each[0].left_in_english)]

    def _sentences(self, text: str) -> Iterator[Line]:
        source, said = _split(text), _split(self._language.say(text))
        for english, words in zip(source if len(source) == len(said) else said, said, strict=True):
            yield Line(words, self._replacement(english, words), self._language.lacks(text))

    def _replacement(self, *wordings: str) -> str | None:
        """A prompt or a phrase may go by the English sentence or by its translation."""
        names = (prompt_name(wording[:MAX_CHARACTERS]) for wording in wordings)
        return next((name for name in names if name in self._replaced), None)


def _split(text: str) -> list[str]:
    return re.split(r"(?<=[.!?])\s+", text[:MAX_CHARACTERS].strip())
