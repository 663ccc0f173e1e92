"""The box's lessons: when one is due, what it may replace, and what to say of it."""

import logging
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial

from appliance.daemon._performers.trainer import FAILED, _Job
from appliance.session.actions import Train
from appliance.session.activities._fit import bar, why_foreign
from appliance.session.activities.model_check import why_unusable
from appliance.session.context import Context
from appliance.session.events import Trained, _Improved
from appliance.session.view import State
from appliance.storage.recorder import Recorder
from models.box._listener.lesson import Learnt, Lesson, Occasion
from models.box._listener.summary import summarise
from models.box.model import Model
from sabci._text import joined, tr

_ANSWERS_FOR_A_LESSON = 10
_YOUNG_TRIALS = 60
_LESSONS_APART_S = 1200.0
_AFTER_GOING_BACK = timedelta(days=7)  # or the model that was undone would be back at once
_KEPT = tr("This calibration gave no better model, so I keep the present one.")
_PROTECTED = tr(
    "The present model was installed by hand, so I keep it. "
    "The recording is ready for the workstation."
)
_UNHEARD = tr("I keep the present model.")
_FLIPPED = tr("The signal was upside down, and I have allowed for that.")
_SHIFTED = tr("The timing had changed, and I have allowed for that.")

log = logging.getLogger(__name__)


class Learner:
    """One lesson runs at a time. `done` is called from its thread."""

    def __init__(
        self, context: Context, done: Callable[[Trained | _Improved], None], *, blocking: bool
    ) -> None:
        self._context = context
        self._done = done
        self._blocking = blocking
        self._job: _Job | None = None
        self._answers = 0  # that no lesson has seen
        self._due_s = 0.0
        self._hurry_at = _ANSWERS_FOR_A_LESSON  # so many answers do not wait for rest

    def count_answer(self) -> None:
        self._answers += 1

    def train(self, wish: Train, recorder: Recorder) -> None:
        self._hurry_at = _ANSWERS_FOR_A_LESSON
        self._run(self._lesson(wish.occasion, recorder, wish.last_look), recorder, self._report)

    def tick(self, now_s: float, recorder: Recorder | None) -> None:
        """Learn from what has been said since the last time, if that is due."""
        if self._answers < _ANSWERS_FOR_A_LESSON or not self._is_due(now_s):
            return
        self._due_s, self._hurry_at = now_s + _LESSONS_APART_S, 2 * self._hurry_at
        if self._may_learn_from_use():
            lesson = self._lesson("use", None, last_look=True)
            self._run(lesson, recorder, partial(self._hand_over, self._answers))

    def cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()

    def wait(self, timeout_s: float) -> None:
        if self._job is not None:
            self._job.wait(timeout_s)

    def _is_due(self, now_s: float) -> bool:
        """At rest. But a model fresh from a short calibration gains too much to wait for that."""
        context = self._context
        if context.next_setup or not context.listening or (self._job and self._job.running):
            return False
        if context.view.state == State.RESTING:
            return now_s >= self._due_s
        model = context.setup.model
        is_young = model is not None and model.metadata.provenance.uncued_trials < _YOUNG_TRIALS
        return (
            is_young and context.view.state == State.SELECTING and self._answers >= self._hurry_at
        )

    def _may_learn_from_use(self) -> bool:
        settings, setup = self._context.settings, self._context.setup
        if not setup.can_train or settings.published_method or bar(self._context):
            return False
        if setup.lineage.flashed and settings.replace_flashed_model != "always":
            return False
        last = setup.lineage.trend[-1:]
        return not any(
            point.how == "rollback" and str(date.today() - _AFTER_GOING_BACK) < point.date
            for point in last
        )

    def _lesson(self, occasion: Occasion, recorder: Recorder | None, last_look: bool) -> Lesson:
        context = self._context
        setup, amplifier = context.setup, context.eeg.amplifier
        # Someone else's model is no rival, though a repair may yet let it pass the check.
        stands = not why_unusable(context) and (occasion == "repair" or not why_foreign(context))
        published = setup.preset.decoder, setup.preset.published
        return Lesson(
            occasion=occasion,
            recordings_dir=str(setup.profile.recordings_dir / f"sub-{setup.profile.code}"),
            latest=None if recorder is None else str(recorder.path),
            last_look=last_look,
            current=setup.model.source if setup.model and stands else None,
            replace=context.settings.replace_flashed_model if setup.lineage.flashed else "always",
            preset=setup.preset.name,
            channels=tuple(amplifier.channels),
            rate_hz=amplifier.rate_hz,
            published=published if context.settings.published_method else None,
        )

    def _run(
        self,
        lesson: Lesson,
        recorder: Recorder | None,
        done: Callable[[Model | None, Learnt | None, Model | None], None],
    ) -> None:
        self.cancel()
        setup = self._context.setup
        folder, active = setup.profile.models_dir, setup.lineage.active
        # In simulated time, all else waits for it.
        self._job = _Job(
            lesson,
            recorder,
            folder,
            active,
            partial(done, setup.model),
            gives_way=not self._blocking,
        )
        if self._blocking:
            self._job.wait()

    def _report(self, old: Model | None, learnt: Learnt | None, new: Model | None) -> None:
        if learnt is None:
            return self._done(Trained(None, FAILED, fits=False, progress=0.0))
        if learnt.delay_s or learnt.flipped:
            log.info("Repair: %+.0f ms%s.", 1e3 * learnt.delay_s, ", flipped" * learnt.flipped)
        words = _describe(learnt, old, new)
        self._done(
            Trained(
                new.sha256 if new else None,
                words,
                learnt.fits,
                learnt.progress,
                _is_weak(new or old),
            )
        )

    def _hand_over(
        self, answers: int, old: Model | None, learnt: Learnt | None, new: Model | None
    ) -> None:
        self._answers -= answers
        if old and new:
            self._done(_Improved(old.sha256, new.sha256))


def _is_weak(model: Model | None) -> bool:
    return model is not None and model.verdict == "weak"


def _describe(learnt: Learnt, old: Model | None, new: Model | None) -> str:
    match learnt.finding:
        case "better" if new:
            found = new.metadata.assessment
            return summarise(found.verdict, found.right_share, found.selection_s)
        case "repaired":
            return _FLIPPED if learnt.flipped else _SHIFTED
        case "kept":
            return _KEPT
        case "protected":
            return _PROTECTED
    return joined([summarise("none", 0.0, 0.0), _UNHEARD if old else None])
