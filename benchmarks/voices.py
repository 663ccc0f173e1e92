"""The share of letters, labels and statements that openai/whisper-base recognises, for each voice.

A proxy: a recogniser is not a listener, and hears each item alone, with no context. It needs
`pip install torch transformers`, and downloads Whisper and the Piper voices that are named.
"""

import argparse
import re
import resource
import string
import tempfile
from contextlib import closing
from pathlib import Path

from appliance.menus.loader import load_menu
from appliance.menus.speller import keys
from appliance.menus.speller._letter_words import with_word
from audio_out import speech
from audio_out._voices import files
from audio_out.settings import AudioSettings, SpeechSettings

RECOGNISER = "openai/whisper-base"
AUDIO = AudioSettings(rate_hz=16_000)
MENUS = ("home", "needs", "phrases", "wheelchair", "yes-no")
# What sounds the same counts as the same.
HOMOPHONES = {
    **{"b": "be bee", "c": "see sea", "g": "gee", "i": "eye aye", "j": "jay", "k": "kay"},
    **{"o": "oh", "p": "pea pee", "q": "queue cue", "r": "are", "t": "tea tee", "u": "you"},
    **{"x": "ex", "y": "why", "z": "zee zed", "no": "know", "right": "write", "mike": "mic"},
    **{"juliet": "juliette", "whiskey": "whisky", "alpha": "alfa"},
}
SPELLING = {other: word for word, others in HOMOPHONES.items() for other in others.split()}


def normalised(text):
    words = re.findall(r"[a-z0-9]+", text.lower().replace("'m", " am").replace("'", ""))
    return "".join(SPELLING.get(word, word) for word in words)


def items():
    """By kind: the role in which it is spoken, and its texts."""
    answers = [item for name in MENUS for item in load_menu(name, 6).walk()]
    return {
        "Letters": ("prompt", [keys.label(letter) for letter in string.ascii_lowercase]),
        "Letters with words": ("prompt", [with_word(letter) for letter in string.ascii_lowercase]),
        "Labels": ("prompt", sorted({item.label for item in answers})),
        "Statements": ("statement", sorted({item.say for item in answers if item.say})),
    }


def is_recognised(kind, text, heard):
    if kind == "Letters with words":  # the word alone tells the letter
        return normalised(heard).endswith(normalised(text.partition(",")[2]))
    return normalised(heard) == normalised(text)


def load_recogniser():
    import transformers

    transformers.logging.set_verbosity_error()
    processor = transformers.WhisperProcessor.from_pretrained(RECOGNISER)
    model = transformers.WhisperForConditionalGeneration.from_pretrained(RECOGNISER)

    def transcribe(sound):
        features = processor(sound, sampling_rate=AUDIO.rate_hz, return_tensors="pt").input_features
        tokens = model.generate(features, language="en", task="transcribe", max_new_tokens=24)
        return processor.batch_decode(tokens, skip_special_tokens=True)[0].strip()

    return transcribe


def measure(model, transcribe, kinds):
    """Gives the cells of a row, and what was misheard."""
    cells, misses, sounds = [], [], {}
    before_s = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    with closing(speech.Voice(SpeechSettings(voice=model), AUDIO)) as voice:
        for kind, (role, texts) in kinds.items():
            sounds[kind] = {text: voice.render_mono(text, role=role) for text in texts}
    cpu_s = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before_s
    spoken_s = sum(len(it) for each in sounds.values() for it in each.values()) / AUDIO.rate_hz
    for kind, each in sounds.items():
        heard = {text: transcribe(sound) for text, sound in each.items()}
        wrong = [
            f"{text} > {it}" for text, it in heard.items() if not is_recognised(kind, text, it)
        ]
        cells.append(f"{1 - len(wrong) / len(each):.0%} of {len(each)}")
        misses += wrong
    return [*cells, f"{cpu_s / spoken_s:.2f} s"], misses


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("voices", nargs="*", default=["espeak-ng", "en_US-ljspeech-medium"])
    parser.add_argument("--only", help="one kind, such as Statements")
    parser.add_argument("--misses", action="store_true", help="list what was misheard")
    options = parser.parse_args()
    kinds = {kind: it for kind, it in items().items() if options.only in (None, kind)}
    transcribe = load_recogniser()
    # On a busy machine espeak-ng would stand in, and be counted as Piper.
    speech._PATIENCE_S.update(prompt=600, statement=600)
    print(f"| Voice | {' | '.join(kinds)} | CPU for a second of speech |")
    print("|---" * (len(kinds) + 2) + "|")
    for name in options.voices:
        with tempfile.TemporaryDirectory() as folder:
            model = None if name == "espeak-ng" else Path(folder, files.OWN_VOICE)
            if model:
                files.install(name, model, "en")
            cells, misses = measure(model, transcribe, kinds)
        print(f"| {name} | {' | '.join(cells)} |", *misses * options.misses, sep="\n", flush=True)


if __name__ == "__main__":
    main()
