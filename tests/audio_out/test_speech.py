import time

import numpy as np
import pytest
import soundfile

from audio_out._voices.cache import DiskCache, MemoryCache
from audio_out.errors import AudioError
from audio_out.espeak import Espeak
from audio_out.settings import AudioSettings, SpeechSettings
from audio_out.speech import Voice

AUDIO = AudioSettings()


def voice(cache_dir=None, **settings):
    return Voice(SpeechSettings(**settings), AUDIO, cache_dir)


def test_speech_is_ramped_and_under_the_ceiling():
    pcm = voice().render("Call the nurse.")
    assert 0.5 < len(pcm) / AUDIO.rate_hz < 2
    assert 0.2 < np.abs(pcm).max() <= 0.9
    assert not pcm[[0, -1]].any() and np.array_equal(pcm[:, 0], pcm[:, 1])


def test_no_words_reach_the_disk_and_those_of_an_older_release_go(tmp_path):
    for name in ("0" * 32 + ".wav", "f" * 32 + ".123.wav"):
        (tmp_path / name).touch()
    for role in ("prompt", "statement", "alarm"):
        assert voice(tmp_path).render("I want Anna.", role=role).any()
    assert not list(tmp_path.iterdir())


def test_a_damaged_or_unwritable_cache_costs_nothing(tmp_path):
    spoken = Espeak(SpeechSettings(), tmp_path).speak("Yes.")
    (cached,) = tmp_path.iterdir()
    assert cached.stat().st_mode & 0o007 == 0
    whole = cached.read_bytes()
    for damaged in (b"", whole[:44], whole[:3000]):
        cached.write_bytes(damaged)
        assert Espeak(SpeechSettings(), tmp_path).speak("Yes.") == spoken
    assert Espeak(SpeechSettings(), cached / "not a folder").speak("Yes.") == spoken


def test_each_cache_drops_what_was_least_used(tmp_path):
    for cache in (MemoryCache(2500), DiskCache(tmp_path, 2500)):
        for key in "abac":
            time.sleep(0.01)  # file times are coarse
            cache.get(key) or cache.put(key, (bytes(1000), 8000))
        assert [key for key in "abc" if cache.get(key)] == ["a", "c"]


def test_a_statement_sounds_unlike_a_prompt():
    prompt, statement = (voice().render("I am cold.", role=it) for it in ("prompt", "statement"))
    assert statement.any() and not np.array_equal(prompt, statement)


def test_electrodes_are_spelt_but_not_in_the_listeners_words():
    spoken = voice().render
    assert np.array_equal(spoken("Oz, AF3 and TP10, Oslo."), spoken("O-Z, A-F-3 and T-P-10, Oslo."))
    assert len(spoken("Oz", role="statement")) != len(spoken("O-Z", role="statement"))


def test_the_language_is_used_or_refused():
    assert len(voice(language="de").render("77")) != len(voice().render("77"))
    with pytest.raises(AudioError, match="cannot speak 'qq'"):
        Espeak(SpeechSettings(language="qq"), None)


@pytest.mark.parametrize("text", ["--version", "\x01 0A hello", "a\0b", "\ud800 hello", "[[ hi"])
def test_text_stays_text(text):
    assert voice().render(text).any()


def test_a_recording_or_a_phrase_replaces_its_sentence(tmp_path):
    soundfile.write(tmp_path / "Call the Nurse.WAV", np.sin(np.arange(4410)), 44_100)
    own = voice(prompts_dir=tmp_path, phrases={"Ready.": "All set now."})
    recorded = own.render("Call the nurse!")
    assert len(recorded) == pytest.approx(4800, abs=5)
    assert np.array_equal(own.render("Ready."), voice().render("All set now."))
    assert np.array_equal(own.render("Yes. Call the nurse.")[-len(recorded) :], recorded)


def test_bad_prompts_are_refused_at_the_start(tmp_path):
    (tmp_path / "yes.wav").write_text("yes")
    with pytest.raises(AudioError, match=r"yes\.wav"):
        voice(prompts_dir=tmp_path)
    with pytest.raises(AudioError, match="prompts_dir"):
        voice(prompts_dir=tmp_path / "missing")


def test_without_espeak_words_still_take_their_time(monkeypatch):
    text = "Check the electrode behind the left ear."
    spoken = voice().render(text)
    monkeypatch.setenv("PATH", "")
    silent = voice().render(text)
    assert not voice().available and not silent.any()
    assert len(silent) == pytest.approx(len(spoken), rel=0.4)
