"""Sentences that are English in the code and the log, and translated where a person meets them.

Mark a whole sentence with `tr("Check {electrode}.", electrode=name)`, never a piece of one. An
f-string, `+` or `join` gives a plain `str`, which no catalogue can find: use `joined`. `make
catalogue` finds the marked sentences; `sabci._language` translates them.
"""

from collections.abc import Callable, Iterable, Mapping
from gettext import NullTranslations

_ENGLISH = NullTranslations()


class Text(str):
    """It equals its English wording, and remembers how to say itself in another language."""

    _render: Callable[[NullTranslations], str]
    _sentences: tuple["Text", ...] = ()  # if it was joined from whole ones
    _personal = False

    def __str__(self) -> str:
        return self  # so that `str(error)` keeps it

    def __deepcopy__(self, memo: object) -> "Text":
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (plain(self),)


def tr(sentence: str, /, **values: object) -> Text:
    return _text(
        lambda catalogue: _filled(catalogue.gettext(sentence), values, catalogue), values.values()
    )


def tr_count(one: str, many: str, count: int, /, **values: object) -> Text:
    """A sentence whose form depends on `{count}`."""
    values["count"] = count
    return _text(
        lambda catalogue: _filled(catalogue.ngettext(one, many, count), values, catalogue),
        values.values(),
    )


def verbatim(words: str) -> Text:
    """A person's own words, or a name, which no language changes."""
    text = _text(lambda catalogue: plain(words), ())
    text._personal = True
    return text


def is_personal(words: object) -> bool:
    """Whether any part is `verbatim`, and so must stay out of what listeners share."""
    return isinstance(words, Text) and words._personal


def joined(parts: Iterable[str | None], between: str = " ") -> str:
    """Leaves out empty parts. The result is a `Text` only if every part is one."""
    kept = [part for part in parts if part]
    texts = tuple(part for part in kept if isinstance(part, Text))
    if len(texts) < len(kept):
        return between.join(kept)
    whole = _text(
        lambda catalogue: between.join(translated(part, catalogue) for part in texts), texts
    )
    if between == " " and all(part.endswith(tuple(".!?")) for part in texts[:-1]):
        whole._sentences = texts
    return whole


def sentences_of(words: str) -> list[str]:
    """Undoes `joined` where it joined whole sentences."""
    if not isinstance(words, Text) or not words._sentences:
        return [words]
    return [sentence for part in words._sentences for sentence in sentences_of(part)]


def translated(words: str, catalogue: NullTranslations) -> str:
    return plain(words._render(catalogue)) if isinstance(words, Text) else words


def plain(words: str) -> str:
    """An exact `str`, as msgspec's encoders need."""
    return str.__str__(words)


def _text(render: Callable[[NullTranslations], str], parts: Iterable[object]) -> Text:
    text = Text(render(_ENGLISH))
    text._render = render
    text._personal = any(map(is_personal, parts))
    return text


def _filled(template: str, values: Mapping[str, object], catalogue: NullTranslations) -> str:
    if not values:
        return template
    return template.format_map(
        {
            name: translated(value, catalogue) if isinstance(value, Text) else value
            for name, value in values.items()
        }
    )
