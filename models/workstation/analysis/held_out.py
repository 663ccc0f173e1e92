"""What training makes of recordings: its verdict, and a score for each event."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.box.files.recording import NOT_KNOWN, Recording
from models.box.metadata import Assessment
from models.box.settings import Preprocessing
from models.errors import ModelError
from models.workstation.analysis.epochs import Floats, event_labels
from models.workstation.analysis.errors import UnsupportedError
from models.workstation.analysis.montage import is_eye_channel
from models.workstation.training import train


def is_cued(recording: Recording) -> bool:
    target = recording.events.target
    return target is not None and bool((target != NOT_KNOWN).any())


def left_against_right(recording: Recording) -> Recording:
    """An N2pc recording labelled as the box does it: the left side is the target class."""
    if recording.preset and "target_side" in recording.events.extra:
        return recording
    labels = event_labels(recording, {})
    lateral = (labels["target"] == 1) & (labels["side"] != 0)
    events, on_left = recording.events.select(lateral), labels["side"][lateral] < 0
    rows = np.arange(len(events))
    relabelled = replace(
        events,
        trial=rows // 2,
        # Two choices a trial, under names that cannot give the side away.
        stimulus=tuple("ab"[row % 2] for row in rows),
        target=on_left.astype(np.int8),
        extra={**events.extra, "target_side": tuple(np.where(on_left, "left", "right").tolist())},
    )
    return replace(recording, events=relabelled)


def _without_eyes(recording: Recording) -> Recording:
    """The N2pc analysis reads them to reject glances. A decoder would learn the glances."""
    kept = {name: at for at, name in enumerate(recording.channels) if not is_eye_channel(name)}
    if not 0 < len(kept) < len(recording.channels):
        return recording
    samples_uv = recording.samples_uv.take(list(kept.values()), axis=1)
    return replace(recording, channels=tuple(kept), samples_uv=samples_uv)


def held_out(
    cued: Sequence[Recording], decoder: str = "default", preprocessing: Preprocessing | None = None
) -> tuple[Assessment, list[Floats]]:
    """Scores come from decoders that never saw the event's trial; NaN where it is unusable."""
    if not cued:
        raise UnsupportedError("The events do not say which stimuli were attended to.")
    try:
        trained = train(list(map(_without_eyes, cued)), decoder, preprocessing)
    except ModelError as error:
        raise UnsupportedError(str(error)) from error
    ends = np.cumsum([len(recording.events) for recording in cued])
    return trained.assessment, np.split(trained.held_out_scores, ends[:-1])
