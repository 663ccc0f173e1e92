import time
from contextlib import contextmanager
from queue import SimpleQueue

import numpy as np
import pytest

from appliance.config.screen import ScreenSettings
from appliance.presets.loader import load_preset
from appliance.screen.scene import Caption
from appliance.screen.window import Window
from tests.rigs.live_box import wait_for
from tests.rigs.x_server import WIDTH, x_server

PATIENCE_S = 30


@contextmanager
def window(preset="n2pc", **settings):
    events = SimpleQueue()
    opened = Window(load_preset(preset), ScreenSettings(**settings), events.put)
    opened.start()
    try:
        yield opened, events
    finally:
        opened.close()


@pytest.fixture
def monitor(tmp_path, monkeypatch):
    with x_server(tmp_path) as server:
        for name, value in server.env.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.mark.realtime
def test_a_display_reaches_the_screen_when_the_box_says_it_did(monitor, tmp_path):
    (tmp_path / "slow.toml").write_text('based_on = "n2pc"\nring = { display_s = 1.0 }')
    with window(tmp_path / "slow.toml") as (screen, events):
        screen.set_caption(Caption(("yes", "no")))
        wait_for(monitor.pixels.any)
        screen.queue(5, "blue")
        lit_s = wait_for(lambda: monitor.patch_is_lit and time.monotonic())
        picture = monitor.pixels.copy()
        played = events.get(timeout=PATIENCE_S)
        wait_for(lambda: not monitor.patch_is_lit)
        assert screen.alive(time.monotonic())
    assert (played.tag, played.onset_s) == (5, pytest.approx(lit_s, abs=0.4))
    columns = np.flatnonzero((picture == (40, 120, 255)).all(axis=2).any(axis=0))
    assert columns.min() < WIDTH / 2 - 40 < WIDTH / 2 + 40 > columns.max()
    assert not screen.alive(time.monotonic())


@pytest.mark.parametrize(
    ("settings", "cause"), [({"display": 3}, "no display 3"), ({"distance_cm": 900}, "too big")]
)
def test_a_screen_that_cannot_serve_is_a_trouble_with_a_remedy(monitor, settings, cause):
    with window(**settings) as (_, events):
        trouble = events.get(timeout=PATIENCE_S)
    assert trouble.part == "screen"
    assert cause in trouble.reason


def test_no_screen_is_a_trouble_and_not_a_picture_that_nobody_sees(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "absent,offscreen")  # what SDL does when all else fails
    with window() as (_, events):
        assert "No screen was found" in events.get(timeout=PATIENCE_S).reason


def test_a_screen_that_comes_later_is_taken_up(monitor, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "absent")
    with window() as (_, events):
        assert "cannot be used" in events.get(timeout=PATIENCE_S).reason
        monkeypatch.setenv("SDL_VIDEODRIVER", "x11")
        assert events.get(timeout=PATIENCE_S).reason is None
