"""A listener's progress: how many questions were answered on each day. It holds no words."""

from datetime import date

import msgspec

from appliance.storage.files import read_json_or_set_aside, write_json
from appliance.storage.profiles import Profile

FORMAT_VERSION = 1


class Day(msgspec.Struct, frozen=True):
    date: str
    selections: int = 0  # statements and answers; not the steps and letters on the way
    abstentions: int = 0
    minutes: float = 0.0  # of trials


class _History(msgspec.Struct, kw_only=True):
    format_version: int = FORMAT_VERSION
    days: list[Day]


def read_days(profile: Profile) -> list[Day]:
    history = read_json_or_set_aside(profile.folder / "history.json", _History, FORMAT_VERSION)
    return [] if history is None else history.days


def count_trial(profile: Profile, today: date, *, selected: bool, seconds: float) -> list[Day]:
    more = Day(today.isoformat(), int(selected), int(not selected), seconds / 60)
    return add_to_day(profile, more)


def add_to_day(profile: Profile, more: Day) -> list[Day]:
    days = {day.date: day for day in read_days(profile)}
    day = days.get(more.date, Day(more.date))
    days[day.date] = Day(
        day.date,
        day.selections + more.selections,
        day.abstentions + more.abstentions,
        round(day.minutes + more.minutes, 3),
    )
    history = _History(days=[days[key] for key in sorted(days)])
    write_json(profile.folder / "history.json", history)
    return history.days
