"""The speller's keys, what they are called, and what they do to the text.

A key is a string: one character, a command, or a suggested word behind `WORD`.
"""

from collections.abc import Sequence

from sabci._text import tr, verbatim

SPACE = " "
DIGITS = "0123456789"
SIGNS = {
    "'": tr("apostrophe"),
    "?": tr("question mark"),
    ".": tr("full stop"),
    ",": tr("comma"),
    "!": tr("exclamation mark"),
    "-": tr("hyphen"),
}
PUNCTUATION = "?.,!"
WORD = "word:"
WORD_PLACES = 2
UNDO = "undo"
SPEAK = "speak"
CLEAR = "delete all"
LEAVE = "leave the speller"
_NAMES = SIGNS | {
    SPACE: tr("space"),
    UNDO: tr("undo"),
    SPEAK: tr("speak"),
    CLEAR: tr("delete all"),
    LEAVE: tr("leave the speller"),
}


def writes(key: str) -> bool:
    return len(key) == 1 or key.startswith(WORD)


def label(key: str) -> str:
    if key.isalpha() and len(key) == len(key.upper()) == 1:
        return verbatim(key.upper())
    return _NAMES.get(key) or verbatim(key.removeprefix(WORD))


def run_label(run: Sequence[str]) -> str:
    """The name of neighbouring letters or digits."""
    if len(run) == 1:
        return label(run[0])
    # Without the hyphens, a speech synthesiser takes A for the article.
    if len(run) == 2:
        return tr("{first}-or-{last}", first=label(run[0]), last=label(run[1]))
    return tr("{first}-to-{last}", first=label(run[0]), last=label(run[-1]))


def unfinished_word(text: str) -> str:
    start = len(text)
    while start and (text[start - 1].isalpha() or text[start - 1] == "'"):
        start -= 1
    return text[start:]


def write(text: str, key: str) -> str:
    """A word brings its space. Punctuation moves in front of it, but in a number has none."""
    if key.startswith(WORD):
        return text.removesuffix(unfinished_word(text)) + key.removeprefix(WORD) + SPACE
    if key in PUNCTUATION:
        return text + key if text[-1:].isdigit() else text.rstrip() + key + SPACE
    if key == SPACE and text[-1:] in ("", SPACE):
        return text
    return text + key
