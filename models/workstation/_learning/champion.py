"""The model in use, and how it does on cued epochs that it was not fitted on."""

from pathlib import Path

import numpy as np
from msgspec.structs import replace

from models.box._listener.repair import facing, moved, repaired
from models.box.arrays import Floats
from models.box.files.recording import NOT_KNOWN
from models.box.fit_check import _responds, still_fits
from models.box.metadata import _Repair
from models.box.model import Model
from models.box.model_file import load_model
from models.box.playback import score_recording
from models.workstation._cutting import Source
from models.workstation._learning.repair import find_repair, resealed
from models.workstation.training import Trained
from models.workstation.training._pooling import gain_z
from models.workstation.training.dataset import _labels

_FEWEST_TARGETS = 30  # to compare two models on


class Champion:
    """Sources come aligned by `repairs`, so that each is scored with the timing that it had."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._model = load_model(path)
        self._scores: dict[Path, Floats] = {}

    @property
    def repairs(self) -> tuple[_Repair, ...]:
        return self._model.metadata.provenance.repairs

    def mend(self, source: Source) -> _Repair | None:
        """Take up the timing and the polarity of a new recording, if they have changed."""
        model = self._model
        if repair := find_repair(model, source.recording):
            metadata = repaired(model.metadata, repair)
            self._model = Model(model.source, model.sha256, metadata, model.graph)
        return repair

    def content(self) -> bytes:
        return resealed(self._path, self._model.metadata)

    def scores(self, source: Source) -> Floats:
        """One for each event. NaN where no fit that had not seen the epoch has scored it."""
        recording, metadata = source.recording, self._model.metadata
        if recording.path not in self._scores:
            scores = np.frombuffer(metadata.held_out.get(recording.path.name, b""), "<f2")
            if recording.path.name not in metadata.provenance.recordings:
                scores = self._score(source)
            whole = len(scores) == len(recording.events)
            self._scores[recording.path] = (
                scores.astype(float) if whole else np.full(len(recording.events), np.nan)
            )
        return self._scores[recording.path]

    def can_judge(self, source: Source) -> bool:
        return bool(np.isfinite(self.scores(source)).any())

    def misfits(self, source: Source) -> bool:
        return still_fits(self._model, *self._labelled(source)) == "misfit"

    def hears(self, source: Source) -> bool:
        """Whether it finds a response beyond chance, however much weaker than it knew."""
        return _responds(*self._labelled(source))

    def margin_of(self, challenger: Trained, sources: list[Source]) -> float:
        """By how many standard errors the challenger's held-out AUC is the higher."""
        own = np.concatenate([self.scores(s) if s.judged else _unknown(s) for s in sources])
        return margin(challenger.held_out_scores, own, sources)

    def _labelled(self, source: Source) -> tuple[list[float], list[int]]:
        labels = source.recording.require_targets()
        return self.scores(source)[labels != NOT_KNOWN].tolist(), labels[
            labels != NOT_KNOWN
        ].tolist()

    def _score(self, source: Source) -> Floats:
        model = facing(self._model, source.recording.negated)
        delay_s = source.delay_s - sum(repair.delay_s for repair in self.repairs)
        flipped = (source.flipped + sum(repair.flipped for repair in self.repairs)) % 2 == 1
        metadata = replace(model.metadata, plan=moved(model.metadata.plan, delay_s, flipped))
        then = Model(model.source, model.sha256, metadata, model.graph)
        epochs = score_recording(then, source.recording)
        return np.array([epoch.score if epoch.usable else np.nan for epoch in epochs])


def margin(scores: Floats, rivals: Floats, sources: list[Source]) -> float:
    """Minus infinity if too few epochs have both scores."""
    labels = np.concatenate([_labels(source.recording) for source in sources])
    both = np.isfinite(scores + rivals) & (labels != NOT_KNOWN)
    targets = labels[both] == 1
    if min(targets.sum(), (~targets).sum()) < _FEWEST_TARGETS:
        return -np.inf
    return gain_z(scores[both], rivals[both], targets)


def _unknown(source: Source) -> Floats:
    return np.full(len(source.recording.events), np.nan)
