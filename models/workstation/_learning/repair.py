"""Finds from cued trials that the response comes later, sooner or upside down."""

from pathlib import Path

import numpy as np

from models.box._listener.lesson import Learnt, Lesson
from models.box._listener.repair import facing, repaired
from models.box.arrays import Floats, Mask
from models.box.features.vectors import Vectoriser
from models.box.files.brainvision import read_plain_brainvision
from models.box.files.recording import NOT_KNOWN, Recording
from models.box.fit_check import still_fits
from models.box.metadata import Metadata, _Repair
from models.box.model import Model
from models.box.model_file import load_model
from models.box.playback import score_recording
from models.workstation._cutting import Cutter, Source

_DELAYS_S = np.arange(-12, 13) / 100  # a little past the 100 ms, to see a peak that lies there
_MOST_DRIFT_S = 0.3  # of all a model's repairs together
_MOST_EPOCHS = 720
_FEWEST_EPOCHS = 8  # of each class
_LEAST_Z = 3.2  # by chance, the best of all delays and both signs passes it 1 time in 100
# The log-likelihood that a change must gain. A flip is rarer, and looks much like a long delay.
_DELAY_COST, _FLIP_COST = 2.0, 2.0
_LEAST_GAIN = 1.05  # times the separation without a repair: less is not worth a new model


def after_check(lesson: Lesson) -> tuple[Learnt, bytes | None]:
    assert lesson.current and lesson.latest
    model, check = load_model(Path(lesson.current)), read_plain_brainvision(Path(lesson.latest))
    if repair := find_repair(model, check):
        mended = Model(model.source, model.sha256, repaired(model.metadata, repair), model.graph)
        llrs = [epoch.llr for epoch in score_recording(facing(mended, check.negated), check)]
        finding = still_fits(mended, llrs, check.require_targets().tolist())
        if finding != "misfit":
            learnt = Learnt(
                finding="repaired",
                fits=finding == "fits",
                delay_s=repair.delay_s,
                flipped=repair.flipped,
            )
            return learnt, resealed(Path(lesson.current), mended.metadata)
    return Learnt(finding="nothing"), None


def resealed(path: Path, metadata: Metadata) -> bytes:
    import onnx  # slow to load, and most checks need no repair

    from models.workstation.training.export import seal

    return seal(onnx.load_model_from_string(path.read_bytes()), metadata)


def find_repair(model: Model, recording: Recording) -> _Repair | None:
    """None where there is no response, or the model finds it as well as any repair would."""
    model = facing(model, recording.negated)
    drift_s = sum(repair.delay_s for repair in model.metadata.provenance.repairs)
    delays_s = np.unique(np.rint(_DELAYS_S * model.rate_hz)) / model.rate_hz
    delays_s = delays_s[(np.abs(drift_s + delays_s) <= _MOST_DRIFT_S) | (delays_s == 0)]
    z = np.array([_separations(model, recording, delay_s) for delay_s in delays_s])
    costs = np.add.outer(_DELAY_COST * (delays_s != 0), [0, _FLIP_COST])  # (delays, signs)
    at, flipped = np.unravel_index((z.clip(min=0) ** 2 / 2 - costs).argmax(), z.shape)
    if z[at, flipped] < max(_LEAST_Z, _LEAST_GAIN * z[delays_s == 0, 0].item()):
        return None
    return _Repair(since=recording.path.name, delay_s=float(delays_s[at]), flipped=bool(flipped))


def _separations(model: Model, recording: Recording, delay_s: float) -> list[float]:
    """Of targets from non-targets, in standard errors: as recorded, and turned over."""
    labels, metadata = recording.require_targets(), model.metadata
    wanted = (labels != NOT_KNOWN) & (np.cumsum(labels != NOT_KNOWN) <= _MOST_EPOCHS)
    cutter, vectoriser = Cutter(model.channels, metadata.plan), Vectoriser(metadata.spatial)
    outputs, targets = [np.empty((0, 2))], [np.empty(0, dtype=bool)]
    for rows, batch in cutter.batches(Source(recording, delay_s=delay_s), wanted):
        vectors = vectoriser(batch)
        # Minus the samples give minus the features. Column 0 serves for any sound.
        by_sign = [model.graph.run(sign * vectors.features)[:, 0] for sign in (1, -1)]
        outputs.append(np.column_stack(by_sign)[vectors.usable])
        targets.append(labels[rows][vectors.usable] == 1)
    return [_z(scores, np.concatenate(targets)) for scores in np.concatenate(outputs).T]


def _z(scores: Floats, targets: Mask) -> float:
    attended, ignored = scores[targets], scores[~targets]
    if min(len(attended), len(ignored)) < _FEWEST_EPOCHS:
        return 0.0
    error = ignored.std() * np.sqrt(1 / len(attended) + 1 / len(ignored))
    return float((attended.mean() - ignored.mean()) / (error or np.inf))
