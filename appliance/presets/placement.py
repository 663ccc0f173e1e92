"""Fitting a preset's directions to what is wired, and saying what that costs."""

from itertools import combinations

import numpy as np

from appliance.errors import ApplianceError
from appliance.presets.schema import Preset, Stimulus
from audio_out.settings import SAME_DIRECTION_DEG, AudioSettings, angle_between_deg
from audio_out.sounds import panning
from audio_out.sounds.levels import Samples
from sabci._text import tr

_TOLD_APART_DEG = 10.0
_AIMED_DEG = 5.0  # a loudspeaker this near to a direction counts as standing there
_DIRECTION_WORDS = (
    *(tr("front"), tr("front right"), tr("right"), tr("rear right")),
    *(tr("rear"), tr("rear left"), tr("left"), tr("front left")),
)


def direction_words(azimuth_deg: float) -> str:
    return _DIRECTION_WORDS[round(azimuth_deg / 45) % 8]


def loudspeaker_names(audio: AudioSettings) -> list[str]:
    """What each loudspeaker calls itself."""
    layout_deg = [(direction + 180) % 360 - 180 for direction in audio.loudspeakers_deg]
    if len(layout_deg) == 2 and layout_deg[0] * layout_deg[1] < 0:
        return [tr("left") if direction < 0 else tr("right") for direction in layout_deg]
    names = [direction_words(direction) for direction in layout_deg]
    return [
        name
        if names.count(name) == 1
        else tr("{direction}, {degrees} degrees", direction=name, degrees=round(abs(direction)))
        for name, direction in zip(names, layout_deg, strict=True)
    ]


def is_worn(preset: Preset, audio: AudioSettings) -> bool:
    """Whether the sound goes straight to the two ears, by headphones or bone transducers."""
    if audio.transducer is None and len(audio.loudspeakers_deg) > 2:
        return False
    return (audio.transducer or preset.transducer) != "loudspeakers"


def place(sound: Samples, stimulus: Stimulus, preset: Preset, audio: AudioSettings) -> Samples:
    power = preset.far_power if stimulus.depth == "far" else 1.0
    azimuth_deg = stimulus.azimuth_deg
    if azimuth_deg is None:
        return panning.from_ahead(sound, audio, power)
    if is_worn(preset, audio):
        return panning.at_the_ears(sound, azimuth_deg, audio, power)
    usable_deg = _usable_deg(azimuth_deg, preset, audio)
    gains = np.zeros(len(audio.loudspeakers_deg))
    columns = [audio.loudspeakers_deg.index(direction) for direction in usable_deg]
    gains[columns] = panning.pair_gains(azimuth_deg, usable_deg, power)
    return panning.with_gains(sound, gains, audio.channels)


def check_layout(preset: Preset, audio: AudioSettings) -> list[str]:
    """Warnings about what this layout loses. Raises if the preset cannot work on it."""
    wanted_deg = {name: deg for name, deg in preset.azimuth_deg.items() if deg is not None}
    _require_one_kind_of_source(preset, audio, sorted(set(wanted_deg.values())))
    heard_deg = {name: _heard_deg(deg, preset, audio) for name, deg in wanted_deg.items()}
    _require_distinct(preset, audio, heard_deg)

    warnings = []
    if preset.transducer != "loudspeakers" and not is_worn(preset, audio):
        warnings.append(
            f"{preset.name} was made to be worn ({preset.transducer}). From loudspeakers both ears "
            "hear every sound, so the sides are less distinct."
        )
    moved = {
        f"{wanted_deg[name]:g} to {(heard + 180) % 360 - 180:g}": None
        for name, heard in heard_deg.items()
        if angle_between_deg(heard, wanted_deg[name]) > _AIMED_DEG
    }
    if moved:
        warnings.append(
            f"{preset.name} loses directions on {_wiring(preset, audio)}: "
            f"sounds move from {', '.join(moved)} degrees."
        )
    phantoms = {
        f"{deg:g}": None
        for deg in wanted_deg.values()
        if _is_aimed(deg, preset.loudspeakers_deg) and not _is_aimed(deg, audio.loudspeakers_deg)
    }
    fewer = len(audio.loudspeakers_deg) < len(preset.loudspeakers_deg)
    if phantoms and len(preset.loudspeakers_deg) > 2 and not is_worn(preset, audio):
        warnings.append(
            f"{preset.name} was made for {'more' if fewer else 'other'} loudspeakers. With none at "
            f"{', '.join(phantoms)} degrees, those sounds are panned, which is harder to locate."
        )
    return warnings


