"""Letters said with a word, since a letter alone is over too soon to be told from its kin."""

from appliance.menus.speller import keys
from sabci._text import tr

_WITH_WORD = {
    "a": tr("A, alpha"),
    "b": tr("B, bravo"),
    "c": tr("C, charlie"),
    "d": tr("D, delta"),
    "e": tr("E, echo"),
    "f": tr("F, foxtrot"),
    "g": tr("G, golf"),
    "h": tr("H, hotel"),
    "i": tr("I, india"),
    "j": tr("J, juliet"),
    "k": tr("K, kilo"),
    "l": tr("L, lima"),
    "m": tr("M, mike"),
    "n": tr("N, november"),
    "o": tr("O, oscar"),
    "p": tr("P, papa"),
    "q": tr("Q, quebec"),
    "r": tr("R, romeo"),
    "s": tr("S, sierra"),
    "t": tr("T, tango"),
    "u": tr("U, uniform"),
    "v": tr("V, victor"),
    "w": tr("W, whiskey"),
    "x": tr("X, x-ray"),
    "y": tr("Y, yankee"),
    "z": tr("Z, zulu"),
}


def with_word(key: str) -> str:
    return _WITH_WORD.get(key) or keys.label(key)
