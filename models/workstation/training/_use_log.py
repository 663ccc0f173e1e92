"""What the box's log says of each uncued trial: what could be chosen, and what became of it."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgspec
import numpy as np

from models.box.arrays import Floats
from models.box.files.sidecars import sidecar_path

_OFF_MENU_SHARE = 0.1  # a listener may attend to a sound that means nothing, or a rare choice


class _Terms(msgspec.Struct):
    priors: dict[str, float] = {}


class _Note(msgspec.Struct):
    trial: int
    stimulus: str | None = None
    terms: _Terms | None = None
    verdict: str | None = None


@dataclass
class Logged:
    menu: dict[str, float] = field(default_factory=dict)
    choice: str | None = None
    review: str | None = None  # confirmed, cancelled or undone; the last word counts

    @property
    def confirmed(self) -> bool:
        return self.choice is not None and self.review == "confirmed"

    def priors(self, sounds: Sequence[str]) -> Floats:
        """The chance of each sound, if any was attended. The box's own choice is no evidence."""
        menu = np.array([max(self.menu.get(sound, 0.0), 0.0) for sound in sounds])
        priors = _OFF_MENU_SHARE / len(sounds) + (1 - _OFF_MENU_SHARE) * menu / (menu.sum() or 1)
        chosen = np.array([sound == self.choice for sound in sounds])
        if self.confirmed:
            return chosen.astype(float)
        return np.asarray(priors * ~chosen if self.review in ("cancelled", "undone") else priors)


def read_use_log(recording_path: Path) -> defaultdict[int, Logged]:
    """By trial. Without a log, nothing is known; a damaged row is passed over."""
    trials: defaultdict[int, Logged] = defaultdict(Logged)
    for kind, note in _notes(recording_path):
        logged = trials[note.trial]
        if kind == b"decision":
            logged.choice = note.stimulus
        elif kind == b"review":
            logged.review = note.verdict
        elif note.terms:
            logged.menu = note.terms.priors
    return trials


def _notes(recording_path: Path) -> Iterator[tuple[bytes, _Note]]:
    beside = sidecar_path(recording_path, "beh.tsv")
    paths = [path for path in (beside.parent / "../beh" / beside.name, beside) if path.is_file()]
    if not paths:
        return
    with paths[0].open("rb") as file:
        for line in file:
            cells = line.split(b"\t")
            if len(cells) > 2 and cells[1] in (b"decision", b"review", b"terms"):
                with contextlib.suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
                    yield cells[1], msgspec.json.decode(_unquoted(cells[2]), type=_Note)


def _unquoted(cell: bytes) -> bytes:
    """A spreadsheet that saves the log puts its JSON in quotes."""
    cell = cell.strip()
    return cell[1:-1].replace(b'""', b'"') if cell.startswith(b'"') else cell