def _is_aimed(azimuth_deg: float, layout_deg: tuple[float, ...]) -> bool:
    return any(angle_between_deg(azimuth_deg, other) <= _AIMED_DEG for other in layout_deg)


def _usable_deg(azimuth_deg: float, preset: Preset, audio: AudioSettings) -> list[float]:
    """A real source uses only the loudspeaker in its direction, and a virtual one never."""
    return [
        direction
        for direction in audio.loudspeakers_deg
        if preset.sources == "any"
        or _is_aimed(azimuth_deg, (direction,)) == (preset.sources == "real")
    ]


def _heard_deg(azimuth_deg: float, preset: Preset, audio: AudioSettings) -> float:
    if is_worn(preset, audio):
        return panning.lateral_angle_deg(azimuth_deg)
    return panning.heard_direction_deg(azimuth_deg, _usable_deg(azimuth_deg, preset, audio))


def _require_one_kind_of_source(
    preset: Preset, audio: AudioSettings, directions_deg: list[float]
) -> None:
    if preset.sources == "any" or is_worn(preset, audio):
        return
    for azimuth_deg in directions_deg:
        usable_deg = _usable_deg(azimuth_deg, preset, audio)
        if preset.sources == "real" and not usable_deg:
            raise _refusal(preset, audio, f"it needs a loudspeaker at {azimuth_deg:g} degrees")
        if preset.sources == "virtual" and not (
            usable_deg and panning.can_reach(azimuth_deg, usable_deg)
        ):
            raise _refusal(preset, audio, f"no pair stands either side of {azimuth_deg:g} degrees")


def _require_distinct(preset: Preset, audio: AudioSettings, heard_deg: dict[str, float]) -> None:
    """Two choices that sound alike would make every selection between them a guess."""
    sounds = preset.sounds
    for one, other in combinations(preset.stimuli, 2):
        if sounds[one.name] != sounds[other.name] or (one.depth == "far") != (other.depth == "far"):
            continue
        wanted_apart_deg = angle_between_deg(one.azimuth_deg or 0, other.azimuth_deg or 0)
        if wanted_apart_deg < SAME_DIRECTION_DEG:
            raise ApplianceError(
                f"In the preset {preset.name}, {one.name!r} and {other.name!r} are the same sound "
                "from the same place. Change the sound, azimuth_deg or depth of one."
            )
        apart_deg = angle_between_deg(heard_deg.get(one.name, 0), heard_deg.get(other.name, 0))
        if apart_deg < min(_TOLD_APART_DEG, wanted_apart_deg / 2):
            raise _refusal(preset, audio, f"{one.name!r} and {other.name!r} would sound the same")


def _wiring(preset: Preset, audio: AudioSettings) -> str:
    if is_worn(preset, audio):
        return "two ears alone"
    return f"loudspeakers at {_listed(audio.loudspeakers_deg)} degrees"


def _listed(layout_deg: tuple[float, ...]) -> str:
    return ", ".join(f"{direction:g}" for direction in layout_deg)


def _refusal(preset: Preset, audio: AudioSettings, cause: str) -> ApplianceError:
    return ApplianceError(
        f"The preset {preset.name} cannot play on {_wiring(preset, audio)}: {cause}. It was made "
        f"for loudspeakers_deg = [{_listed(preset.loudspeakers_deg)}]. Wire those and set them "
        "under [audio], or choose another preset."
    )
