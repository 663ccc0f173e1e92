"""Turning a preset's description of a sound into mono samples."""

import numpy as np

from appliance.presets._words import sound_words
from appliance.presets.schema import MAX_SOUND_S, Sound
from audio_out.errors import AudioError
from audio_out.settings import AudioSettings
from audio_out.sounds import synthesis
from audio_out.sounds.levels import NOMINAL_RMS, Samples, levelled, ramped
from audio_out.sounds.panning import from_loudspeaker
from audio_out.sounds.wav import read_sound
from audio_out.speech import Voice


def carrier_range_hz(audio: AudioSettings) -> tuple[float, float]:
    """The pitches that both the transducer and the sample rate can carry."""
    lowest_hz, highest_hz = audio.transducer_range_hz
    return lowest_hz, min(highest_hz, synthesis.USABLE_SHARE_OF_RATE * audio.rate_hz)


def make_sound(
    sound: Sound, audio: AudioSettings, voice: Voice, hearing_limit_hz: float
) -> Samples:
    """Levelled and ramped. Speech is silent where there is no voice."""
    if sound.path is not None:
        return _finished(read_sound(sound.path, audio.rate_hz, MAX_SOUND_S), sound, audio.rate_hz)
    if sound.text is not None:
        return _finished(voice.render_mono(sound_words(sound.text)), sound, audio.rate_hz)
    return synthesise(sound, audio.rate_hz, _pitch_hz(sound, audio, hearing_limit_hz))


def synthesise(sound: Sound, rate_hz: int, pitch_hz: float) -> Samples:
    """For the kinds that need no file and no voice, and so never wait."""
    if sound.pattern is None:
        return _finished(_wave(sound, rate_hz, pitch_hz), sound, rate_hz)
    # Morse is levelled by its beeps, or its gaps would make one pattern louder than another.
    amplitude = NOMINAL_RMS * 2**0.5 * 10 ** (sound.level_db / 20)
    beeps = synthesis.morse(sound.pattern, rate_hz, pitch_hz, round(sound.ramp_s * rate_hz))
    return beeps * np.float32(amplitude)


def locating_noise(loudspeaker: int, audio: AudioSettings) -> Samples:
    """Three bursts and a pause from one loudspeaker. All get the same, to compare levels by."""
    burst = synthesise(Sound(kind="pink", duration_s=0.15), audio.rate_hz, pitch_hz=0)
    gap = np.zeros_like(burst)
    return from_loudspeaker(np.concatenate([gap, burst] * 3 + [gap] * 3), loudspeaker, audio)


def _finished(wave: Samples, sound: Sound, rate_hz: int) -> Samples:
    linear = sound.kind in ("white", "pink")  # as in the published studies
    return ramped(levelled(wave, sound.level_db), round(sound.ramp_s * rate_hz), linear=linear)


def _pitch_hz(sound: Sound, audio: AudioSettings, hearing_limit_hz: float) -> float:
    if sound.below_limit_hz is None:
        return sound.pitch_hz
    carrier_hz = hearing_limit_hz - sound.below_limit_hz
    lowest_hz, highest_hz = carrier_range_hz(audio)
    if not lowest_hz <= carrier_hz <= highest_hz:
        raise AudioError(
            f"A hearing limit of {hearing_limit_hz:g} Hz asks for a carrier of {carrier_hz:g} Hz, "
            f"but the transducer, at a sample rate of {audio.rate_hz} Hz, carries {lowest_hz:g} to "
            f"{highest_hz:g} Hz. Repeat the hearing test, or use the preset bone6."
        )
    return carrier_hz


def _wave(sound: Sound, rate_hz: int, pitch_hz: float) -> Samples:
    frames = round(sound.duration_s * rate_hz)
    match sound.kind:
        case "white" | "pink":
            return synthesis.noise(frames, rate_hz, pink=sound.kind == "pink")
        case "instrument":
            return synthesis.instrument(frames, rate_hz, pitch_hz)
        case "effect":
            return synthesis.effect(frames, rate_hz, pitch_hz)
        case _:
            return synthesis.tone(
                frames, rate_hz, pitch_hz, sound.partials, glide=sound.glide, decay_s=sound.decay_s
            )
