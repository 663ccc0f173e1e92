"""The box's voice: recorded prompts where there are any, else espeak-ng."""

import logging
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from audio_out.errors import AudioError
from audio_out.espeak import Espeak
from audio_out.settings import AudioSettings, SpeechSettings
from audio_out.sounds.levels import RAMP_S, Samples, levelled, ramped, trimmed
from audio_out.sounds.panning import from_ahead, from_loudspeaker
from audio_out.sounds.wav import read_sound, resampled
from sabci._language import ENGLISH, load_language
from sabci._text import is_personal, sentences_of

MAX_CHARACTERS = 1000
MAX_PROMPT_S = 60.0
_SENTENCE_PAUSE_S = 0.25
_CHARACTERS_PER_WORD = 5.5

_log = logging.getLogger(__name__)


def prompt_name(text: str) -> str:
    """The stem of the file that replaces `text`: "Call the nurse." is call-the-nurse."""
    folded = unicodedata.normalize("NFC", text).casefold()
    kept = (c if unicodedata.category(c)[0] in "LMN" else " " for c in folded if c not in "'\u2019")
    return "-".join("".join(kept).split())


class _Utterance(NamedTuple):
    words: str
    name: str | None = None  # of the prompt or phrase that replaces the words
    left_in_english: bool = False


class Voice:
    """Rendering blocks while espeak-ng runs, but never fails: at worst it gives silence.

    A marked sentence is spoken in the configured language; any other text as it is written.
    A person's own words never enter the cache, which listeners share.
    """

    def __init__(
        self, speech: SpeechSettings, audio: AudioSettings, cache_dir: Path | None = None
    ) -> None:
        self._speech = speech
        self._audio = audio
        self.failing = False  # espeak-ng is there, but its last run gave nothing
        self._language = load_language(speech.language)
        self._english = Espeak(msgspec.structs.replace(speech, language=ENGLISH), cache_dir)
        try:
            self._espeak = Espeak(speech, cache_dir)
        except AudioError:
            if not self._language.warning:
                raise
            self._espeak = self._english  # neither espeak-ng nor a catalogue knows the language
        if self._language.warning:
            _log.warning("%s", self._language.warning)
        self._phrases = {prompt_name(text): said for text, said in speech.phrases.items()}
        self._prompts = _find_prompts(speech.prompts_dir) if speech.prompts_dir else {}
        for path in self._prompts.values():
            read_sound(path, audio.rate_hz, MAX_PROMPT_S)  # refuse now, not at the bedside

    @property
    def available(self) -> bool:
        """Whether any text can be spoken, and not only the recorded prompts."""
        return self._espeak.program is not None

    def render(self, text: str, loudspeaker: int | None = None) -> Samples:
        """(frames, channels), from one loudspeaker or else from straight ahead."""
        sound = self.render_mono(text)
        if loudspeaker is None:
            return from_ahead(sound, self._audio)
        return from_loudspeaker(sound, loudspeaker, self._audio)

    def render_mono(self, text: str) -> Samples:
        """(frames,). Without a voice, silence as long as the words would take."""
        pause = np.zeros(round(_SENTENCE_PAUSE_S * self._audio.rate_hz), np.float32)
        sounds = [self._say(each, cached=not is_personal(text)) for each in self._utterances(text)]
        parts = [part for sound in sounds for part in (pause, sound)]
        return np.concatenate(parts[1:])

    def _utterances(self, text: str) -> list[_Utterance]:
        """Text is said in one breath, unless its sentences need different sources."""
        words = self._language.say(text)[:MAX_CHARACTERS]
        if name := self._replacement(text, words):
            return [_Utterance(words, name)]
        each = [one for part in sentences_of(text) for one in self._sentences(part)]
        if any(one.name for one in each) or len({one.left_in_english for one in each}) > 1:
            return each
        return [_Utterance(words, None, each[0].left_in_english)]

    def _sentences(self, text: str) -> Iterator[_Utterance]:
        source, said = _split(text), _split(self._language.say(text))
        for english, words in zip(source if len(source) == len(said) else said, said, strict=True):
            yield _Utterance(words, self._replacement(english, words), self._language.lacks(text))

    def _replacement(self, *wordings: str) -> str | None:
        """A prompt or a phrase may go by the English sentence or by its translation."""
        names = (prompt_name(wording[:MAX_CHARACTERS]) for wording in wordings)
        return next(
            (name for name in names if name in self._prompts or name in self._phrases), None
        )

    def _say(self, utterance: _Utterance, *, cached: bool) -> Samples:
        rate_hz = self._audio.rate_hz
        text, name, left_in_english = utterance
        sound = None if name is None else self._recorded(name)
        if sound is None and name in self._phrases:
            sound = self._synthesised(self._phrases[name], self._espeak, cached)
        elif sound is None:
            espeak = self._english if left_in_english else self._espeak
            sound = self._synthesised(text, espeak, cached)
        if sound is None or len(sound) == 0:
            words = max(len(text) / _CHARACTERS_PER_WORD, 1)
            return np.zeros(round(words * 60 / self._speech.words_per_minute * rate_hz), np.float32)
        return ramped(levelled(sound), round(RAMP_S * rate_hz))

    def _recorded(self, name: str) -> Samples | None:
        if name not in self._prompts:
            return None
        try:
            return read_sound(self._prompts[name], self._audio.rate_hz, MAX_PROMPT_S)
        except AudioError:
            _log.warning("A recorded prompt in %s is no longer readable.", self._speech.prompts_dir)
            return None

    def _synthesised(self, text: str, espeak: Espeak, cached: bool) -> Samples | None:
        spoken = espeak.speak(text, cached=cached)
        self.failing = spoken is None and self.available and any(map(str.isalnum, text))
        if spoken is None:
            return None
        samples, rate_hz = spoken
        sound = trimmed(np.frombuffer(samples, np.int16).astype(np.float32))
        return resampled(sound, rate_hz, self._audio.rate_hz)


def _split(text: str) -> list[str]:
    return re.split(r"(?<=[.!?])\s+", text[:MAX_CHARACTERS].strip())


def _find_prompts(folder: Path) -> dict[str, Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise AudioError(
            f"{folder}: {error.strerror}. Set prompts_dir under [speech] to a folder of WAV files."
        ) from error
    return {
        prompt_name(path.stem): path
        for path in paths
        if path.suffix.lower() == ".wav" and not path.name.startswith(".")
    }
