"""What the shipped presets call their sounds, so that the catalogue has it."""

from sabci._text import tr, verbatim

_SHIPPED = (
    *(tr("bell"), tr("bird"), tr("buzz"), tr("drop"), tr("drum"), tr("harp"), tr("hiss")),
    *(tr("horn"), tr("tick"), tr("yes"), tr("no"), tr("red"), tr("blue")),
    *(tr("short"), tr("short short"), tr("short long"), tr("long short")),
)


def sound_words(words: str) -> str:
    """A name from a user's own preset is in the user's language already."""
    return next((marked for marked in _SHIPPED if marked == words), verbatim(words))
