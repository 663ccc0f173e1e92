"""`load_model`, `score` and `replay`: a model at work on a recording."""

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import msgspec
import numpy as np

from models.box import model_file, playback
from models.box.arrays import Floats
from models.box.files.recording import Recording
from models.box.model import Model
from models.box.settings import StoppingRule
from models.errors import ModelError
from models.workstation.readers._opening import read_with
from sabci._front.reading import Readable, options_from

if TYPE_CHECKING:
    from models.workstation.training.trainer import Trained

_log = logging.getLogger(__name__)

Loadable: TypeAlias = "str | os.PathLike[str] | Model | Trained"


def load_model(model: Loadable) -> Model:
    """A model file, checked as the box checks it; or the model of what `train` returned."""
    if isinstance(model, str | os.PathLike):
        return model_file.load_model(Path(model))
    if not isinstance(model, Model) and not hasattr(model, "model"):
        raise ModelError(f"A {type(model).__name__} is no model. Give the name of an .onnx file.")
    return model if isinstance(model, Model) else model.model()


def score(model: Loadable, recording: Readable, **reading: Any) -> Floats:
    """For each event, the log-odds that it was attended; 0 where its epoch is unusable."""
    loaded = load_model(model)
    epochs = playback.score_recording(loaded, read_for(loaded, recording, **reading))
    if unusable := sum(not epoch.usable for epoch in epochs):
        _log.warning("%d of %d epochs are unusable and score 0.", unusable, len(epochs))
    return np.array([epoch.score for epoch in epochs])


def replay(
    model: Loadable, recording: Readable, rule: StoppingRule | None = None, **reading: Any
) -> list[playback.Replayed]:
    """What the box's own decision code makes of each trial."""
    try:  # its limits are checked only on conversion
        rule = msgspec.convert(msgspec.to_builtins(rule or StoppingRule()), StoppingRule)
    except msgspec.ValidationError as error:
        raise ModelError(f"The stopping rule cannot be used: {error}.") from error
    loaded = load_model(model)
    return playback.replay(loaded, read_for(loaded, recording, **reading), rule)


def read_for(model: Model, recording: Readable, **reading: Any) -> Recording:
    return read_with(model.channels, recording, options_from(reading))
