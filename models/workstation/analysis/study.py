"""Every analysis that one person's recordings support, in one call."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol, Self

import msgspec
import numpy as np

from models.box.files.recording import Recording
from models.box.metadata import Assessment
from models.box.settings import Preprocessing
from models.workstation.analysis._conversation import Line, read_conversation
from models.workstation.analysis.auditory import contrasts
from models.workstation.analysis.auditory._inversion import is_inverted, turned_over
from models.workstation.analysis.auditory.latency import Latencies, p300_latencies
from models.workstation.analysis.auditory.rounds import (
    RoundsCurve,
    accuracy_by_rounds,
    onset_spacing_s,
)
from models.workstation.analysis.auditory.tables import RECIPES, Row, classify
from models.workstation.analysis.epochs import Epochs, cut_epochs, require_alike
from models.workstation.analysis.errors import UnsupportedError
from models.workstation.analysis.held_out import held_out, is_cued, left_against_right
from models.workstation.analysis.montage import is_eye_channel
from models.workstation.analysis.n2pc.decoding import (
    Decoding,
    SideTrials,
    decode_within,
    side_trials,
)
from models.workstation.analysis.n2pc.eyes import EyeCheck, reject_eye_movements
from models.workstation.analysis.n2pc.waves import left_and_right, n2pc_waves
from models.workstation.analysis.people import person_of
from models.workstation.analysis.signal_quality import SignalQuality, signal_quality
from models.workstation.analysis.statistics.comparison import Comparison, Wave, compare_sides

Progress = Callable[[str, float], None]  # the step in hand, and its share done

BLINK_UV = 100.0
GENERAL_PREPROCESSING = Preprocessing(
    lowpass_hz=20, filter_order=4, epoch_s=(-0.1, 0.8), baseline_s=(-0.1, 0), reject_uv=BLINK_UV
)


class PresetLike(Protocol):
    """What a study needs of `appliance.presets.loader.Preset`."""

    @property
    def name(self) -> str: ...
    @property
    def modality(self) -> str: ...
    @property
    def published(self) -> Preprocessing | None: ...
    @property
    def decoder(self) -> str: ...
    @property
    def rounds(self) -> int | None: ...
    @property
    def azimuth_deg(self) -> Mapping[str, float | None]: ...


@dataclass(frozen=True)
class Study:
    """How to analyse. The defaults suit any recording with targets and non-targets."""

    name: str = ""
    preprocessing: Preprocessing = GENERAL_PREPROCESSING
    decoder: str = "default"  # run beside the default one, with `preprocessing`
    rounds: int | None = None  # the published number for one selection
    azimuth_deg: Mapping[str, float] = field(default_factory=dict)  # by stimulus name
    n2pc: bool = False

    @classmethod
    def of(cls, preset: PresetLike) -> Self:
        preprocessing, n2pc = preset.published or GENERAL_PREPROCESSING, preset.modality == "screen"
        if n2pc and preprocessing.reject_uv is None:  # the study dropped blinks, and gave no limit
            preprocessing = msgspec.structs.replace(preprocessing, reject_uv=BLINK_UV)
        return cls(
            name=preset.name,
            preprocessing=preprocessing,
            decoder=preset.decoder,
            rounds=preset.rounds,
            azimuth_deg={name: at for name, at in preset.azimuth_deg.items() if at is not None},
            n2pc=n2pc,
        )


@dataclass
class Analysis:
    """What was found. A part that is None or empty has its reason in `left_out`."""

    person: str
    study: Study
    paths: tuple[Path, ...]
    signal: SignalQuality
    kept: int = 0  # events
    dropped: Mapping[str, int] = field(default_factory=dict)
    unused_channels: Mapping[str, str] = field(default_factory=dict)
    outlook: Assessment | None = None  # training's verdict, with the default decoder
    response: Comparison | None = None
    sides: Comparison | None = None  # N2ac and N2apc, or N2pc
    ignored_sides: Wave | None = None  # the same difference for non-targets
    front_rear: Comparison | None = None
    rows: list[Row] = field(default_factory=list)
    curves: list[RoundsCurve] = field(default_factory=list)
    latencies: Latencies | None = None
    eyes: EyeCheck | None = None
    left_right: Comparison | None = None
    side_trials: SideTrials | None = None
    side_decoding: Decoding | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    inverted: bool = False  # the P300 is upside down; `latencies` are of the wave turned over
    conversation: list[Line] = field(default_factory=list)


def analyse(
    recordings: Recording | Sequence[Recording],
    study: Study | None = None,
    *,
    person: str | None = None,
    seed: int = 0,
    progress: Progress = lambda step, share: None,
) -> Analysis:
    """Analyse one person. Several recordings are pooled, and must share electrodes and rate."""
    recordings = [recordings] if isinstance(recordings, Recording) else list(recordings)
    study = study or Study()
    require_alike(recordings)
    paths = tuple(recording.path for recording in recordings)
    person = person or person_of(recordings[0])
    progress("Signal quality", 0)
    found = Analysis(person, study, paths, signal_quality(recordings))
    in_order = sorted(paths, key=lambda path: path.name)
    found.conversation = [line for path in in_order for line in read_conversation(path)]

    progress("Cross-validation", 0)
    labelled = map(left_against_right, recordings) if study.n2pc else recordings
    _cross_validate(found, list(filter(is_cued, labelled)))
    with leaving_out(found.left_out, "Responses"):
        epochs = cut_epochs(
            recordings,
            study.preprocessing,
            adapt_limit=study.preprocessing is GENERAL_PREPROCESSING,
            azimuth_deg=study.azimuth_deg,
            link_mastoids=study.n2pc,
            progress=lambda share: progress("MEMD", share),
        )
        progress("Responses", 0)
        if study.n2pc:
            _analyse_n2pc(found, epochs, seed)
        else:
            epochs = _scalp_epochs(found, epochs)
            _compare(found, epochs, seed)
            for done, recipe in enumerate(RECIPES):
                progress("Tables", done / len(RECIPES))
                with leaving_out(found.left_out, recipe.part):
                    spacing_s = onset_spacing_s([recording.events for recording in recordings])
                    found.rows.append(classify(epochs, recipe, spacing_s, seed))
    if found.outlook and found.outlook.verdict == "none":
        _withhold_bit_rates(found)
    return found


@contextmanager
def leaving_out(reasons: dict[str, str], part: str) -> Iterator[None]:
    """Note why a part cannot be done, and go on with the rest."""
    try:
        yield
    except UnsupportedError as error:
        reasons[part] = str(error)


def _cross_validate(found: Analysis, recordings: Sequence[Recording]) -> None:
    events, study = [recording.events for recording in recordings], found.study
    with leaving_out(found.left_out, "Verdict"):
        found.outlook, scores = held_out(recordings)
        with leaving_out(found.left_out, "Accuracy by rounds"):
            if not study.n2pc:
                found.curves.append(accuracy_by_rounds(events, scores, "default"))
    if found.curves and study.decoder != "default":
        with leaving_out(found.left_out, f"Accuracy by rounds with {study.decoder}"):
            _, scores = held_out(recordings, study.decoder, study.preprocessing)
            found.curves.append(accuracy_by_rounds(events, scores, study.decoder))


def _withhold_bit_rates(found: Analysis) -> None:
    """Of some thirty results, one or two beat chance by luck."""
    found.rows = [replace(row, bits_per_minute=0.0) for row in found.rows]
    for at, curve in enumerate(found.curves):
        points = (
            replace(p, bits_per_minute=0.0, bits_per_minute_unpaused=0.0) for p in curve.points
        )
        found.curves[at] = replace(curve, points=tuple(points))


def _scalp_epochs(found: Analysis, epochs: Epochs) -> Epochs:
    eyes = np.array([is_eye_channel(name) for name in epochs.channels])
    if not eyes.all():
        epochs = epochs.without_channels(eyes, "an eye channel")
    found.kept, found.dropped = len(epochs), epochs.dropped
    found.unused_channels = epochs.unused_channels
    return epochs


def _compare(found: Analysis, epochs: Epochs, seed: int) -> None:
    with leaving_out(found.left_out, "Target against non-target"):
        found.response = contrasts.target_contrast(epochs).compare(epochs, seed)
        found.inverted = is_inverted(found.response)
        upright = (
            turned_over(epochs, found.response) if found.inverted else (epochs, found.response)
        )
        with leaving_out(found.left_out, "P300 latency by sound"):
            found.latencies = p300_latencies(*upright, seed)
    with leaving_out(found.left_out, "Opposite side against same side"):
        sides = contrasts.side_contrast(epochs)
        found.sides = sides.compare(epochs, seed)
        with leaving_out(found.left_out, "The sides for non-targets"):
            ignored = compare_sides(epochs, epochs.target == 0, sides.pairs, sides.window_s, seed)
            found.ignored_sides = ignored.difference
    with leaving_out(found.left_out, "N2fr"):
        found.front_rear = contrasts.n2fr_contrast(epochs).compare(epochs, seed)


def _analyse_n2pc(found: Analysis, epochs: Epochs, seed: int) -> None:
    # A display has a row for each side; the other side's row is the same EEG again.
    epochs = epochs.without((epochs.target != 1) | (epochs.side == 0), "not a lateral target")
    with leaving_out(found.left_out, "Rejection of eye movements"):
        epochs, found.eyes = reject_eye_movements(epochs)
    epochs = _scalp_epochs(found, epochs)
    with leaving_out(found.left_out, "N2pc waves"):
        found.sides = n2pc_waves(epochs, seed)
    with leaving_out(found.left_out, "Left against right"):
        found.left_right = left_and_right(epochs, seed)
        found.side_trials = side_trials(epochs)
        found.side_decoding = decode_within(found.side_trials, seed=seed)
