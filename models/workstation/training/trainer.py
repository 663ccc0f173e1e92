"""`train`: from recordings to a verdict and a model file."""

import logging
import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import msgspec
import numpy as np
from sklearn.base import clone

from models.box._listener.ownership import listeners_in
from models.box.arrays import Floats
from models.box.features.vectors import Binned, Vectoriser, Vectors
from models.box.files.recording import Recording, listed
from models.box.metadata import Assessment, Calibration, Metadata, Provenance, Verdict
from models.box.model import Model
from models.box.model_file import parse_model
from models.box.scorer import log_odds
from models.box.settings import Preprocessing
from models.errors import ModelError
from models.workstation._cutting import Cleaner, Cutter, Source
from models.workstation.decoders.catalogue import Decoder, Estimator, find_decoder
from models.workstation.training._pooling import with_uncued
from models.workstation.training._suspects import warn_of_lone_channel
from models.workstation.training._uncued_trials import MOST_SOUNDS
from models.workstation.training.dataset import (
    Dataset,
    _cued,
    _gather,
    azimuths,
    choose_channels,
    name_files,
)
from models.workstation.training.fitting import Fitted, Recipe, _fit_spatial, fit
from models.workstation.training.plan import make_plan
from models.workstation.training.validation import cross_validate
from models.workstation.training.verdict import SIGNIFICANCE, assess, calibrate

MEMD_REFUSAL = (
    "A model with MEMD cleaning cannot be exported: the box does not run MEMD, whose sifting "
    "takes no bounded time per epoch."
)
_SAMPLE_BYTES = 24 * 2**20
_SMALLEST_SAMPLE = 320  # epochs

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
    _sample: Dataset | None = None  # of `_data`, as it was before the spatial filters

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
        return self._sealed(self._metadata())

    def _sealed(self, metadata: Metadata) -> bytes:
        if self._cleaned:
            raise ModelError(f"{MEMD_REFUSAL} Train without the cleaning.")
        from models.workstation.training.export import seal, to_graph  # onnx is slow to load

        return seal(to_graph(self._fitted, self._data), metadata)

    def _metadata(self) -> Metadata:
        return Metadata(
            channels=self.channels,
            plan=self._recipe.plan,
            spatial=self._fitted.spatial,
            sounds=self._fitted.sounds,
            calibration=msgspec.structs.replace(
                self._calibration,
                kept_without=self._fitted.kept_without(self._sample or self._data),
            ),
            assessment=self.assessment,
            provenance=self.provenance,
        )


def train(
    recordings: Sequence[Recording],
    decoder: str | Estimator = "default",
    preprocessing: Preprocessing | None = None,
    *,
    preset: str | None = None,
) -> Trained:
    """Cross-validate a decoder on the cued trials of one listener, and learn from uncued ones.

    `decoder` is a name, or any scikit-learn classifier with `decision_function` or
    `predict_proba`. A classifier is cloned for each fit, and sees the default decoder's features.
    """
    return _train([Source(recording) for recording in recordings], decoder, preprocessing, preset)


def _train(
    sources: Sequence[Source],
    decoder: str | Estimator = "default",
    preprocessing: Preprocessing | None = None,
    preset: str | None = None,
    significance: float = SIGNIFICANCE,
) -> Trained:
    sources, negated = _one_polarity(sources)
    recordings = [source.recording for source in sources]
    chosen = find_decoder(decoder) if isinstance(decoder, str) else _wrap(decoder)
    preprocessing = preprocessing or chosen.preprocessing
    channels = choose_channels(recordings)
    plan = make_plan(preprocessing, chosen, recordings[0].rate_hz)
    cutter = Cutter(channels, plan, _cleaner(preprocessing))
    sample, data, recipe = _prepare(sources, cutter, Recipe(chosen, plan, azimuths(recordings)))
    event_counts = [len(recording.events) for recording in recordings]
    judged = np.repeat([source.judged for source in sources], event_counts)[data.event]
    held_out = cross_validate(data, recipe, judged)
    if held_out is None:
        raise ModelError(
            f"{name_files(recordings)}: the targets are bunched in one stretch of time, so none "
            "can be held out. Record a calibration that mixes targets and non-targets."
        )
    recipe, held_out = with_uncued(sources, cutter, data, judged, recipe, held_out)
    two_sided = all("target_side" in recording.events.extra for recording in recordings)
    calibration = calibrate(held_out, two_sided)
    scores = np.full(sum(event_counts), np.nan)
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
        negated=negated,
        uncued_trials=len(recipe.uncued.counts) if recipe.uncued else 0,
    )
    assessment = assess(held_out, calibration, plan.window[1] / plan.rate_hz, significance)
    if assessment.verdict != "none" and isinstance(sample.epochs, Binned):
        warn_of_lone_channel(sample.epochs.bins_uv, sample.targets, channels)
    cleaned = preprocessing.cleaning is not None
    return Trained(
        channels, assessment, provenance, scores, data, recipe, calibration, cleaned, sample
    )


def _one_polarity(sources: Sequence[Source]) -> tuple[list[Source], bool | None]:
    """That of the last recording which states its own. The others are turned to match."""
    stated = [source.recording.negated for source in sources]
    negated = next((each for each in reversed(stated) if each is not None), None)
    return [
        replace(source, flipped=source.flipped != (own not in (None, negated)))
        for source, own in zip(sources, stated, strict=True)
    ], negated


def _prepare(
    sources: Sequence[Source], cutter: Cutter, recipe: Recipe
) -> tuple[Dataset, Dataset, Recipe]:
    """A sample of the cued epochs, all of them as features, and the recipe with their filters.

    The epochs of a long recording with many channels would take more memory than its samples.
    """
    size = len(cutter.channels)
    epoch_bytes = 8 * size * (len(cutter.plan.bin_edges) + size)
    most_epochs = max(_SAMPLE_BYTES // epoch_bytes, _SMALLEST_SAMPLE)
    sample = _gather(sources, cutter, most_epochs=most_epochs)
    spatial = _fit_spatial(sample, recipe)
    vectoriser = Vectoriser(spatial)
    if sum(_cued(source.recording).sum() for source in sources) > most_epochs:
        data = _gather(sources, cutter, lambda batch: _in_float32(vectoriser(batch)))
    else:
        assert isinstance(sample.epochs, Binned)
        data = replace(sample, epochs=vectoriser(sample.epochs))
    return sample, data, replace(recipe, spatial=spatial)


def _in_float32(vectors: Vectors) -> Vectors:
    """Half the memory, and all that the model's graph will get."""
    return replace(vectors, features=vectors.features.astype(np.float32))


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
    return tuple(names) if len(names) <= MOST_SOUNDS else ()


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
