import signal
import time
from contextlib import contextmanager
from queue import SimpleQueue

import numpy as np
import pytest

from audio_out.events import CardLost, CardReady, Played
from audio_out.player import Player
from audio_out.settings import AudioSettings
from tests.rigs.paced_alsa import paced_alsa

pytestmark = pytest.mark.realtime


@contextmanager
def playing(device, post=lambda event: None, **settings):
    """Gives the player, and a function that waits for its next event."""
    events = SimpleQueue()
    settings = AudioSettings(device=device, **{"buffer_s": 0.4} | settings)
    player = Player(settings, lambda event: (events.put(event), post(event)))
    player.start()
    try:
        yield player, lambda: events.get(timeout=30)
    finally:
        player.close()


def click(length_s=0.01, column=0, channels=2):
    pcm = np.zeros((round(length_s * 48_000), channels), np.float32)
    pcm[0, column] = 0.5
    return pcm


def warm_up(player, next_event, channels=2):
    """The sound server may start on part of the first write, and then slip without telling."""
    player.queue(-1, 0 * click(0.5, channels=channels))
    assert next_event() == CardReady() and next_event().tag == -1


def test_onsets_are_when_and_where_the_sounds_come_out():
    wiring = {"channels": 8, "loudspeakers_deg": tuple(range(0, 360, 45)), "latency_s": 0.25}
    wiring["channel_map"] = (0, 1, 4, 5, 2, 3, 6, 7)
    with (
        paced_alsa(channels=8) as rig,
        rig.listen() as ear,
        playing(rig.playback, **wiring) as (player, next_event),
    ):
        warm_up(player, next_event, channels=8)
        for tag in range(8):
            player.queue(tag, click(column=tag, channels=8), after_s=0.1)
        played = [next_event() for _ in range(8)]
        assert player.alive(time.monotonic())
        player.close()
        first_s, captured = ear.read()
    frames, channels = np.nonzero(captured)
    assert tuple(channels) == wiring["channel_map"]
    assert (player.underruns, np.diff(frames).tolist()) == (0, [4800] * 7)
    assert [(each.tag, each.intact) for each in played] == [(tag, True) for tag in range(8)]
    onsets_s = [each.onset_s - 0.25 for each in played]
    assert onsets_s == pytest.approx(first_s + frames / 48_000, abs=0.01)
    assert not player.alive(time.monotonic())


def test_an_underrun_voids_only_the_sound_that_it_cut():
    def stall(event):  # on the player's own thread
        if isinstance(event, Played) and event.tag == 1:
            time.sleep(0.8)

    with (
        paced_alsa() as rig,
        rig.listen() as ear,
        playing(rig.playback, stall) as (player, next_event),
    ):
        warm_up(player, next_event)
        for tag, length_s in enumerate([0.9, 0.2, 0.1, 1.0, 0.1, 0.1]):
            player.queue(tag, click(length_s))
        played = [next_event() for _ in range(6)]
        player.close()
        first_s, captured = ear.read()
    assert [each.intact for each in played] == [True, True, True, False, True, True]
    assert player.underruns == 1
    heard_s = first_s + np.flatnonzero(captured[:, 0]) / 48_000
    kept = [0, 1, 2, 4, 5]
    assert [played[tag].onset_s for tag in kept] == pytest.approx(heard_s[kept], abs=0.01)


def test_an_unplugged_card_is_reported_and_picked_up_again():
    with paced_alsa() as rig, playing(rig.playback) as (player, next_event):
        assert next_event() == CardReady()
        player.queue(0, click(30))
        rig.unplug()
        lost = next_event()
        assert isinstance(lost, CardLost) and "'paced'" in lost.reason
        cut = next_event()
        assert (cut.tag, cut.intact) == (0, False)
        assert player.alive(time.monotonic())

        rig.plug_in()
        while next_event() != CardReady():
            pass
        player.queue(1, click())
        again = next_event()
        assert (again.tag, again.intact) == (1, True)


def test_a_card_that_hangs_is_lost_and_the_player_lives_on():
    def wake(event):
        if isinstance(event, CardLost):
            rig.server.send_signal(signal.SIGCONT)

    with paced_alsa() as rig, playing(rig.playback, wake) as (player, next_event):
        player.queue(0, click())
        assert next_event() == CardReady() and next_event().intact
        rig.server.send_signal(signal.SIGSTOP)
        assert "stopped playing" in next_event().reason
        assert next_event() == CardReady()


def test_a_device_without_a_clock_is_paced_by_the_system_clock():
    with playing("null") as (player, next_event):
        began_s = time.monotonic()
        for tag in range(2):
            player.queue(tag, click(), after_s=1.0)
        *_, last = (next_event() for _ in range(3))
        assert last.intact and began_s + 0.5 < last.onset_s < time.monotonic()
