"""Interfaces that offer one format, one channel count and one rate, and have a mixer."""

import shutil
import time
from contextlib import closing
from queue import SimpleQueue

import numpy as np
import pytest

from audio_out.alsa import _cards
from audio_out.alsa._samples import FORMATS, decode, encode
from audio_out.alsa.capture import Capture
from audio_out.errors import AudioError
from audio_out.events import CardLost, CardReady
from audio_out.mixer import Mixer
from audio_out.player import Player
from audio_out.playlist import play_through
from audio_out.settings import AudioSettings
from tests.rigs.usb_card import usb_card

RNG = np.random.default_rng(0)
TEN = {"channels": 10, "loudspeakers_deg": (-90, 0, 90), "channel_map": (9, 0, 4)}


@pytest.mark.realtime
@pytest.mark.parametrize(
    ("format_name", "channels", "wiring"),
    [("S24_3LE", 12, TEN), ("S24_3LE", 12, {}), ("S32_LE", 2, {}), ("S16_LE", 32, {})],
)
def test_each_channel_gets_exactly_what_the_mixer_made(format_name, channels, wiring):
    audio = AudioSettings(device="usb", buffer_s=0.4, volume=1, **wiring)
    sound = RNG.uniform(-1, 1, (4800, audio.channels)).astype(np.float32)
    mixer = Mixer(audio)
    mixer.queue(0, sound)
    made = np.pad(mixer.render(9600), [(0, 0), (0, channels - audio.channels)])
    with usb_card(format_name, channels) as card:
        (played,) = play_through(audio, [sound])
        ((first_s, heard),) = card.runs()
    assert np.array_equal(heard[:9600], made) and made.any()
    assert played.intact and played.onset_s == pytest.approx(first_s, abs=0.002)


@pytest.mark.realtime
def test_another_rate_keeps_pitch_onsets_and_ceiling():
    audio = AudioSettings(device="usb", buffer_s=0.4, volume=1)
    square = np.sign(np.sin(np.arange(4800) * np.pi / 24 + 0.01))[:, None] * np.float32([9, 0])
    with usb_card("S32_LE", 2, 44_100) as card:
        played = play_through(audio, [square.astype(np.float32)] * 2, 0.5)
        ((first_s, heard),) = card.runs()
    second = heard[22_050:, 0]
    assert np.abs(np.fft.rfft(second[:4410])).argmax() == 100 and not heard[:, 1].any()
    assert np.flatnonzero(np.abs(heard[11_025:, 0]) > 8000)[0] == pytest.approx(11_025, abs=1)
    assert played[1].onset_s == pytest.approx(first_s + 0.5, abs=0.002)
    assert np.abs(heard).max() == int(32767 * 10 ** (-6 / 20))


@pytest.mark.parametrize(
    ("format_name", "channels", "rate_hz"),
    [("S24_3LE", 10, 48_000), ("S32_LE", 1, 48_000), ("S32_LE", 2, 96_000)],
)
def test_an_input_is_read_in_its_own_format(format_name, channels, rate_hz):
    def tones(rate_hz):
        hertz = 100 * np.arange(1, channels + 1)
        return np.rint(
            30_000 * np.sin(2 * np.pi * np.arange(rate_hz // 20)[:, None] * hertz / rate_hz)
        )

    with usb_card(format_name, channels, rate_hz) as card:
        card.hear(tones(rate_hz))
        with closing(Capture("usb", 48_000, 2)) as capture:
            periods = 0
            while periods < 5:
                periods += capture.listen()
            _, heard = capture.take()
    assert heard[200:2000] == pytest.approx(tones(48_000)[200:2000], abs=2 * (rate_hz != 48_000))


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_holds_a_sample_exactly(name):
    pcm = np.array([[-32768, -1], [1, 32767]], np.int16)
    assert decode(encode(pcm, name, 3), name).tolist() == [-32768, -1, 0, 1, 32767, 0]


@pytest.mark.realtime
def test_the_cards_mixer_is_set_and_put_back():
    events = SimpleQueue()
    audio = AudioSettings(device="usb", mixer_db=-12.5)
    with usb_card() as card, closing(Player(audio, events.put)) as player:
        card.mixer[:] = 0, 66, 7
        player.start()
        assert events.get(timeout=30) == CardReady()
        assert card.mixer.tolist() == [1, 47, 7] and player.card.endswith("mixer at -13 dB")
        for control, value in ((1, 60), (1, 3), (0, 0)):
            card.mixer[control] = value
            deadline_s = time.monotonic() + 30
            while card.mixer.tolist() != [1, 47, 7]:
                assert time.monotonic() < deadline_s
                time.sleep(0.01)


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    def plug_in(number, name, usb=True, stream="p"):
        (tmp_path / f"card{number}/pcm0{stream}").mkdir(parents=True)
        (tmp_path / f"card{number}/id").write_text(f"{name}\n")
        if usb:
            (tmp_path / f"card{number}/usbid").touch()

    monkeypatch.setattr(_cards, "PROC", tmp_path)
    plug_in(0, "vc4hdmi0", usb=False)
    plug_in(5, "Microphone", stream="c")
    return plug_in


def test_with_no_device_named_the_one_usb_card_is_taken(plug_in, tmp_path):
    auto, headset = AudioSettings(), "hw:CARD=Headset,DEV=0"
    assert _cards.choose_device(auto) == "default"
    plug_in(1, "Headset")
    assert _cards.choose_device(auto) == _cards.choose_device(auto, "default") == headset
    assert _cards.choose_device(AudioSettings(device="default")) == "default"
    plug_in(2, "Room")
    with pytest.raises(AudioError, match="2 USB sound cards"):
        _cards.choose_device(auto)
    assert _cards.choose_device(auto, headset) == headset
    for room in ("hw:2,0", "plughw:Room", "hw:CARD=Room,DEV=0"):
        assert _cards.choose_device(AudioSettings(room_device=room)) == headset
    shutil.rmtree(tmp_path / "card1")
    assert _cards.choose_device(AudioSettings(room_device="hw:2"), headset) == headset


@pytest.mark.realtime
def test_a_usb_card_that_comes_late_takes_over_from_the_boards_own(plug_in):
    events = SimpleQueue()
    with usb_card() as card:
        with (card.folder / "asound.conf").open("a") as file:
            file.write("pcm.!default null\npcm.!hw { @args [ CARD DEV ]; @args.CARD.type string\n")
            file.write("@args.DEV.type integer; type empty; slave.pcm usb }")
        with closing(Player(AudioSettings(), events.put)) as player:
            player.start()
            assert events.get(timeout=30) == CardReady() and player.card.startswith("default")
            plug_in(1, "Headset")
            assert isinstance(events.get(timeout=30), CardLost)
            assert events.get(timeout=30) == CardReady()
            assert player.card.startswith("hw:CARD=Headset,DEV=0: S24_3LE, 12 channels")
