"""Trying devices, which a running box must have lent first."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from appliance.config.schema import Config
from appliance.errors import ApplianceError
from appliance.menus.loader import load_menu
from appliance.presets.loader import load_preset
from appliance.presets.sounds import locating_noise
from appliance.presets.stimuli import make_stimuli
from audio_out.alsa._cards import choose_device
from audio_out.alsa.device import Device
from audio_out.playlist import play_through
from audio_out.settings import AudioSettings
from audio_out.speech import Voice
from firmware_bridge.amplifiers.events import Connected, Samples
from firmware_bridge.amplifiers.search import listen
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.outputs.tryout import trying
from firmware_bridge.pins.factory import open_pins
from models.box.quality_survey import SignalSurvey
from sabci._text import tr

AMPLIFIER_TRIAL_S = 3


def require_own_port(config: Config, settings: AmplifierSettings) -> None:
    """The bytes that start an amplifier could drive a motor."""
    for key, port in config.outputs.used_ports().items():
        if Path(port).resolve() == Path(settings.port).resolve():
            raise ApplianceError(
                tr("{port} is {setting} already. Choose another port.", port=port, setting=key)
            )


def survey(settings: AmplifierSettings, seconds: float) -> tuple[SignalSurvey, int | None]:
    """The signal, and the battery's percentage if it is low."""
    battery_percent = None
    with closing(listen(settings)) as events:
        for event in events:
            if isinstance(event, Connected):
                info = event.info
                signal = SignalSurvey(info.channels, info.rate_hz, info.limit_uv)
            elif isinstance(event, Samples):
                signal.push(event.samples_uv, event.valid, event.lost)
                if signal.seconds >= seconds:
                    break
            else:
                battery_percent = event.percent
    return signal, battery_percent


def try_sound(config: Config) -> None:
    """The cards open together, and the preset and the menu suit them."""
    audio, room = config.audio, config.audio.room_card
    with closing(_open(audio)):
        if room:
            _open(room).close()
    stimuli = make_stimuli(load_preset(config.session.chosen_preset), audio, _voice(config, audio))
    load_menu(config.session.menu, len(stimuli.names))


def try_pins(config: Config) -> None:
    """Claims every pin and port, and switches nothing on."""
    with closing(open_pins(config.gpio)) as pins, trying(config.outputs, config.panel, pins) as it:
        if it.bank.problem:
            raise ApplianceError(it.bank.problem)


def announce(config: Config, words: Mapping[int, str]) -> None:
    """Each of these loudspeakers says its words, and plays the same noise."""
    audio = config.audio
    voice = _voice(config, audio)
    sounds = [
        sound
        for index, text in words.items()
        for sound in (voice.render(text, index), locating_noise(index, audio))
    ]
    play_through(audio, sounds)


def sound_channel(config: Config, channel: int, words: str) -> None:
    """As if every channel of the card had a loudspeaker, so that each can be sounded as it is."""
    unmapped = replace(
        config.audio,
        transducer=None,
        loudspeakers_deg=tuple(range(0, 10 * config.audio.channels, 10)),
        channel_map=(),
        trims_db=(),
        room_channels=(),
    )
    announce(replace(config, audio=unmapped), {channel: words})


def tell_room(config: Config, words: str) -> None:
    audio = config.audio.room_card or config.audio
    voice = _voice(config, audio)
    pcm = voice.render(words)
    if audio.room_column is not None:
        pcm = np.zeros_like(pcm)
        pcm[:, audio.room_column] = voice.render_mono(words, role="prompt")
    play_through(audio, [pcm])


def _voice(config: Config, audio: AudioSettings) -> Voice:
    """espeak-ng, which is there at once."""
    return Voice(replace(config.speech, voice=None), audio)


def _open(audio: AudioSettings) -> Device:
    return Device(
        choose_device(audio), audio.rate_hz, audio.channels, audio.buffer_s, any_rate=True
    )
