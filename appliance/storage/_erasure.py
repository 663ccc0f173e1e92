"""Deletes a listener's words, wherever on the box they are."""

import shutil
from pathlib import Path

from appliance.errors import ApplianceError
from appliance.storage.files import sync_folder
from appliance.storage.profiles import Profile
from sabci._text import tr

# With wildcards round them, these also find half-written copies and those that were set aside.
_WORD_FILES = ("transcript.", "phrases.", "speller-")
_CUED_TASKS = ("calibration", "check")


def require_known(profile: Profile) -> None:
    """A slip in the code must not pass for an erasure."""
    if not profile.folder.is_dir() and not _subjects(profile):
        raise ApplianceError(tr("This box holds nothing of a listener {code}.", code=profile.code))


def erase_words(profile: Profile) -> str:
    """Models, settings and cued recordings stay, so the listener can go on. Blocks.

    A recording of use goes whole, since its EEG and its sounds would spell the words again.
    """
    files = [path for name in _WORD_FILES for path in profile.folder.glob(f"*{name}*")]
    # The first release kept all that it spoke, under names that do not tell whose it was.
    files += (profile.state_dir / "speech").glob("*.wav")
    sessions = [session for session in _sessions(profile) if not _is_cued(session)]
    for file in files:
        file.unlink(missing_ok=True)
    for session in sessions:
        shutil.rmtree(session)
    for folder in {path.parent for path in (*files, *sessions)}:
        sync_folder(folder)
    return tr(
        "The words of listener {code} are erased. Copies that were saved elsewhere are not.",
        code=profile.code,
    )


def _subjects(profile: Profile) -> list[Path]:
    name = f"sub-{profile.code}".casefold()
    return [path for path in profile.recordings_dir.glob("sub-*") if path.name.casefold() == name]


def _sessions(profile: Profile) -> list[Path]:
    """With those that a power cut left half made."""
    staged = profile.recordings_dir.glob(f".ses-*/*/sub-{profile.code}_*")
    made = (path for subject in _subjects(profile) for path in subject.glob("ses-*"))
    return [*{path.parents[1] for path in staged}, *made]


def _is_cued(session: Path) -> bool:
    return any(any(session.glob(f"*/*_task-{task}_*")) for task in _CUED_TASKS)
