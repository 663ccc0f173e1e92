"""Draws a scene at the size that the screen's width and distance call for."""

import pygame

from appliance.config.screen import ScreenSettings
from appliance.errors import ApplianceError
from appliance.presets.schema import Preset
from appliance.screen.scene import GREY, Caption, Colour, Scene, colours

WHITE: Colour = (255, 255, 255)
BLINK: Colour = (255, 0, 0)
LONGEST_LINE = 24  # characters
FEWEST_DIGIT_PIXELS = 8
# In radii of the ring. All but the digits keeps to the midline, so that it draws no attention
# to either side, and the labels lie where they can be read without moving the eyes.
CROSS_ARM = 0.08
LABEL_Y = (0.32, -0.32)
LABEL_SIZE = (1.45, 0.2)
TEXT_Y = -1.5
TEXT_SIZE = (3.0, 0.2)


class Painter:
    def __init__(self, surface: pygame.Surface, preset: Preset, settings: ScreenSettings) -> None:
        pygame.font.init()
        self._surface = surface
        self._ring = preset.ring
        self._colours = list(colours(preset).values())
        pixels_per_cm = surface.get_width() / settings.width_cm
        self._radius = settings.centimetres(preset.ring.radius_deg) * pixels_per_cm
        self._patch = round(settings.photodiode_cm * pixels_per_cm)
        digit = settings.centimetres(preset.ring.digit_deg) * pixels_per_cm
        reach = max(self._radius + digit, self._radius * (TEXT_SIZE[1] - TEXT_Y)) + self._patch
        too_big = 2 * reach > min(surface.get_size())
        if too_big or digit < FEWEST_DIGIT_PIXELS:
            fault, way = ("big", "closer") if too_big else ("small", "away")
            raise ApplianceError(
                f"From {settings.distance_cm:g} cm, the ring is too {fault} for a screen "
                f"{settings.width_cm:g} cm wide. Move the screen {way}, "
                "or correct width_cm and distance_cm in [screen]."
            )
        self._digit_font = _font(digit)
        self._label_font = _font(self._radius * LABEL_SIZE[1])

    def paint(self, scene: Scene) -> None:
        self._surface.fill((0, 0, 0))
        self._paint_caption(scene.caption)
        if scene.digits or any(scene.caption.labels):
            self._paint_cross(BLINK if scene.may_blink else WHITE)
        for digit in scene.digits:
            image = self._digit_font.render(digit.text, True, digit.colour)
            x, y = (angle / self._ring.radius_deg for angle in (digit.x_deg, digit.y_deg))
            self._place(image.subsurface(image.get_bounding_rect()), x, y)
        if scene.digits:
            patch = pygame.Rect(0, 0, self._patch, self._patch)
            patch.midbottom = self._surface.get_rect().midbottom
            self._surface.fill(WHITE, patch)

    def _paint_cross(self, colour: Colour) -> None:
        length = 2 * round(self._radius * CROSS_ARM)
        stroke = 2 * max(length // 14, 1)
        for size in ((length, stroke), (stroke, length)):
            bar = pygame.Rect((0, 0), size)
            bar.center = self._surface.get_rect().center
            self._surface.fill(colour, bar)

    def _paint_caption(self, caption: Caption) -> None:
        for label, colour, y in zip(caption.labels, self._colours, LABEL_Y, strict=True):
            self._write(label[:LONGEST_LINE], colour, y, LABEL_SIZE[0])
        self._write(caption.text[-LONGEST_LINE:], GREY, TEXT_Y, TEXT_SIZE[0])

    def _write(self, line: str, colour: Colour, y: float, widest: float) -> None:
        line = "".join(character if character.isprintable() else " " for character in line)
        if self._label_font.size(line)[0]:
            image = self._label_font.render(line, True, colour)
            shrink = min(widest * self._radius / image.get_width(), 1)
            self._place(pygame.transform.smoothscale_by(image, shrink), 0, y)

    def _place(self, image: pygame.Surface, x: float, y: float) -> None:
        middle_x, middle_y = self._surface.get_rect().center
        centre = round(middle_x + x * self._radius), round(middle_y - y * self._radius)
        self._surface.blit(image, image.get_rect(center=centre))


def _font(digit_pixels: float) -> pygame.font.Font:
    """pygame's own font, at the size that makes a digit this tall."""
    trial_size = 200
    sample = pygame.font.Font(None, trial_size).render("8", True, WHITE)
    size = round(trial_size * digit_pixels / sample.get_bounding_rect().height)
    return pygame.font.Font(None, max(size, FEWEST_DIGIT_PIXELS))
