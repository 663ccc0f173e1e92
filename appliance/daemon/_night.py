"""Night comes by the clock, by the listener's choice or from the page, whichever was last."""

import math
from datetime import datetime

from appliance.session.context import Context


def local_hour() -> float:
    now = datetime.now()
    return now.hour + now.minute / 60


class NightClock:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._was_within: bool | None = None

    def tick(self, hour: float) -> None:
        context, hours = self._context, self._context.settings.night_hours
        is_within = hours is not None and (hour - hours[0]) % 24 < (hours[1] - hours[0]) % 24
        if is_within and not self._was_within:
            context.set_night(True, math.inf)
        elif self._was_within is None:  # a night that was asked for outlasts a restart
            context.set_night(context.standing.night and not context.standing.night_by_clock)
        elif (self._was_within and not is_within) or context.now_s > context.night_ends_s:
            context.set_night(is_within and context.standing.night, math.inf)
        self._was_within = is_within
