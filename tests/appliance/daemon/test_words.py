"""Phrases and erasure, on a box that is in use."""

import pytest

from appliance.simulation.demo import Conversation
from appliance.storage.profiles import Profile
from tests.rigs.full_disk import files_end_at
from tests.rigs.worlds import ready_world, selections, toward


@pytest.fixture
def world(tmp_path):
    with ready_world(tmp_path, session={"menu": "home"}) as world:
        yield world


def holding(folder, words):
    files = (path for path in folder.rglob("*") if path.is_file())
    return [path.name for path in files if words in path.read_bytes().lower()]


def test_a_change_on_duty_is_announced_before_it_can_be_chosen(world):
    world.wish = toward("thirst")
    world.request("start")
    assert world.run_until(lambda: selections(world), 120)
    world.wish = toward(None)
    assert world.request("edit_phrase", "Tea, please.", group="needs", id="thirst", label="tea")[
        "ok"
    ]
    reply = world.request("move_phrase", 1, group="needs", id="thirst")
    needs = next(group for group in reply["groups"] if group["id"] == "needs")
    assert [place["id"] for place in needs["places"]][::3] == ["thirst", "pain"]
    assert world.run_until(lambda: "tea" in world.spoken, 120)
    world.wish = toward("thirst")
    assert world.run_until(lambda: len(selections(world)) == 2, 240)
    assert [one["text"] for one in selections(world)] == ["I am thirsty.", "Tea, please."]


@pytest.mark.parametrize(
    "request_",
    [
        {"command": "add_phrase"},
        {"command": "add_phrase", "value": ["a"]},
        {"command": "move_phrase", "value": "1", "id": "thanks"},
        {"command": "remove_phrase", "group": 7},
        {"command": "erase", "value": "../01"},
        {"command": "erase", "value": "77"},
    ],
    ids=str,
)
def test_a_bad_request_is_refused(world, request_):
    assert world.request(**request_)["ok"] is False
    assert world.request("start")["ok"]


def test_a_phrase_that_a_full_disk_refuses_is_not_passed_off_as_saved(world):
    with files_end_at(0):
        assert "disk refused" in world.request("add_phrase", "Hello.")["message"]
    assert "Hello." not in str(world.request("phrases"))


def test_erased_words_are_in_no_file_and_no_status_and_do_not_come_back(world, tmp_path):
    world.request("add_phrase", "A zoo.")
    Conversation(world, text="zoo").run()
    Profile(tmp_path, "02").remember(volume=0.5)
    world.request("start")
    assert "Press Stop" in world.request("erase", "01")["message"]
    assert world.request("erase", "02")["ok"]
    world.request("stop")
    assert len(holding(tmp_path, b"zoo")) >= 5

    assert world.request("erase", "01")["ok"]
    world.step()
    assert "zoo" not in str([world.request("status"), world.request("phrases")]).lower()
    Conversation(world, text="i").run()
    world.request("stop")
    assert holding(tmp_path, b"zoo") == []
