"""The signal check, before a session and in the gaps of one."""

from appliance.session.actions import RecordNote
from appliance.session.context import CannotGoOn, Context, Script
from appliance.session.view import State
from models.box.quality import advice
from sabci._text import joined, tr

SETTLE_S = 10.0
REMIND_EVERY_S = 120.0
_SLEEPER_SETTLES_S = 30.0  # turning over spoils the signal for a while, and needs no word
_RECORDED_S = 60.0  # of a pause; a cap that lies on the table must not fill the disk
NO_SIGNAL = tr("Too little signal arrives from the amplifier. Move it closer to the box.")


def signal_is_usable(context: Context) -> bool:
    return context.eeg.is_usable


def _advice(context: Context) -> str:
    grades = context.eeg.grades()
    return NO_SIGNAL if grades is None else advice(grades)


class ElectrodeWatch:
    """Names each bad electrode once, and holds the session while too few are good."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._named: set[str] = set()

    def before_session(self) -> Script[None]:
        """On duty it waits for as long as it takes, since the box rings meanwhile."""
        context = self._context
        context.view.show(State.CHECKING, tr("Checking the electrodes."))
        if context.opening != "start":
            self._named = set(context.eeg.amplifier.channels)
        end_s = context.now_s + SETTLE_S
        while not signal_is_usable(context) and context.now_s < end_s:
            yield
        if not signal_is_usable(context) and not context.standing.on:
            raise CannotGoOn(joined([_advice(context), tr("Then press Start.")]))
        if not signal_is_usable(context):
            yield from self._hold(silent_s=0)

    def between_trials(self) -> Script[None]:
        context = self._context
        yield from context.say_notices()
        resting = context.view.state == State.RESTING
        if not signal_is_usable(context):
            yield from self._hold(_SLEEPER_SETTLES_S if resting else 0)
        grades = dict(context.eeg.grades() or {})
        bad = {name for name, grade in grades.items() if grade != "good"}
        if bad - self._named and not resting:
            self._named |= bad
            context.do(RecordNote("electrodes", grades))
            yield from context.say(_advice(context), role="notice")

    def _hold(self, silent_s: float) -> Script[None]:
        context, view, eeg = self._context, self._context.view, self._context.eeg
        before, run, was_listening = (view.state, view.message), eeg.run, context.listening
        context.listening = False
        context.setup.dialogue.go_on_after_a_fault()
        began_s, told = context.now_s, False
        tell_s = began_s + silent_s
        while not signal_is_usable(context):
            view.show(State.CHECKING, joined([tr("Paused."), _advice(context)]))
            if context.now_s >= tell_s and not (told and context.standing.on):  # the alarm repeats
                told, tell_s = True, context.now_s + REMIND_EVERY_S
                context.do(RecordNote("fault", {"reason": view.message}))
                context.tell(view.message)
            if run and run[0] == "use" and context.now_s - began_s > _RECORDED_S:
                eeg.end_run()
            while context.notices:
                context.tell(context.notices.popleft())
            yield from context.wait(0.5)
        if run and not eeg.run:
            eeg.begin_run(run[0], run[1], record=run[2])
        self._named.clear()
        view.show(*before)
        context.listening, context.quiet_until_s = was_listening, context.now_s
        context.voids.clear()
        if told:
            context.silence()
            yield from context.say(tr("The signal is back."), role="notice")
