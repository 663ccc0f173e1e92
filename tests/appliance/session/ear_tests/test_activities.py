"""The ear tests in the whole simulated box, answered by people who hear its PCM."""

import csv
from collections import Counter
from contextlib import ExitStack
from itertools import groupby

import numpy as np
import pytest

from appliance.config.schema import Config
from appliance.config.session import SessionSettings
from appliance.presets.loader import load_preset
from appliance.session.ear_tests.listening_table import file_safe
from appliance.simulation.world import World
from firmware_bridge.pins.events import Pressed
from tests.rigs.worlds import break_up_the_sound

RATE_HZ = 48_000


class Room:
    """Cuts what the card plays into sounds, at pauses of 0.2 s or more."""

    def __init__(self, tmp_path, preset):
        session = SessionSettings(preset=str(preset))
        audio = load_preset(preset).native_audio()
        self.world = World(Config(state_dir=tmp_path, session=session, audio=audio))
        self.world.run_until(lambda: self.world.card.quiet, limit_s=10)
        self.world.card.taps.append(self._hear)
        self.sounds = []
        self.react = lambda sound: None
        self._blocks, self._quiet_frames = [], 0

    def _hear(self, pcm):
        if pcm.any():
            self._blocks.append(pcm)
            self._quiet_frames = 0
            return
        self._quiet_frames += len(pcm)
        if self._blocks and self._quiet_frames >= 0.2 * RATE_HZ:
            sound, self._blocks = np.concatenate(self._blocks).astype(float), []
            self.sounds.append(sound)
            self.react(sound)

    def run(self, command, presses=lambda sound: False, after_s=0.3):
        """Returns the closing message. The button is pressed `after_s` after a sound has ended."""
        due_s = []

        def press_when_due():
            if due_s and self.world.now_s >= due_s[0]:
                due_s.pop(0)
                self.world.request("answer")

        self.react = lambda sound: presses(sound) and due_s.append(self.world.now_s + after_s)
        self.world.run(command, press_when_due)
        self.world.step()
        return self.world.view.message

    def table(self):
        (path,) = self.world.setup.profile.folder.glob("listening/*_listening.tsv")
        return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


@pytest.fixture
def room_with(tmp_path):
    with ExitStack() as stack:

        def make(preset):
            room = Room(tmp_path, preset)
            stack.enter_context(room.world)
            return room

        yield make


def pure_pitch_hz(sound):
    """None for speech and noise."""
    density = np.abs(np.fft.rfft(sound[:, 0], RATE_HZ)) ** 2
    peak = int(density.argmax())
    return peak if density[max(peak - 30, 0) : peak + 30].sum() > 0.95 * density.sum() else None


def test_each_loudspeaker_speaks_alone_and_in_turn(room_with):
    room = room_with("lateral6")
    blocks = []
    room.world.card.taps.append(blocks.append)
    room.run("speakers")
    _, channels = np.nonzero(np.concatenate(blocks))
    assert [channel for channel, _ in groupby(channels)][:6] == [0, 1, 2, 3, 4, 5]


def test_the_hearing_limit_is_found_at_one_level_stored_and_used(room_with):
    room = room_with("bone4")
    message = room.run("hearing", lambda sound: (pure_pitch_hz(sound) or 99_000) <= 12_400)

    limit_hz = room.world.setup.profile.preferences().hearing_limit_hz
    assert limit_hz == pytest.approx(12_400, abs=250)
    assert message == f"The hearing limit is {limit_hz / 1000:.1f} kilohertz."
    levels = [np.linalg.norm(sound) for sound in room.sounds if pure_pitch_hz(sound)]
    assert len(levels) > 8 and max(levels) < 1.01 * min(levels)
    assert pure_pitch_hz(room.world.setup.stimuli.pcm["3"]) == pytest.approx(
        limit_hz - 1500, abs=10
    )


