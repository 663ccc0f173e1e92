"""The box's voice: a recorded prompt, else Piper if it is ready, else espeak-ng."""

import logging
import os
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np
from msgspec.structs import replace

from audio_out._voices.cache import DiskCache
from audio_out._voices.files import OWN_VOICE, require_language
from audio_out._voices.piper import Piper, Utterance
from audio_out._voices.script import Line, Script, prompt_name, spell_electrodes
from audio_out.errors import AudioError
from audio_out.espeak import Espeak, _without_commands
from audio_out.settings import AudioSettings, SpeechSettings
from audio_out.sounds.levels import RAMP_S, Samples, levelled, ramped, trimmed
from audio_out.sounds.panning import from_ahead, from_loudspeaker
from audio_out.sounds.wav import read_sound, resampled
from sabci._language import ENGLISH, Language, fixed_sentences, load_language
from sabci._text import is_personal

# A statement is the listener's. A stimulus must stay the sound that the model was trained on, so
# Piper, which may be late, never makes one.
_Role = Literal["prompt", "statement", "alarm", "stimulus"]

MAX_PROMPT_S = 60.0
_SENTENCE_PAUSE_S = 0.25
_CHARACTERS_PER_WORD = 5.5
_PATIENCE_S = {"prompt": 3.0, "statement": 8.0, "alarm": 0.0}  # with Piper, for each sentence
_HURRY_S = 10.0
_PIPER_WORDS_PER_MINUTE = 175
_PROMPT_PITCH = 0.84  # three semitones down

_log = logging.getLogger(__name__)


