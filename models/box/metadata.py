"""What a model file says about itself. docs/researcher/model-file.md describes each field."""

from typing import Annotated, Literal

import msgspec

FORMAT_VERSION = 1
VERSION_KEY = "sabci.format_version"
METADATA_KEY = "sabci.metadata"
DIGEST_KEY = "sabci.sha256"
INPUT_NAME = "features"
OUTPUT_NAME = "scores"

MAX_CHANNELS = 128
MAX_RATE_HZ = 20_000

Verdict = Literal["good", "weak", "none"]
Matrix = tuple[tuple[float, ...], ...]
Offset = Annotated[int, msgspec.Meta(ge=-3 * MAX_RATE_HZ, le=3 * MAX_RATE_HZ)]
Channels = Annotated[tuple[str, ...], msgspec.Meta(min_length=1, max_length=MAX_CHANNELS)]


class EpochPlan(msgspec.Struct, frozen=True, kw_only=True):
    """How epochs are cut. Offsets count samples from the onset; a span leaves out its end."""

    rate_hz: Annotated[float, msgspec.Meta(ge=1, le=MAX_RATE_HZ)]
    filter_sections: Annotated[Matrix, msgspec.Meta(max_length=32)]  # rows of b0 b1 b2 1 a1 a2
    window: tuple[Offset, Offset]
    bin_edges: Annotated[tuple[Offset, ...], msgspec.Meta(min_length=2)]
    baseline: tuple[Offset, Offset] | None = None
    reject_uv: float | None = None


class Spatial(msgspec.Struct, frozen=True, kw_only=True):
    """The background EEG at calibration. Without `whitening`, features stay in microvolts."""

    covariance_uv2: Matrix
    whitening: Matrix | None = None  # (channels, components)
    context_bins: int = 0  # leading bins that tell of the noise and are not scored


class Calibration(msgspec.Struct, frozen=True, kw_only=True):
    """Turns the graph's output into the log-likelihood ratio of "attended" against "idle"."""

    slope: float
    idle_mean: float
    separation: float  # how far above `idle_mean` an attended sound is expected to lie
    kept_without: tuple[float, ...]  # by channel: the share of `separation` left if it dies
    two_sided: bool = False  # a low score speaks for the other choice, as with a left/right display
    # By sound: how far its outputs lay above the other sounds' while ignored, in how many epochs.
    ignored: dict[str, tuple[float, int]] = {}


class Assessment(msgspec.Struct, frozen=True, kw_only=True):
    """What held-out data say to expect. Shares and seconds are simulated from held-out scores."""

    verdict: Verdict
    summary: str
    auc: float
    p_value: float
    choices: int
    right_share: float
    wrong_share: float
    selection_s: float


class _Repair(msgspec.Struct, frozen=True, kw_only=True):
    """A change of timing or polarity, which the recordings before `since` do not have."""

    since: str  # the file name of the cued recording that showed it
    delay_s: float  # how much later the response came
    flipped: bool


class Provenance(msgspec.Struct, frozen=True, kw_only=True):
    decoder: str
    preset: str | None
    recordings: tuple[str, ...]
    epochs: int
    targets: int
    trained_at: str
    versions: dict[str, str]
    listeners: tuple[str, ...] = ()  # their codes; empty if unknown
    stimuli: tuple[str, ...] = ()  # the names of the sounds played; empty if unknown
    negated: bool | None = False  # the samples were minus what the amplifier counted
    uncued_trials: int = 0  # how many it learnt from
    repairs: tuple[_Repair, ...] = ()


class Metadata(msgspec.Struct, frozen=True, kw_only=True):
    channels: Channels
    plan: EpochPlan
    spatial: Spatial
    sounds: tuple[str, ...]  # those with an output column of their own, after the common one
    calibration: Calibration
    assessment: Assessment
    provenance: Provenance
    test_scores: tuple[float, ...] = ()
    # By recording, each event's score from a fit that had not seen it: float16, NaN if none.
    held_out: dict[str, bytes] = {}
