import numpy as np
import pytest
import soundfile

from audio_out import espeak
from audio_out.errors import AudioError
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


def test_the_cache_is_private_and_serves_without_espeak(tmp_path, monkeypatch):
    spoken = voice(tmp_path / "cache").render("I am thirsty.")
    (cached,) = (tmp_path / "cache").iterdir()
    assert cached.stat().st_mode & 0o007 == 0
    monkeypatch.setenv("PATH", "")
    assert np.array_equal(voice(tmp_path / "cache").render("I am thirsty."), spoken)


def test_a_damaged_or_unwritable_cache_costs_nothing(tmp_path):
    spoken = voice(tmp_path).render("Yes.")
    (cached,) = tmp_path.iterdir()
    whole = cached.read_bytes()
    for damaged in (b"", whole[:44], whole[:3000]):
        cached.write_bytes(damaged)
        assert np.array_equal(voice(tmp_path).render("Yes."), spoken)
    assert np.array_equal(voice(cached / "not a folder").render("Yes."), spoken)


def test_the_cache_stays_within_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(espeak, "CACHE_BYTES", 80_000)
    for number in range(6):
        voice(tmp_path).render(str(number))
    assert 0 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 80_000


def test_the_language_is_used_or_refused():
    assert len(voice(language="de").render("77")) != len(voice().render("77"))
    with pytest.raises(AudioError, match="cannot speak 'qq'"):
        espeak.Espeak(SpeechSettings(language="qq"), None)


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
