import math

import numpy as np
import pygame
import pytest

from appliance.config.screen import ScreenSettings
from appliance.errors import ApplianceError
from appliance.presets.loader import load_preset
from appliance.screen.painter import Painter
from appliance.screen.scene import Caption, Scene, colours, make_ring

PRESET = load_preset("n2pc")
RING = make_ring(PRESET, "red", np.random.default_rng(0))


def pixels(scene, size=(1920, 1080), **settings):
    surface = pygame.Surface(size)
    Painter(surface, PRESET, ScreenSettings(**settings)).paint(scene)
    return pygame.surfarray.array3d(surface)


def places(picture, colour):
    """(pixels, 2): right and up from the middle."""
    found = np.argwhere((picture == colour).all(axis=2))
    return (found + 0.5 - np.array(picture.shape[:2]) / 2) * (1, -1)


@pytest.mark.parametrize(
    ("size", "width_cm", "distance_cm"),
    [((1920, 1080), 53, 70), ((800, 480), 15.4, 30), ((1920, 1080), 110, 250)],
)
def test_digits_are_seen_at_their_angles_on_any_screen(size, width_cm, distance_cm):
    picture = pixels(Scene(digits=RING), size, width_cm=width_cm, distance_cm=distance_cm)
    for colour in colours(PRESET).values():
        (digit,) = [digit for digit in RING if digit.colour == colour]
        angles = np.degrees(np.arctan(places(picture, colour) * width_cm / size[0] / distance_cm))
        middle = (angles.min(axis=0) + angles.max(axis=0)) / 2
        assert math.dist(middle, (digit.x_deg, digit.y_deg)) < 0.06
        assert np.ptp(angles[:, 1]) == pytest.approx(0.8, abs=0.15)


def test_the_photodiode_patch_is_lit_only_with_the_digits():
    def bottom_row(scene, **settings):
        return int((pixels(scene, **settings)[:, -1] == 255).all(axis=1).sum())

    assert bottom_row(Scene(digits=RING)) == round(1.5 * 1920 / 53)
    assert bottom_row(Scene(Caption(("a", "b")))) == 0
    assert bottom_row(Scene(digits=RING), photodiode_cm=0) == 0


def test_the_cross_turns_red_for_a_blink_and_a_resting_screen_is_dark():
    asking = Caption(("a", ""))
    assert pixels(Scene(asking))[960, 540].tolist() == [255, 255, 255]
    assert pixels(Scene(asking, may_blink=True))[960, 540].tolist() == [255, 0, 0]
    assert not pixels(Scene()).any()


@pytest.mark.parametrize("label", ["W" * 300, "a\0b\n{é}\U0001f600", "\u200b", "\u0301"])
def test_any_label_stays_inside_the_ring(label):
    lit = np.argwhere(pixels(Scene(Caption((label, label)))).any(axis=2)) - (960, 540)
    radius = 70 * math.tan(math.radians(2.7)) * 1920 / 53
    assert np.hypot(*lit.T).max() < 0.85 * radius


@pytest.mark.parametrize(("distance_cm", "cause"), [(400, "too big"), (10, "too small")])
def test_a_ring_that_the_screen_cannot_show_is_refused(distance_cm, cause):
    with pytest.raises(ApplianceError, match=cause):
        pixels(Scene(), distance_cm=distance_cm)
