import pytest

from appliance.errors import ApplianceError
from appliance.menus.dialogue import Dialogue
from appliance.menus.loader import MOST_LEVELS, load_menu
from tests.rigs.conversation import commands_for, pick

ROOM = """
title = "My room"

[[items]]
id = "lamp"
label = "the café lamp"
switch = "lamp"
confirm = false

[[items]]
id = "media"

[[items.items]]
id = "radio"
switch = "radio"

[[items]]
id = "needs"
menu = "needs"

[[items]]
id = "family"
menu = "people/family.toml"
"""


@pytest.fixture
def room(tmp_path):
    (tmp_path / "people").mkdir()
    (tmp_path / "people/family.toml").write_text('[[items]]\nid = "love"\nsay = "I love you."')
    (tmp_path / "room.toml").write_text(ROOM)
    return tmp_path / "room.toml"


def test_a_user_menu_nests_includes_and_works_switches(room):
    dialogue = Dialogue(room, 6, None)
    assert [(one.kind, one.name) for one in pick(dialogue, "the café lamp").commands] == [
        ("select", "lamp"),
        ("switch", "lamp"),
    ]
    assert pick(dialogue, "media", "radio").commands == ()  # a switch is confirmed by default
    assert pick(dialogue, "go ahead").commands[-1].name == "radio"
    assert commands_for(dialogue, "love")[0].text == "I love you."
    assert commands_for(dialogue, "pain")[0].name == "pain"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(room, encoding):
    plain = load_menu(room, 6)
    room.write_text(ROOM, encoding=encoding, newline="\r\n")
    assert load_menu(room, 6) == plain


def chain(folder, levels, items=1):
    for level in range(levels):
        opens = f'menu = "{level + 1}.toml"' if level + 1 < levels else ""
        entries = [f'[[items]]\nid = "{level}-{item}"\n{opens}\n' for item in range(items)]
        (folder / f"{level}.toml").write_text("".join(entries))
    return folder / "0.toml"


@pytest.mark.parametrize("slots", [2, 6])
def test_a_deep_menu_leads_down_and_back(tmp_path, slots):
    dialogue = Dialogue(chain(tmp_path, MOST_LEVELS), slots, None)
    assert commands_for(dialogue, f"{MOST_LEVELS - 1}-0")
    for _ in range(MOST_LEVELS - 1):
        pick(dialogue, "back")
        if dialogue.in_the_middle:  # the last sound, again and again, brings the offer of help
            pick(dialogue, "carry on")
    assert dialogue.question(True).intro == "0."


@pytest.mark.parametrize(("levels", "items"), [(MOST_LEVELS + 1, 1), (12, 10)])
def test_a_menu_past_the_limits_is_refused(tmp_path, levels, items):
    with pytest.raises(ApplianceError, match=r"0\.toml leads to more than"):
        load_menu(chain(tmp_path, levels, items), 6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "needs either"),
        ('format_version = 2\n[[items]]\nid = "a"', "version"),
        ('[[items]]\nid = "a"\nlable = "b"', "label"),
        ('[[items]]\nid = " "', "blank"),
        ('[[items]]\nid = "a"\n[[items]]\nid = "a"', "two items"),
        ('[[items]]\nid = "a"\nmove = "up"', "forward"),
        ('[[items]]\nid = "a"\nmove = "left"\nconfirm = false', "moves the chair"),
        ('[[items]]\nid = "a"\nmove = "left"\nswitch = "b"', "both switch and move"),
        ('[[items]]\nid = "a"\nmenu = "needs"\nsay = "b"', "opens a menu"),
        ('[[items]]\nid = "a"\nmenu = "bad.toml"', "leads to it in turn"),
        ('[[items]]\nid = "a"\nmenu = "neds"', "one of home, needs"),
        ('letters = "abca"', "each lower-case letter once"),
    ],
)
def test_a_bad_menu_is_refused_with_its_file_and_the_cause(tmp_path, content, cause):
    (tmp_path / "bad.toml").write_text(content)
    with pytest.raises(ApplianceError, match=cause) as refusal:
        load_menu(tmp_path / "bad.toml", 6)
    assert "bad.toml" in str(refusal.value)


def test_a_shipped_menu_is_found_in_any_letter_case_unless_a_file_is_so_named(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert load_menu("Needs", 6) == load_menu("needs", 6)
    assert load_menu("SOUNDS", 6) == load_menu("sounds", 6)
    (tmp_path / "Needs").write_text('[[items]]\nid = "mine"')
    assert load_menu("Needs", 6).items[0].id == "mine"