class Voice:
    """Rendering blocks, but never fails: at worst it gives silence. Any thread may call it.

    A marked sentence is spoken in the configured language; any other text as it is written.
    Only what `render_ahead` is told is the box's own reaches the disk. Any other text may hold a
    listener's words, as the speller's prompts do, and stays in memory.
    """

    def __init__(
        self, speech: SpeechSettings, audio: AudioSettings, cache_dir: Path | None = None
    ) -> None:
        self._speech = speech
        self._audio = audio
        self.failing = False  # espeak-ng is there, but its last run gave nothing
        language = load_language(speech.language)
        self._phrases = {prompt_name(text): said for text, said in speech.phrases.items()}
        self._prompts = _find_prompts(speech.prompts_dir) if speech.prompts_dir else {}
        for path in self._prompts.values():
            read_sound(path, audio.rate_hz, MAX_PROMPT_S)  # refuse now, not at the bedside
        if cache_dir:
            DiskCache(cache_dir, limit_bytes=0).clear()  # release 0.1 kept every sentence here
        self._piper = Piper(cache_dir and cache_dir / "fixed")
        self._box_model = self._usable(speech.voice)
        self._listener_model: Path | None = None
        self._listener_folder: Path | None = None
        self._espeaks = _espeaks(speech, language)
        self._script = Script(language, {*self._prompts, *self._phrases})
        if language.warning:
            _log.warning("%s", language.warning)
        if cache_dir and self._box_model:
            self.render_ahead(fixed_sentences(), personal=False)

    @property
    def available(self) -> bool:
        """Whether any text can be spoken, and not only the recorded prompts."""
        return any(espeak.program for espeak in self._espeaks.values())

    def render(
        self, text: str, loudspeaker: int | None = None, *, role: _Role = "prompt"
    ) -> Samples:
        """(frames, channels), from one loudspeaker or else from straight ahead."""
        sound = self.render_mono(text, role=role)
        if loudspeaker is None:
            return from_ahead(sound, self._audio)
        return from_loudspeaker(sound, loudspeaker, self._audio)

    def render_mono(self, text: str, *, role: _Role = "stimulus") -> Samples:
        """(frames,). Without a voice, silence as long as the words would take."""
        pause = np.zeros(round(_SENTENCE_PAUSE_S * self._audio.rate_hz), np.float32)
        lines = self._lines(text, role)
        return np.concatenate([part for it in lines for part in (pause, self._say(it, role))][1:])

    def render_ahead(
        self, texts: Iterable[str], *, role: _Role = "prompt", personal: bool = True
    ) -> None:
        """Have Piper make these while it is idle. Returns at once."""
        own_voice = role == "statement" and self._listener_model is not None
        for text in texts if self._model(role) else ():
            utterances = (self._utterance(line, role) for line in self._lines(text, role))
            private = personal or own_voice or is_personal(text)
            self._piper.prepare(filter(None, utterances), on_disk=not private)

    def speak_for(self, listener_folder: Path) -> None:
        """Make statements in this listener's own voice, if their folder holds one."""
        if listener_folder != self._listener_folder:
            self.forget()
        self._listener_folder = listener_folder
        own = listener_folder / OWN_VOICE
        self._listener_model = self._usable(own) if os.path.lexists(own) else None

    def forget(self) -> None:
        """Drop from memory whatever may hold a listener's words."""
        self._piper.forget()
        for espeak in self._espeaks.values():
            espeak.forget()

    def hurry(self) -> None:
        """An alarm is on its way: for a while, nothing that is ahead of it waits for Piper."""
        self._piper.hurry(_HURRY_S)

    def close(self) -> None:
        self._piper.close()

    def _usable(self, model: Path | None) -> Path | None:
        try:
            if model:
                require_language(model, self._speech.language)
        except AudioError as error:
            _log.warning("%s Until then espeak-ng speaks.", error)
            return None
        return model

    def _lines(self, text: str, role: _Role) -> list[Line]:
        """Piper goes sentence by sentence, since most of them have been rendered ahead."""
        lines = []
        for line in self._script.lines(text, by_sentence=self._model(role) is not None):
            if line.name in self._phrases:
                line = Line(self._phrases[line.name], line.name)
            spelt = role in ("prompt", "alarm")
            lines.append(line._replace(words=spell_electrodes(line.words)) if spelt else line)
        return lines

    def _say(self, line: Line, role: _Role) -> Samples:
        rate_hz = self._audio.rate_hz
        sound = None if line.name is None else self._recorded(line.name)
        if sound is None:
            sound = self._synthesised(line, role)
        if sound is None or len(sound) == 0:
            words = max(len(line.words) / _CHARACTERS_PER_WORD, 1)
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

    def _pitch(self, role: _Role) -> float:
        """Where the box and the listener share one natural voice, the box speaks lower."""
        return 1.0 if role == "statement" or self._listener_model else _PROMPT_PITCH

    def _model(self, role: _Role) -> Path | None:
        if role == "statement":
            return self._listener_model or self._box_model
        return None if role == "stimulus" else self._box_model

    def _utterance(self, line: Line, role: _Role) -> Utterance | None:
        if (model := self._model(role)) is None or line.left_in_english:
            return None
        slowness = _PIPER_WORDS_PER_MINUTE / self._speech.words_per_minute
        return Utterance(model, _without_commands(line.words), slowness * self._pitch(role))

    def _synthesised(self, line: Line, role: _Role) -> Samples | None:
        spoken = None
        if utterance := self._utterance(line, role):
            spoken = self._piper.speak(utterance, _PATIENCE_S[role])
        if spoken:
            spoken = spoken[0], round(spoken[1] * self._pitch(role))
        else:
            spoken = self._espeaks[line.left_in_english, role == "statement"].speak(line.words)
            self.failing = spoken is None and self.available and any(map(str.isalnum, line.words))
        if spoken is None:
            return None
        samples, rate_hz = spoken
        sound = trimmed(np.frombuffer(samples, np.int16).astype(np.float32))
        return resampled(sound, rate_hz, self._audio.rate_hz)


def _espeaks(speech: SpeechSettings, language: Language) -> dict[tuple[bool, bool], Espeak]:
    """By whether the words were left in English, and whether they are the listener's."""

    def pair(code: str) -> list[Espeak]:
        varied = f"{code.partition('+')[0]}+{speech.statement_variant}"
        return [Espeak(replace(speech, language=name), None) for name in (code, varied)]

    english = pair(ENGLISH)
    try:
        native = pair(speech.language)
    except AudioError:
        if not language.warning:
            raise
        native = english  # neither espeak-ng nor a catalogue knows the language
    return dict(zip(product((False, True), (False, True)), native + english, strict=True))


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
