"""The language in which the box speaks and shows its sentences: one gettext file for each."""

import io
import re
from collections.abc import Mapping
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path
from string import Formatter
from typing import Any

from sabci._errors import SabciError
from sabci._text import Text, tr, translated

ENGLISH = "en"
CATALOGUES = Path(__file__).with_name("languages")


class Language:
    """`code` is that of the catalogue in use, which is English if none was found."""

    def __init__(self, wanted: str = ENGLISH, path: Path | None = None) -> None:
        self.code = ENGLISH if path is None else path.stem
        self.messages: Mapping[str, str] = {}
        self._catalogue = NullTranslations()
        self._wants_english = _bare(wanted) == ENGLISH
        self.warning: Text | None = None
        if path is not None:
            self._catalogue, self.messages = _read(path)
        elif not self._wants_english:
            self.warning = tr(
                "There is no translation for the language {code}, so my own sentences are English.",
                code=wanted,
            )

    def say(self, words: str) -> str:
        """An exact `str`. Words that were not marked stay as they are."""
        # JSON from a socket can hold half a surrogate pair, which UTF-8 cannot.
        return translated(words, self._catalogue).encode(errors="replace").decode()

    def say_all(self, value: Any) -> Any:
        """As `say`, for each text in nested lists and dictionaries."""
        if isinstance(value, str):
            return self.say(value)
        if isinstance(value, Mapping):
            return {key: self.say_all(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [self.say_all(each) for each in value]
        return value

    def lacks(self, words: str) -> bool:
        """Whether marked words stay English, and so must not be read by another tongue's rules."""
        if self._wants_english:
            return False
        asked = _Asked()
        translated(words, asked)
        return bool(asked.sentences) and not asked.sentences & self.messages.keys()


@cache
def load_language(wanted: str) -> Language:
    """`wanted` is a voice of espeak-ng, such as "de", "pt-br" or "en-gb+f3"."""
    for name in (wanted.lower().replace("_", "-").partition("+")[0], _bare(wanted)):
        if (path := CATALOGUES / f"{name}.po").is_file():
            return Language(wanted, path)
    return Language(wanted)


def fixed_sentences() -> list[Text]:
    """What the box may speak with nothing filled in. Every catalogue lists the same ones."""
    import polib

    return [
        tr(entry.msgid)
        for entry in polib.pofile(str(min(CATALOGUES.glob("*.po"))))
        if "{" not in entry.msgid and not all("/page/" in path for path, _ in entry.occurrences)
    ]


class _Asked(NullTranslations):
    """Notes the sentences that a text is made of, but for frames that hold no word."""

    def __init__(self) -> None:
        super().__init__()
        self.sentences: set[str] = set()

    def gettext(self, message: str) -> str:
        if any(map(str.isalpha, re.sub(r"{.*?}", "", message))):
            self.sentences.add(message)
        return message

    def ngettext(self, msgid1: str, msgid2: str, n: int) -> str:
        return self.gettext(msgid1)


def _bare(voice: str) -> str:
    return voice.lower().replace("_", "-").partition("+")[0].partition("-")[0]


def _read(path: Path) -> tuple[GNUTranslations, dict[str, str]]:
    import polib

    try:
        file = polib.pofile(path.read_text(encoding="utf-8-sig"), encoding="utf-8")
        # One slip of a translator's must cost one sentence, and not the voice.
        file[:] = [
            entry
            for entry in file.translated_entries()
            if _fits(entry.msgid_plural or entry.msgid, entry.msgstr, *entry.msgstr_plural.values())
        ]
        file.metadata["Content-Type"] = "text/plain; charset=utf-8"
        catalogue = GNUTranslations(io.BytesIO(file.to_binary()))
    except (OSError, ValueError) as error:
        raise SabciError(f"{path} cannot be read as a catalogue: {error}.") from error
    return catalogue, {entry.msgid: entry.msgstr or entry.msgstr_plural[0] for entry in file}


def _fits(source: str, *translations: str) -> bool:
    def fields(template: str) -> set[tuple[str | None, ...]]:
        return {tuple(field) for _, *field in Formatter().parse(template) if field[0] is not None}

    try:
        return all(fields(translation) <= fields(source) for translation in translations)
    except ValueError:
        return False
