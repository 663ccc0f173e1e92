"""A preset's sounds as PCM for one box and one listener."""

from dataclasses import dataclass

from appliance.errors import ApplianceError
from appliance.presets._words import sound_words
from appliance.presets.placement import check_layout, direction_words, place
from appliance.presets.schema import Preset, Sound, Stimulus
from appliance.presets.sounds import make_sound
from audio_out.settings import AudioSettings
from audio_out.sounds.levels import Samples
from audio_out.speech import Voice
from sabci._text import joined, tr

ASSUMED_HEARING_LIMIT_HZ = 14_000.0  # the lowest among the people of the bone-conduction study
_DEPTH_WORDS: dict[str | None, str] = {"near": tr("near"), "far": tr("far")}


@dataclass(frozen=True)
class StimulusSet:
    names: tuple[str, ...]
    pcm: dict[str, Samples]  # (frames, channels)
    descriptions: dict[str, str]  # what the box calls each sound, aloud
    azimuth_deg: dict[str, float | None]
    spacing_s: float
    warnings: tuple[str, ...]


def make_stimuli(
    preset: Preset, audio: AudioSettings, voice: Voice, hearing_limit_hz: float | None = None
) -> StimulusSet:
    if preset.modality != "sound":
        raise ApplianceError(f"The preset {preset.name} has no sounds: it uses the screen.")
    warnings = check_layout(preset, audio)
    sounds = preset.sounds
    if hearing_limit_hz is None:
        hearing_limit_hz = ASSUMED_HEARING_LIMIT_HZ
        if any(sound.below_limit_hz is not None for sound in sounds.values()):
            warnings.append(
                f"No hearing limit has been measured, so {preset.name} assumes "
                f"{hearing_limit_hz:g} Hz, and may be inaudible. Run the hearing test."
            )

    waves = {}
    for number, sound in enumerate(dict.fromkeys(sounds.values())):
        waves[sound] = make_sound(sound, audio, voice, hearing_limit_hz)
        if sound.text is not None and not waves[sound].any():
            warnings.append(f"espeak-ng cannot say {sound.text!r} here, so a tone stands in.")
            stand_in = Sound(kind="instrument", pitch_hz=220 * 1.5 ** (number % 8))
            waves[sound] = make_sound(stand_in, audio, voice, hearing_limit_hz)
    longest_s = max(map(len, waves.values())) / audio.rate_hz
    if longest_s > preset.spacing_s + 1 / audio.rate_hz:
        warnings.append(
            f"Sounds of {preset.name} last up to {longest_s:.2f} s and will overlap. "
            "Shorten them, or raise spacing_s."
        )

    return StimulusSet(
        names=preset.names,
        pcm={
            each.name: place(waves[sounds[each.name]], each, preset, audio)
            for each in preset.stimuli
        },
        descriptions=_descriptions(preset.stimuli),
        azimuth_deg=preset.azimuth_deg,
        spacing_s=preset.spacing_s,
        warnings=tuple(warnings),
    )


def _descriptions(stimuli: tuple[Stimulus, ...]) -> dict[str, str]:
    """A stimulus that shares the preset's sound goes by its place, if no other is there too."""
    places = {
        each.name: joined([direction_words(each.azimuth_deg), _DEPTH_WORDS.get(each.depth)])
        for each in stimuli
        if each.azimuth_deg is not None and each.sound is None
    }
    if len(set(places.values())) < len(places):
        places = {}
    return {
        each.name: places[each.name]
        if each.name in places and not each.description
        else sound_words(each.description or each.name)
        for each in stimuli
    }
