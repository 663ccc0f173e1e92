"""The three occasions to learn: after a block of calibration, after a check, and at rest."""

from dataclasses import dataclass, replace
from pathlib import Path

import msgspec
import numpy as np

from models.box._lesson import Learnt, Lesson
from models.box._repair import repaired
from models.errors import ModelError
from models.workstation._learning import enough
from models.workstation._learning.champion import Champion, margin
from models.workstation._learning.pool import aligned, count_targets, cued_sources, use_sources
from models.workstation.training._cutting import Source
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


def learn(lesson: Lesson) -> Result:
    champion = Champion(Path(lesson.current)) if lesson.current else None
    cued = cued_sources(lesson)
    if lesson.latest and not (cued and str(cued[-1].recording.path) == lesson.latest):
        raise ModelError(f"{lesson.latest} holds no cued trial to learn from.")
    repair = champion.mend(cued[-1]) if champion and lesson.latest else None
    cued = _aligned(cued, champion, lesson)
    learnt, content = Learnt(finding="nothing"), None
    if lesson.occasion == "calibration":
        learnt, content = _after_calibration(lesson, cued, champion)
    elif lesson.occasion == "use" and champion:
        learnt, content = _at_rest(lesson, cued, champion)
    if champion and repair and learnt.progress >= 1:
        learnt = msgspec.structs.replace(learnt, delay_s=repair.delay_s, flipped=repair.flipped)
        if content is None:
            return msgspec.structs.replace(learnt, finding="repaired"), champion.content()
    return learnt, content


def _after_calibration(lesson: Lesson, cued: list[Source], champion: Champion | None) -> Result:
    *earlier, sitting = cued
    earlier = _attended(earlier, champion)
    changed = champion is not None and champion.misfits(sitting)
    if changed:  # only today can say what fits today, and the old data must not outvote it
        old_targets = sum(source.weight * count_targets(source.recording) for source in earlier)
        share = min(count_targets(sitting.recording) / max(old_targets, 1), 1)
        pooled = [*(replace(s, weight=share * s.weight, judged=False) for s in earlier), sitting]
    else:
        use = _aligned(use_sources(lesson), champion, lesson) if champion else []
        pooled = [*use, *_newest_judged([*earlier, sitting], champion)]

    def progress(challenger: _Challenger) -> float:
        return enough.progress(challenger.trained, challenger.judged_targets, champion is None)

    challenger = _challenge(lesson, pooled)
    if earlier and (changed or challenger.trained.verdict == "none"):
        # The old data may be of a sleeping listener, or of a response that is gone.
        alone = _challenge(lesson, [sitting], last_look=False)
        if alone.trained.verdict != "none" and _sure_margin(alone, challenger):
            challenger = alone
    hopeless = enough.hopeless(
        challenger.trained, min(count_targets(sitting.recording), challenger.judged_targets)
    )
    if not (lesson.last_look or hopeless) and progress(challenger) < 1:
        return Learnt(finding="nothing", progress=progress(challenger)), None
    if _wins(lesson, challenger, champion, _SURE_MARGIN if changed else 0.0):
        return Learnt(finding="better"), challenger.content(champion)
    return Learnt(finding="kept" if champion and champion.hears(sitting) else "nothing"), None


def _at_rest(lesson: Lesson, cued: list[Source], champion: Champion) -> Result:
    cued = _newest_judged(_attended(cued, champion), champion)
    if any(source.judged for source in cued):
        challenger = _challenge(lesson, [*_aligned(use_sources(lesson), champion, lesson), *cued])
        if _wins(lesson, challenger, champion, 0.0):
            return Learnt(finding="better"), challenger.content(champion)
    return Learnt(finding="kept"), None


def _challenge(lesson: Lesson, sources: list[Source], last_look: bool = True) -> _Challenger:
    decoder, preprocessing = lesson.published or ("default", None)
    if preprocessing:  # the box cannot run it
        preprocessing = msgspec.structs.replace(preprocessing, cleaning=None)
    significance = enough.significance(last_look and lesson.last_look)
    return _Challenger(
        _train(sources, decoder, preprocessing, lesson.preset, significance), sources
    )


def _wins(lesson: Lesson, challenger: _Challenger, champion: Champion | None, by: float) -> bool:
    if challenger.trained.verdict == "none":
        return False
    if champion is None:
        return True
    return lesson.replaceable and champion.margin_of(challenger.trained, challenger.sources) > by


def _sure_margin(alone: _Challenger, pooled: _Challenger) -> bool:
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
