"""Cues and steps are private. Statements and all that is for the caregiver reach the room."""

import numpy as np
import pytest

from appliance.session.events import Trouble
from audio_out.events import CardLost
from audio_out.settings import AudioSettings
from tests.rigs.worlds import press, toward, wait, wired_world

WORN = {"transducer": "headphones"}


def room_of(world):
    """Returns what gives the room's loudest sample since it was last asked."""
    heard = []
    (world.room_card or world.card).taps.append(heard.append)

    def peak():
        blocks = [block if world.room_card else block[:, 2:] for block in heard]
        heard.clear()
        return max(np.abs(block).max(initial=0) for block in blocks)

    return peak


@pytest.mark.parametrize("room", [{"room_device": "hw:2"}, {"channels": 4, "room_channels": (3,)}])
def test_the_room_hears_the_statement_and_not_the_way_there(tmp_path, room):
    tables = {"audio": AudioSettings(**WORN, **room)}
    with wired_world(tmp_path, session={"menu": "home"}, tables=tables, render=True) as world:
        wait(world, 4)
        peak = room_of(world)
        world.setup.dialogue.go_to(["yes-no"])
        world.wish = toward("pain")
        press(world)
        assert world.run_until(lambda: world.view.said, 90)
        assert "Back." in world.spoken
        assert peak() == 0
        wait(world, 2)
        assert peak() > 1000


def test_losing_either_output_is_announced_on_the_other(tmp_path):
    tables = {"audio": AudioSettings(**WORN, room_device="hw:2")}
    with wired_world(tmp_path, tables=tables) as world:
        press(world)
        wait(world, 5)
        world.post(Trouble("room", "hw:2 is gone.", "The room is silent."))
        assert world.run_until(lambda: "The room is silent." in world.spoken, 60)
        assert world.request("status")["duty"] == "listening"
        world.post(Trouble("room", None))
        wait(world, 4)
        peak = room_of(world)
        world.post(CardLost("hw:1 is gone."))
        wait(world, 2)
        assert "sound card" in world.spoken[-1]
        assert peak() > 1000


@pytest.mark.parametrize("transducer", ["headphones", "loudspeakers"])
def test_start_says_when_only_the_listener_can_hear(tmp_path, transducer):
    with wired_world(tmp_path, tables={"audio": AudioSettings(transducer=transducer)}) as world:
        press(world)
        assert world.run_until(lambda: world.view.question, 30)
        warned = any("Only the listener hears me" in words for words in world.spoken)
        assert warned == (transducer == "headphones")
