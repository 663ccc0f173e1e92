"""A Piper voice is NAME.onnx with NAME.onnx.json beside it."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

from audio_out._voices.piper import PiperProcess, Utterance, child_environment
from audio_out.errors import AudioError

OWN_VOICE = "voice.onnx"  # in a listener's folder
PUBLISHED_NAME = re.compile(r"[a-z]{2,3}_[A-Z]{2}-\w+-(x_low|low|medium|high)")


def card_of(model: Path) -> Path:
    return model.with_name(f"{model.name}.json")


def require_language(model: Path, language: str) -> None:
    card = card_of(model)
    try:
        spoken = _primary(json.loads(card.read_bytes())["espeak"]["voice"])
    except OSError as error:
        raise AudioError(
            f"{card}: {error.strerror}. A Piper voice is two files; put both in one folder."
        ) from error
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise AudioError(f"{card} does not describe a Piper voice. Export it again.") from error
    if spoken != _primary(language):
        raise AudioError(
            f"The voice {model.name} speaks {spoken!r}, and the box {language!r}. Take another "
            "voice, or change language under [speech]."
        )


def _primary(tag: str) -> str:
    return re.split(r"[-_+]", tag)[0].lower()


def require_piper() -> None:
    if find_spec("piper") is None:
        raise AudioError(
            "Piper is not installed. Run the installer with --with voice, or in the sabci "
            "folder: pip install '.[voice]'"
        )


def require_speaks(model: Path, language: str) -> None:
    require_piper()
    require_language(model, language)
    with closing(PiperProcess()) as piper:
        spoken = piper.speak(Utterance(model, "1, 2."))
    if not spoken or not any(spoken[0]):
        raise AudioError(f"Piper cannot speak with {model.name}. Fetch or export the voice again.")


def install(source: str, target: Path, language: str) -> None:
    """Take a file, or fetch a published voice by name. `target` changes only if it speaks."""
    given = Path(source.removesuffix(".json"))
    if not given.is_file() and not PUBLISHED_NAME.fullmatch(source):
        raise AudioError(
            f"{source} is neither a file nor the name of a Piper voice, such as "
            "en_US-ljspeech-medium. Check its spelling."
        )
    require_piper()
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".voice") as folder:
        if given.is_file():
            require_language(given, language)
            staged = Path(folder, given.name)
            shutil.copyfile(given, staged)
            shutil.copyfile(card_of(given), card_of(staged))
        else:
            staged = _fetch(source, Path(folder))
        require_speaks(staged, language)
        for old, new in ((card_of(staged), card_of(target)), (staged, target)):
            old.chmod(0o660)
            old.replace(new)


def _fetch(name: str, folder: Path) -> Path:
    command = [sys.executable, "-P", "-m", "piper.download_voices", "--download-dir", folder, name]
    try:
        subprocess.run(
            list(map(str, command)),
            env=child_environment(),
            capture_output=True,
            text=True,
            check=True,
        )
    except subprocess.CalledProcessError as error:
        cause = error.stderr.strip().rpartition("\n")[2]
        raise AudioError(
            f"The voice {name} cannot be fetched ({cause}). Check its name and the network, or "
            "copy its two files here from huggingface.co/rhasspy/piper-voices."
        ) from error
    return folder / f"{name}.onnx"
