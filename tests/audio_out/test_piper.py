import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from pytest import approx

from appliance.config.loader import load_config
from audio_out import speech
from audio_out.settings import AudioSettings, SpeechSettings
from audio_out.speech import Voice
from sabci._text import tr, verbatim
from tests.rigs.piper_voice import tone_hz, write_voice


@pytest.fixture
def voice(tmp_path, monkeypatch):
    monkeypatch.setattr(speech, "_PATIENCE_S", speech._PATIENCE_S | {"prompt": 99, "statement": 99})
    monkeypatch.setattr(speech, "fixed_sentences", lambda: [tr("Please help.")])
    settings = SpeechSettings(voice=write_voice(tmp_path / "box.onnx"))
    with closing(Voice(settings, AudioSettings(), tmp_path / "cache")) as voice:
        yield voice


def pitch(voice, text, role):
    return tone_hz(voice.render_mono(text, role=role))


def test_each_role_has_its_sound_and_only_the_boxs_own_words_reach_the_disk(voice, tmp_path):
    voice.render_ahead(["I want Anna."], role="statement")
    voice.render_ahead([verbatim("Anna.")], personal=False)
    assert pitch(voice, "I am cold.", "statement") == approx(400, abs=5)
    assert pitch(voice, "So far: I am.", "prompt") == approx(336, abs=5)
    assert pitch(voice, "yes", "stimulus") is None
    while not list(tmp_path.glob("cache/fixed/" + "?" * 32 + ".wav")):
        time.sleep(0.01)
    assert pitch(voice, "Please help.", "alarm") == approx(336, abs=5)
    assert len(list(tmp_path.rglob("*.wav"))) == 1

    (tmp_path / "01").mkdir()
    write_voice(tmp_path / "01/voice.onnx", 700)
    voice.speak_for(tmp_path / "01")
    assert pitch(voice, "I am cold.", "statement") == approx(700, abs=5)
    voice.speak_for(tmp_path / "02")
    assert pitch(voice, "I am cold.", "statement") == approx(400, abs=5)


def test_no_alarm_waits_for_a_piper_that_hangs_and_espeak_stands_in_for_a_dead_one(voice):
    spoken = Voice(SpeechSettings(), AudioSettings()).render
    voice.render("Ready.")
    child = voice._piper._process._child.pid
    os.kill(child, signal.SIGSTOP)
    with ThreadPoolExecutor() as threads:
        ahead = threads.submit(voice.render, "A prompt.")
        assert np.array_equal(voice.render("Help.", role="alarm"), spoken("Help."))
        assert not ahead.done()
        voice.hurry()
        assert np.array_equal(ahead.result(30), spoken("A prompt."))
    voice._piper.hurry(0)
    os.kill(child, signal.SIGKILL)
    assert np.array_equal(voice.render("Next."), spoken("Next.")) and not voice.failing


def test_a_voice_of_another_language_is_not_used(tmp_path):
    settings = SpeechSettings(language="de", voice=write_voice(tmp_path / "box.onnx"))
    assert pitch(Voice(settings, AudioSettings()), "Ja, bitte.", "statement") is None


def test_the_command_takes_only_a_voice_that_speaks(sabci, tmp_path):
    def setup(*arguments, status=0):
        return sabci("setup", "voice", "--config", config, *arguments, status=status).stderr

    config = tmp_path / "c.toml"
    config.write_text('format_version = 1\nstate_dir = "state"\n')
    mine = write_voice(tmp_path / "mine.onnx")
    setup(mine)
    stored, whole = load_config(config).speech.voice, mine.read_bytes()
    mine.write_bytes(whole[:100])
    assert "cannot speak with mine.onnx" in setup(mine, status=2)
    assert "neither a file nor" in setup("ljspeech", status=2)
    assert stored.read_bytes() == whole
    setup("--remove")
    assert load_config(config).speech.voice is None and not list(stored.parent.iterdir())
