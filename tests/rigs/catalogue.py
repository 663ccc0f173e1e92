"""Finds every marked sentence: in the code, the page, and the shipped menus.

Run as a module, it brings each catalogue up to date, and begins one for each language named.
"""

import functools
import sys
import tomllib
from html.parser import HTMLParser
from pathlib import Path

import polib
from babel.messages.extract import extract_from_file
from babel.messages.plurals import get_plural

from sabci._language import CATALOGUES

ROOT = Path(__file__).parents[2]
PACKAGES = ("appliance", "audio_out", "firmware_bridge", "models", "sabci")
KEYWORDS = {"tr": (1,), "tr_count": (1, 2)}
IN_TEMPLATES = {"parse_template_string": True}
SHOWN_ATTRIBUTES = ("aria-label", "placeholder", "title")  # as in static/language.js


class _Html(HTMLParser):
    def __init__(self):
        super().__init__()
        self.found = []

    def handle_starttag(self, tag, attrs):
        self.found += [value for name, value in attrs if name in SHOWN_ATTRIBUTES]

    def handle_data(self, data):
        self.found.append(" ".join(data.split()))


def _in_code(path):
    if b"tr(" not in (code := path.read_bytes()) and b"tr_count(" not in code:
        return []
    method = "python" if path.suffix == ".py" else "javascript"
    return [found[1] for found in extract_from_file(method, path, KEYWORDS, options=IN_TEMPLATES)]


def _in_html(path):
    parser = _Html()
    parser.feed(path.read_text())
    return [text for text in parser.found if any(map(str.isalpha, text))]


def _in_menu(table):
    label = table.get("label", table.get("id"))
    yield from filter(None, [table.get("title"), table.get("letters"), label, table.get("say")])
    for item in table.get("items", ()):
        yield from _in_menu(item)


def _in_file(path):
    if path.suffix == ".html":
        return _in_html(path)
    if path.suffix == ".toml":
        return _in_menu(tomllib.loads(path.read_text())) if "menus" in path.parts else []
    return _in_code(path)


@functools.cache
def template():
    entries = {}
    for path in sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*")):
        if path.suffix in (".py", ".js", ".html", ".toml") and path.name != "_text.py":
            for found in _in_file(path):
                one, many = found if isinstance(found, tuple) else (found, "")
                forms = {0: "", 1: ""} if many else {}
                new = polib.POEntry(msgid=one, msgid_plural=many, msgstr_plural=forms)
                places = entries.setdefault(one, new).occurrences
                if (place := (str(path.relative_to(ROOT)), "")) not in places:
                    places.append(place)
    file = polib.POFile()
    file.extend(entries.values())
    return file


def update(code):
    path = CATALOGUES / f"{code}.po"
    old = polib.pofile(str(path)) if path.exists() else polib.POFile()
    new = polib.POFile(wrapwidth=100)
    new.header = old.header
    new.metadata = old.metadata or {
        "Language": code,
        "Content-Type": "text/plain; charset=utf-8",
        "Plural-Forms": get_plural(code.replace("-", "_")).plural_forms,
    }
    known = {entry.msgid: entry for entry in old}
    for wanted in template():
        entry = known.get(wanted.msgid, wanted)
        entry.occurrences = [min(wanted.occurrences, key=lambda place: "/page/" in place[0])]
        new.append(entry)
    new.save(str(path))
    print(f"{path.name}: {len(new.untranslated_entries())} of {len(new)} sentences to translate")


if __name__ == "__main__":
    for language in sorted({*sys.argv[1:], *(path.stem for path in CATALOGUES.glob("*.po"))}):
        update(language)
