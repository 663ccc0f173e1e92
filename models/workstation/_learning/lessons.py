"""Fits a challenger to the pool, and sets it against the model in use."""

from dataclasses import dataclass, replace
from pathlib import Path

import msgspec
import numpy as np

from models.box._listener.lesson import Learnt, Lesson
from models.box._listener.repair import repaired
from models.errors import ModelError
from models.workstation._cutting import Source
from models.workstation._learning import enough
from models.workstation._learning.champion import Champion, margin
from models.workstation._learning.pool import aligned, count_targets, cued_sources, use_sources
from models.workstation.training.trainer import Trained, _train

_JUDGED_TARGETS = 360  # the newest, so that the verdict is of the listener as they are now
_SURE_MARGIN = 1.64

Result = tuple[Learnt, bytes | None]


@dataclass(frozen=True)
class _Challenger:
    trained: Trained
    sources: list[Source]

    @property
    def judged_targets(self) -> int:
        held_out = self.trained._data.event[self.trained._data.targets]
        return int(np.isfinite(self.trained.held_out_scores[held_out]).sum())

    def content(self, champion: Champion | None) -> bytes:
        """It keeps its held-out scores, for the day when it is the one to beat."""
        ends = np.cumsum([len(source.recording.events) for source in self.sources])
        parts = np.split(self.trained.held_out_scores.clip(-1e4, 1e4).astype("<f2"), ends[:-1])
        held_out = {
            source.recording.path.name: scores.tobytes()
            for source, scores in zip(self.sources, parts, strict=True)
            if np.isfinite(scores).any()
        }
        metadata = msgspec.structs.replace(self.trained._metadata(), held_out=held_out)
        return self.trained._sealed(repaired(metadata, *(champion.repairs if champion else ())))


def after_calibration(lesson: Lesson) -> Result:
    champion, cued = (
        Champion(Path(lesson.current)) if lesson.current else None,
        cued_sources(lesson),
    )
    if not cued or str(cued[-1].recording.path) != lesson.latest:
        raise ModelError(f"{lesson.latest} holds no cued trial to learn from.")
    repair = champion and champion.mend(cued[-1])
    *earlier, sitting = _aligned(cued, champion, lesson)
    changed = champion is not None and champion.misfits(sitting)
    if lesson.published:  # a study is repeated with its own decoder and data, better or not
        challenger, rival = _challenge(lesson, [sitting]), None
    else:
        challenger = _top_up(lesson, _attended(earlier, champion), sitting, champion, changed)
        rival = champion

    trained, targets = challenger.trained, challenger.judged_targets
    progress = enough.progress(trained, targets, first_model=champion is None)
    hopeless = enough.hopeless(trained, min(targets, count_targets(sitting.recording)))
    if progress < 1 and not (lesson.last_look or hopeless):
        return Learnt(finding="nothing", progress=progress), None
    # A bad day must not cost a good model, so after a misfit a narrow win is not enough.
    wins = _wins(challenger, rival, _SURE_MARGIN if changed else 0.0)
    may_replace = lesson.replace == "always" or (changed and lesson.replace == "misfit")
    if wins and (may_replace or champion is None):
        return Learnt(finding="better", fits=True), challenger.content(champion)
    fits = champion is not None and champion.hears(sitting)
    if champion and repair:
        return Learnt(
            finding="repaired", fits=fits, delay_s=repair.delay_s, flipped=repair.flipped
        ), champion.content()
    found = champion is not None and trained.verdict != "none"
    return Learnt(
        finding="protected" if wins else "kept" if fits or found else "nothing", fits=fits
    ), None


def at_rest(lesson: Lesson) -> Result:
    assert lesson.current
    champion = Champion(Path(lesson.current))
    cued = _attended(_aligned(cued_sources(lesson), champion, lesson), champion)
    cued = _newest_judged(cued, champion)
    if any(source.judged for source in cued):
        challenger = _challenge(lesson, [*_aligned(use_sources(lesson), champion, lesson), *cued])
        if _wins(challenger, champion, 0.0):
            return Learnt(finding="better"), challenger.content(champion)
    return Learnt(finding="kept"), None


def _top_up(
    lesson: Lesson, earlier: list[Source], sitting: Source, champion: Champion | None, changed: bool
) -> _Challenger:
    """Old data and new together, unless the new alone does clearly better."""
    if changed:  # only today can say what fits today, and the old data must not outvote it
        old_targets = sum(source.weight * count_targets(source.recording) for source in earlier)
        share = min(count_targets(sitting.recording) / max(old_targets, 1), 1)
        sources = [*(replace(s, weight=share * s.weight, judged=False) for s in earlier), sitting]
    else:
        use = _aligned(use_sources(lesson), champion, lesson) if champion else []
        sources = [*use, *_newest_judged([*earlier, sitting], champion)]
    pooled = _challenge(lesson, sources)
    if earlier and (changed or champion is None):
        # The old data may be of a sleeping listener, or of a response that is gone.
        alone = _challenge(lesson, [sitting], last_look=False)
        if alone.trained.verdict != "none" and _clearly_better(alone, pooled):
            return alone
    return pooled


def _challenge(lesson: Lesson, sources: list[Source], last_look: bool = True) -> _Challenger:
    decoder, preprocessing = lesson.published or ("default", None)
    if preprocessing:  # the box cannot run it
        preprocessing = msgspec.structs.replace(preprocessing, cleaning=None)
    significance = enough.significance(last_look and lesson.last_look)
    return _Challenger(
        _train(sources, decoder, preprocessing, lesson.preset, significance), sources
    )


def _wins(challenger: _Challenger, champion: Champion | None, by: float) -> bool:
    if challenger.trained.verdict == "none":
        return False
    if champion is None:
        return True
    return champion.margin_of(challenger.trained, challenger.sources) > by


def _clearly_better(alone: _Challenger, pooled: _Challenger) -> bool:
    """On the sitting, which is the last source of both."""
    scores = alone.trained.held_out_scores
    rivals = pooled.trained.held_out_scores[-len(scores) :]
    return pooled.trained.verdict == "none" or margin(scores, rivals, alone.sources) > _SURE_MARGIN


def _aligned(sources: list[Source], champion: Champion | None, lesson: Lesson) -> list[Source]:
    if champion is None or not champion.repairs:
        return sources
    return [aligned(source, champion.repairs, lesson) for source in sources]


def _attended(cued: list[Source], champion: Champion | None) -> list[Source]:
    """Without those in which the listener slept, or whose response is not today's."""
    return [s for s in cued if not champion or not champion.misfits(s) or champion.hears(s)]


def _newest_judged(cued: list[Source], champion: Champion | None) -> list[Source]:
    """The verdict and the contest rest on the same epochs, which neither side may have seen."""
    marked: list[Source] = []
    targets = 0
    for source in reversed(cued):
        judged = champion is None or (targets < _JUDGED_TARGETS and champion.can_judge(source))
        targets += count_targets(source.recording) * judged
        marked.insert(0, replace(source, judged=judged))
    return marked
