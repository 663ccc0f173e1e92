"""The catalogues, and that nothing which the box speaks or shows goes round them."""

import re
from pathlib import Path

import polib
import pytest

from appliance.menus.loader import load_menu, menu_names
from sabci._language import CATALOGUES, Language, load_language
from sabci._text import joined, tr, tr_count, verbatim
from tests.rigs.catalogue import template

SHIPPED = sorted(CATALOGUES.glob("*.po"))


def fields(sentence):
    return set(re.findall(r"{.*?}", sentence))


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_shipped_catalogue_has_every_sentence_with_its_fields(path):
    entries = {entry.msgid: entry for entry in polib.pofile(str(path)).translated_entries()}
    assert entries.keys() == {entry.msgid for entry in template()}, "Run: make catalogue"
    for entry in entries.values():
        translation = entry.msgstr or entry.msgstr_plural[1]
        assert fields(translation) == fields(entry.msgid_plural or entry.msgid), entry.msgid


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_no_two_choices_of_a_menu_sound_the_same(path):
    say = load_language(path.stem).say
    roots = [load_menu(name, 6, path.stem) for name in menu_names()]
    for menu in [*roots, *(item.opens for root in roots for item in root.walk() if item.opens)]:
        labels = [say(item.label).casefold() for item in menu.items] + [say(tr("back"))]
        assert len(set(labels)) == len(labels)


@pytest.mark.parametrize("voice", ["de", "DE", "de_AT", "de+f3"])
def test_german_has_its_menus_and_alphabet_and_leaves_a_persons_words_alone(voice):
    german = load_language(voice)
    assert german.warning is None
    assert german.say(load_menu("needs", 6, voice).items[0].say) == "Ich habe Schmerzen."
    assert set("äöüß") < set(load_menu("speller", 6, voice).letters)
    assert german.say(joined([tr("Yes."), verbatim("No."), tr("No.")])) == "Ja. No. Nein."


def test_a_language_without_a_catalogue_is_english_with_a_warning():
    french = load_language("fr")
    assert (french.code, french.say(tr("Yes."))) == ("en", "Yes.")
    assert "language fr" in french.warning
    assert french.lacks(tr("Yes."))
    assert not french.lacks(verbatim("Oui."))
    assert load_language("en-gb").warning is None


def test_a_translators_slip_costs_one_sentence(tmp_path):
    path = Path(tmp_path, "xx.po")
    lines = [
        *('msgid ""', r'msgstr "Plural-Forms: nplurals=2; plural=(n != 1);\n"', ""),
        *('msgid "Hello {name}."', 'msgstr "Hé {nom}."', ""),
        *('msgid "One."', 'msgid_plural "{count}."', 'msgstr[0] "Ün."', 'msgstr[1] "{count}!"'),
    ]
    path.write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    say = Language("xx", path).say
    assert say(tr("Hello {name}.", name="{x}")) == "Hello {x}."
    assert [say(tr_count("One.", "{count}.", count)) for count in (1, 2)] == ["Ün.", "2!"]