def test_a_listener_who_hears_nothing_gets_no_limit(room_with):
    room = room_with("bone4")
    assert "No hearing limit" in room.run("hearing")
    assert room.world.setup.profile.preferences().hearing_limit_hz is None


def test_a_listener_who_always_presses_gets_no_limit(room_with):
    world = room_with("bone4").world
    world.run("hearing", lambda: world.request("answer"))
    assert "nothing was played" in world.view.message
    assert world.setup.profile.preferences().hearing_limit_hz is None


def test_neither_start_nor_a_broken_tone_counts_as_an_answer(room_with):
    world = room_with("bone4").world
    world.run("hearing", lambda: world.post(Pressed("start", world.now_s)))
    assert "No hearing limit" in world.view.message
    break_up_the_sound(world)
    world.run("hearing")
    assert "keeps breaking up" in world.view.message


def write_preset(tmp_path, listening):
    (tmp_path / "three.toml").write_text(
        f'loudspeakers_deg = [-90, 0, 90]\nsound = {{ kind = "white" }}\nlistening = {listening}\n'
        + "".join(
            f'[[stimuli]]\nname = "{azimuth}"\nazimuth_deg = {azimuth}\n'
            for azimuth in (-90, 0, 90)
        )
    )
    return tmp_path / "three.toml"


def test_the_listening_test_names_what_is_confused(room_with, tmp_path):
    room = room_with(write_preset(tmp_path, '{ repeats = 2, timbres = ["white", "effect"] }'))

    def takes_front_for_right(sound):
        heard = ["-90", "0", "90"][np.abs(sound).sum(axis=0).argmax()]
        return heard == {"90": "0"}.get(room.world.view.cue, room.world.view.cue)

    message = room.run("listening", takes_front_for_right)

    assert message.startswith("8 of 12 were right")
    assert "Confused: front and right, 4 times" in message
    rows = room.table()
    pressed = [row for row in rows if row["pressed"] == "1"]
    assert len(rows) == 36 and {row["timbre"] for row in rows} == {"white", "effect"}
    assert Counter((row["cue"], row["stimulus"]) for row in pressed) == {
        ("-90", "-90"): 4,
        ("0", "0"): 4,
        ("90", "0"): 4,
    }
    assert all((row["target"] == "1") == (row["cue"] == row["stimulus"]) for row in rows)
    assert {row["response_s"] for row in rows if row not in pressed} == {"n/a"}
    assert (rows[0]["trial"], rows[0]["preset"]) == ("1", "three")
    assert "Missed" not in message and "No two" not in message
    assert all(0.2 < float(row["response_s"]) < 0.8 for row in pressed)


def test_an_unanswered_listening_test_ends_early_and_keeps_its_table(room_with, tmp_path):
    room = room_with(write_preset(tmp_path, "{ repeats = 20, spacing_s = 0.5 }"))
    assert "Check the answer button" in room.run("listening")
    assert [row["pressed"] for row in room.table()] == ["0"] * 18


def test_a_presets_name_cannot_leave_its_cell_or_its_folder():
    assert file_safe("../my\tset-2") == "---my-set-2"


def test_practice_plays_each_sound_with_its_meaning_and_selects_nothing(room_with):
    room = room_with("yes-no")
    world, published, shown = room.world, [], {}
    world.watchers.append(published.append)
    onsets_s = []
    world.listener.notice = lambda onset_s, sound: onsets_s.append(onset_s)
    world.run("practice", lambda: shown.update({world.view.cue: world.view.labels}))
    options = world.setup.dialogue.question(armed=False).options
    assert shown["yes"] == shown["no"] == {"yes": options[0].label, "no": options[1].label}
    one_sided = [sound for sound in room.sounds if not sound.any(axis=0).all()]
    assert {int(sound.any(axis=0).argmax()) for sound in one_sided} == {0, 1}
    assert np.median(np.diff(onsets_s)) == pytest.approx(world.setup.stimuli.spacing_s, abs=1e-3)
    assert any("means: " in words for words in world.spoken)
    assert published == [] and world.outputs.halted
