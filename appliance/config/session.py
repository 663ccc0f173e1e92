"""The `[session]` table of the configuration."""

from typing import Annotated

from msgspec import Meta, Struct

from appliance.presets import DEFAULT_PRESET
from models.box._listener.lesson import Replace

_Hour = Annotated[float, Meta(ge=0, le=24)]


class SessionSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    preset: str | None = None  # a shipped name or a file; None is the default preset
    menu: str = "home"
    pause_s: Annotated[float, Meta(ge=0, le=60)] = 0.7
    # None stops when there is enough.
    calibration_rounds: Annotated[int, Meta(ge=1, le=10_000)] | None = None
    check_every_hours: Annotated[float, Meta(ge=0)] = 12.0  # 0 never checks by itself
    engaged_idle_prior: Annotated[float, Meta(ge=0.001, lt=1)] = 0.04
    rest_after_trials: Annotated[int, Meta(ge=1)] | None = None  # None follows the model
    # The silence between offers. None makes it as short as the share of sound at rest allows.
    wake_offer_every_s: Annotated[float, Meta(ge=1, le=3600)] | None = None
    night_hours: tuple[_Hour, _Hour] | None = None  # from and until, by the box's clock
    resume: bool = True  # or a fault is latched until Start
    published_method: bool = False  # the preset's own trial length, preprocessing and decoder
    predict_text: bool = True
    letter_words: bool = False  # "B, bravo"
    record_use: bool = True
    train_on_box: bool = True
    replace_flashed_model: Replace = "misfit"

    @property
    def chosen_preset(self) -> str:
        return self.preset or DEFAULT_PRESET
