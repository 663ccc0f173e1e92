"""Each listener's transcript and daily counts: noted at once, and written on the disk's thread."""

from collections.abc import Callable
from datetime import date, datetime
from typing import Any

import msgspec

from appliance.config.schema import Config
from appliance.daemon.worker import Work
from appliance.storage._history import Day, add_to_day, read_days
from appliance.storage._transcript import Entry, Kind, Transcript
from appliance.storage.profiles import Profile
from sabci._language import load_language

DAYS_SHOWN = 30


class Diary:
    """`store` runs work off the session's thread, and tells of a disk that fails."""

    def __init__(self, config: Config, store: Callable[[Work], object]) -> None:
        self._language = load_language(config.speech.language)
        self._store = store
        self._transcripts: dict[str, Transcript] = {}
        self._days: dict[str, list[Day]] = {}

    def note(
        self, profile: Profile, kind: Kind, text: str | None, question: str | None = None
    ) -> None:
        """An answer with no `text` is "no answer"; "withdrawn" takes back the last words."""
        now = _now()
        entry = Entry(now, kind, *self._language.say_all([text, question]))
        self.transcript(profile).add(entry)
        if entry.is_listeners:
            self._tally(profile, Day(now.date().isoformat(), selections=1))
        self.save()

    def count(self, profile: Profile, *, decided: bool, seconds: float) -> None:
        """A trial has ended. If it led to an answer, `note` counts that."""
        self._tally(profile, Day(date.today().isoformat(), 0, int(not decided), seconds / 60))
        self.save()

    def save(self) -> None:
        """Also tries again what a full disk refused."""
        for transcript in list(self._transcripts.values()):  # the page's thread may add one
            if transcript.has_unsaved:
                self._store(transcript.save)

    def status(self, profile: Profile | None) -> dict[str, Any]:
        """`now` lets a phone tell an entry's age, though the box's clock be wrong."""
        entries = self.transcript(profile).recent() if profile else []
        days = self.days(profile)[-DAYS_SHOWN:] if profile else []
        return dict(msgspec.to_builtins({"transcript": entries, "days": days, "now": _now()}))

    def forget(self, profile: Profile) -> None:
        """Before the words are erased, so that none is written again from memory."""
        if transcript := self._transcripts.get(profile.code):
            transcript.clear()

    def transcript(self, profile: Profile) -> Transcript:
        if profile.code not in self._transcripts:
            self._transcripts[profile.code] = Transcript(profile.folder)
            self._store(self._transcripts[profile.code].load)
        return self._transcripts[profile.code]

    def days(self, profile: Profile) -> list[Day]:
        if profile.code not in self._days:
            self._days[profile.code] = []
            self._store(lambda: self._days.update({profile.code: read_days(profile)}))
        return self._days[profile.code]

    def _tally(self, profile: Profile, more: Day) -> None:
        self._store(lambda: self._days.update({profile.code: add_to_day(profile, more)}))


def _now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)
