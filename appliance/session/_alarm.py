"""What the box does each time that it rings for someone."""

from appliance.session._duty import Duty, Watch
from appliance.session.actions import Emit, _Said
from appliance.session.context import Context
from firmware_bridge.outputs.command import Command
from sabci._text import joined, tr


class Alarm:
    def __init__(self, context: Context, watch: Watch) -> None:
        self._context = context
        self._watch = watch
        self._told_part: str | None = None  # the transcript gets each cause once

    def ring_if_due(self) -> None:
        context, watch = self._context, self._watch
        if watch.ring_is_due(context.now_s):
            self._ring()
        if not watch.unheard_s and not watch.rings:
            self._told_part, context.standing.restarts = None, 0

    def _ring(self) -> None:
        context, cause = self._context, self._watch.cause
        assert cause is not None
        words = cause.spoken
        if self._watch.duty is Duty.RINGING:
            words = joined([tr("I cannot hear the listener."), words])
            context.tell(words, role="alarm")
        elif words not in context.notices:  # the listener may be calling, so it waits for a gap
            context.notices.append(words)
        context.do(Emit(Command("alarm", cause.part.replace(" ", "-"), words)))
        if cause.part != self._told_part:
            self._told_part = cause.part
            context.do(_Said("alarm", words))
