"""The catalogues, and that nothing which the box speaks or shows goes round them."""

import random
import re
from pathlib import Path

import polib
import pytest

from appliance.menus.dialogue import Dialogue
from appliance.menus.loader import load_menu, menu_names
from audio_out.settings import SpeechSettings
from firmware_bridge.amplifiers.events import BatteryLow
from sabci._language import CATALOGUES, Language, load_language
from sabci._text import Text, joined, tr, tr_count, verbatim
from tests.rigs import unmarked
from tests.rigs.catalogue import template
from tests.rigs.worlds import ready_world, selections, toward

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


def test_no_sentence_in_the_source_bypasses_the_catalogue():
    assert unmarked.in_the_product() == []


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("appliance/session/new.py", 'WORDS = {"a": "Good night."}'),
        ("appliance/session/new.py", 'raise CannotGoOn(f"Check {part}.")'),
        ("appliance/session/new.py", 'context.say(tr("One.") + tr("Two."))'),
        ("appliance/menus/new.py", 'Option("more", 1)'),
        ("firmware_bridge/new.py", 'OUT = "It is out."\nraise AmplifierError(why, spoken=OUT)'),
    ],
)
def test_each_way_round_the_catalogue_is_noticed(name, source):
    assert len(unmarked.unmarked(name, source)) == 1


def bypasses(words):
    """A lone letter or digit is the same in every language."""
    return len(words) > 1 and (not isinstance(words, Text) or load_language("de").lacks(words))


@pytest.mark.parametrize("slots", [2, 3, 6])
def test_no_walk_through_the_menus_bypasses_the_catalogue(slots):
    dialogue, chance = Dialogue("home", slots, None, language="de"), random.Random(slots)
    heard = []
    for step in range(160):
        if step % 40 == 0:
            dialogue.go_to(["speller"] if step == 120 else [])
        question = dialogue.question(armed=True)
        slot = chance.choice([slot for slot, option in enumerate(question.options) if option])
        outcome = dialogue.choose(slot, [float(each == slot) for each in range(slots)], armed=True)
        heard += [question.intro, outcome.say, *(one.label for one in question.options if one)]
    assert len(set(heard)) > 25
    assert set(filter(bypasses, heard)) == set()


def test_a_german_box_speaks_and_sends_german(tmp_path):
    tables = {"speech": SpeechSettings(language="de")}
    with ready_world(tmp_path, session={"menu": "needs"}, tables=tables) as world:
        world.wish = toward("pain")
        world.post(BatteryLow(5))
        world.request("start")
        assert world.run_until(lambda: selections(world), 120)
        world.request("stop")
        assert selections(world)[0]["text"] == "Ich habe Schmerzen."
        assert world.request("status")["transcript"][-1]["text"] == "Ich habe Schmerzen."
        assert len(world.spoken) > 8
        assert list(filter(bypasses, world.spoken)) == []
