import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.errors import ApplianceError
from appliance.menus._phrase_book import FILE_NAME, PhraseBook, listeners_menu
from appliance.menus.loader import load_menu
from appliance.menus.pages import paginate
from appliance.menus.tree import Item
from appliance.storage.profiles import Profile


@pytest.fixture
def profile(tmp_path):
    return Profile(tmp_path, "01")


def group(book, name):
    return next(one for one in book.groups() if one.id == name)


def ids(book, name):
    return [item and item.id for item in group(book, name).places]


def sounds(book, name):
    """The page and the sound of each item."""
    pages = paginate(group(book, name).places, 6, has_back=True)
    return {
        item.id: (number, slot)
        for number, page in enumerate(pages)
        for slot, item in enumerate(page)
        if isinstance(item, Item)
    }


def test_the_shipped_book_has_distinct_ids_and_urgent_needs_two_choices_from_home(profile):
    home = listeners_menu("home", 6, profile)
    assert home == load_menu("home", 6)
    every = [item.id for item in home.walk()]
    assert len(every) == len(set(every))
    assert len(home.items) <= 5
    near = {item.id for opener in home.items for item in opener.opens.items[:4] if item.say}
    assert {"pain", "suction", "breathless"} <= near
    assert [one.id for one in PhraseBook("phrases", 6, profile).groups() if one.displaces] == []


def test_changes_last_belong_to_one_listener_and_follow_a_group_to_another_root(profile):
    book = PhraseBook("home", 6, profile)
    book.add(None, "Call  Anna,\nplease. <b>=1+1")
    book.reword("needs", "thirst", "Tea, please.", "tea")
    book.move("needs", "thirst", 1)
    book.remove("needs", "suction")
    by_id = {item.id: item for item in listeners_menu("home", 6, profile).walk()}
    assert by_id["phrase-1"].say == "Call Anna, please. <b>=1+1"
    assert (by_id["thirst"].label, by_id["thirst"].say) == ("tea", "Tea, please.")
    assert ids(PhraseBook("needs", 6, profile), "needs") == [
        *("thirst", None, "position", "pain", "nurse")
    ]
    assert listeners_menu("home", 6, Profile(profile.state_dir, "02")) == load_menu("home", 6)


@given(st.lists(st.one_of(st.none(), st.integers(0, 9)), max_size=14))
def test_no_adding_or_removing_shifts_another_phrase_unannounced(tmp_path_factory, steps):
    book = PhraseBook("phrases", 6, Profile(tmp_path_factory.mktemp("state"), "01"))
    for number, step in enumerate(steps):
        before, announced = sounds(book, "room"), group(book, "room").displaces
        if step is None or len(before) == 1:
            book.add("room", f"Phrase {number}")
            before.pop(announced and announced.id, None)
        else:
            book.remove("room", gone := list(before)[step % len(before)])
            del before[gone]
        assert before.items() <= sounds(book, "room").items()


def test_a_phrase_that_comes_back_has_its_id_and_a_new_one_never_inherits_one(profile):
    book = PhraseBook("home", 6, profile)
    book.remove("needs", "pain")
    book.add("needs", "Hello.")
    book.remove("needs", "phrase-1")
    book.add("needs", "Goodbye.")
    book.remove("needs", "suction")
    book.add("needs", "I am in pain.")
    assert ids(book, "needs")[:2] == ["phrase-2", "pain"]


def test_a_changed_menu_file_keeps_the_places_and_adds_at_the_end(profile, tmp_path):
    def write(*names):
        (tmp_path / "mine.toml").write_text("".join(f'[[items]]\nid = "{n}"\n' for n in names))
        return PhraseBook(tmp_path / "mine.toml", 6, profile)

    write("a", "b", "c").move("mine", "c", 1)
    assert ids(write("new", "a", "c"), "mine") == ["c", None, "a", "new"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("remove", "needs", "nurse"), "only be moved"),
        (("reword", "needs", "nurse", "Hello."), "only be moved"),
        (("remove", "home", "speller"), "only be moved"),
        (("move", "yes-no", "no", 1), "no such group"),
        (("move", "wheelchair", "left", 1), "no such group"),
        (("move", "needs", "pain", 0), "1 to 5"),
        (("remove", "own", "thanks"), "cannot be empty"),
        (("remove", "own", "pain"), "no longer"),
        (("add", "own", " \n\0"), "can say"),
        (("add", "own", "a" * 501), "500 characters"),
        (("add", "own", "Thank you."), "already"),
    ],
)
def test_a_change_that_would_do_harm_is_refused(profile, change, cause):
    with pytest.raises(ApplianceError, match=cause):
        getattr(PhraseBook("home", 6, profile), change[0])(*change[1:])
    assert not profile.folder.exists()


def test_yes_and_no_keep_their_sounds_and_words_among_other_phrases(profile):
    book = PhraseBook("small", 6, profile)
    with pytest.raises(ApplianceError, match="keep their sounds"):
        book.move("small menu", "pain", 2)
    with pytest.raises(ApplianceError, match="more than a phrase"):
        book.reword("small menu", "no", "Yes.")


def test_a_damaged_book_is_set_aside_and_the_menus_still_load(profile):
    profile.activate()
    (profile.folder / FILE_NAME).write_text('{"format_version": 1, "groups": 7}')
    assert listeners_menu("home", 6, profile) == load_menu("home", 6)
    assert list(profile.folder.glob("*.unread-*"))


def test_the_fifth_phrase_is_named_as_the_one_that_a_sixth_moves_and_it_then_stays_put(profile):
    book = PhraseBook("needs", 6, profile)
    book.move("needs", "nurse", 1)
    assert group(book, "needs").displaces.id == "pain"
    book.add(None, "Hello.")
    moved = sounds(book, "needs")["pain"]
    book.remove("needs", "phrase-1")
    assert (moved, sounds(book, "needs")["pain"]) == ((1, 0), (1, 0))
    assert group(book, "needs").displaces is None
    book.remove("needs", "pain")
    assert len(group(book, "needs").places) == 4


def test_moving_the_last_phrase_into_a_gap_closes_up_the_second_page(profile):
    book = PhraseBook("needs", 6, profile)
    book.add(None, "Hello.")
    book.remove("needs", "suction")
    book.move("needs", "phrase-1", 2)
    assert {page for page, _ in sounds(book, "needs").values()} == {0}
    book.move("needs", "pain", 5)
    assert ids(book, "needs") == ["nurse", "phrase-1", "position", "thirst", "pain"]


def test_a_reworded_phrase_is_one_line_and_still_needs_its_confirmation(profile, tmp_path):
    (tmp_path / "mine.toml").write_text("items = [{id = 'a', confirm = true}, {id = 'b'}]")
    book = PhraseBook(tmp_path / "mine.toml", 6, profile)
    book.reword("mine", "a", "Stop\0the\x1bfeed.")
    item = book.menu().items[0]
    assert (item.say, item.confirm) == ("Stop the feed.", True)


def test_a_new_phrase_goes_among_the_listeners_own(profile):
    book = PhraseBook("home", 6, profile)
    book.add(None, "Hello.")
    assert "phrase-1" in ids(book, "own")
