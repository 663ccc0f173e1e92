"""`train`: from recordings to a verdict and a model file."""

import logging
import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import msgspec
import numpy as np
from sklearn.base import clone

from models.box._ownership import listeners_in
from models.box.arrays import Floats
from models.box.files.recording import Recording, listed
from models.box.metadata import Assessment, Calibration, Metadata, Provenance, Verdict
from models.box.model import Model
from models.box.model_file import parse_model
from models.box.scorer import log_odds
from models.box.settings import Preprocessing
from models.errors import ModelError
from models.workstation.decoders.catalogue import Decoder, Estimator, find_decoder
from models.workstation.training.dataset import (
    Cleaner,
    Dataset,
    azimuths,
    choose_channels,
    gather,
    name_files,
)
from models.workstation.training.fitting import Fitted, Recipe, fit
from models.workstation.training.plan import make_plan
from models.workstation.training.validation import cross_validate
from models.workstation.training.verdict import assess, calibrate

MEMD_REFUSAL = (
    "A model with MEMD cleaning cannot be exported: the box does not run MEMD, whose sifting "
    "takes no bounded time per epoch."
)
_MOST_STIMULI = 64

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trained:
    """The result of `train`. Nothing is converted to ONNX until the model is asked for."""

    channels: tuple[str, ...]
    assessment: Assessment
    provenance: Provenance
    held_out_scores: Floats  # per event of the recordings, one after another; NaN if unusable
    _data: Dataset
    _recipe: Recipe
    _calibration: Calibration
    _cleaned: bool

    @property
    def auc(self) -> float:
        return self.assessment.auc

    @property
    def verdict(self) -> Verdict:
        return self.assessment.verdict

    @property
    def summary(self) -> str:
        """What to expect, in words that a caregiver can hear."""
        return self.assessment.summary

    @property
    def estimator(self) -> Estimator:
        """The scikit-learn estimator, fitted on all the epochs."""
        return self._fitted.estimator

    def model(self) -> Model:
        """The model as the box would load it."""
        return parse_model(self._content, "The new model")

    def save(self, path: Path | str) -> None:
        """Write the model file. A model already there stays whole until the new one is."""
        self.model()
        path = Path(path)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent, prefix=".sabci-") as folder:
                staged = Path(folder) / "model.onnx"
                with staged.open("wb") as file:
                    file.write(self._content)
                    file.flush()
                    os.fsync(file.fileno())
                staged.replace(path)
        except OSError as error:
            raise ModelError(
                f"{path} cannot be written: {error.strerror}. Choose another place."
            ) from error

    @cached_property
    def _fitted(self) -> Fitted:
        return fit(self._data, self._recipe)

    @cached_property
    def _content(self) -> bytes:
        if self._cleaned:
            raise ModelError(f"{MEMD_REFUSAL} Train without the cleaning.")
        from models.workstation.training.export import seal, to_graph  # skl2onnx is slow to load

        metadata = Metadata(
            channels=self.channels,
            plan=self._recipe.plan,
            spatial=self._fitted.spatial,
            sounds=self._fitted.sounds,
            calibration=msgspec.structs.replace(
                self._calibration, kept_without=self._fitted.kept_without(self._data)
            ),
            assessment=self.assessment,
            provenance=self.provenance,
        )
        return seal(to_graph(self._fitted, self._data), metadata)


def train(
    recordings: Sequence[Recording],
    decoder: str | Estimator = "default",
    preprocessing: Preprocessing | None = None,
    *,
    preset: str | None = None,
) -> Trained:
    """Cross-validate a decoder on cued recordings of one listener.

    `decoder` is a name, or any scikit-learn classifier with `decision_function` or
    `predict_proba`. A classifier is cloned for each fit, and sees the default decoder's features.
    """
    chosen = find_decoder(decoder) if isinstance(decoder, str) else _wrap(decoder)
    preprocessing = preprocessing or chosen.preprocessing
    channels = choose_channels(recordings)
    plan = make_plan(preprocessing, chosen, recordings[0].rate_hz)
    recipe = Recipe(chosen, plan, azimuths(recordings))
    data = gather(recordings, channels, plan, _cleaner(preprocessing))
    held_out = cross_validate(data, recipe)
    if held_out is None:
        raise ModelError(
            f"{name_files(recordings)}: the targets are bunched in one stretch of time, so none "
            "can be held out. Record a calibration that mixes targets and non-targets."
        )
    two_sided = all("target_side" in recording.events.extra for recording in recordings)
    calibration = calibrate(held_out, two_sided)
    scores = np.full(sum(len(recording.events) for recording in recordings), np.nan)
    scores[held_out.data.event] = log_odds(held_out.outputs, calibration)
    provenance = Provenance(
        decoder=chosen.name,
        preset=preset or recordings[0].preset,
        recordings=tuple(_printable(recording.path.name) for recording in recordings),
        epochs=len(data),
        targets=int(data.targets.sum()),
        trained_at=datetime.now(UTC).isoformat(timespec="seconds"),
        versions={name: version(name) for name in ("sabci", "scikit-learn", "onnxruntime")},
        listeners=_listeners(recordings),
        stimuli=_stimuli(data),
    )
    assessment = assess(held_out, calibration, plan.window[1] / plan.rate_hz)
    cleaned = preprocessing.cleaning is not None
    return Trained(channels, assessment, provenance, scores, data, recipe, calibration, cleaned)


def _listeners(recordings: Sequence[Recording]) -> tuple[str, ...]:
    listeners = listeners_in(recording.path.name for recording in recordings)
    if len(listeners) > 1:
        log.warning(
            "These recordings are of different listeners: %s. A pooled model suits each of them "
            "less well than their own. Train on one listener's recordings.",
            listed(listeners),
        )
    return listeners


def _stimuli(data: Dataset) -> tuple[str, ...]:
    """None if there are so many names that they cannot be those of a preset's sounds."""
    names = sorted(set(data.sounds.tolist()) - {""})
    return tuple(names) if len(names) <= _MOST_STIMULI else ()


def _wrap(classifier: Estimator) -> Decoder:
    name = type(classifier).__name__
    if not any(hasattr(classifier, method) for method in ("decision_function", "predict_proba")):
        raise ModelError(
            f"{name} gives no scores. Use a classifier with decision_function or predict_proba."
        )
    default = find_decoder("default")
    return Decoder(
        name, lambda _: clone(classifier), default.bin_samples, True, default.preprocessing
    )


def _cleaner(preprocessing: Preprocessing) -> Cleaner | None:
    if preprocessing.cleaning is None:
        return None
    from models.workstation.analysis.memd import clean_epochs

    return clean_epochs


def _printable(name: str) -> str:
    return name.encode(errors="replace").decode()
