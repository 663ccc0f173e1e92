"""The commands that change a listener's phrases, or erase their words.

Each is checked on the loop, and returns the work that the disk's thread must do before the reply.
"""

from collections.abc import Callable, Mapping
from typing import Any

import msgspec

from appliance.daemon.box import Box
from appliance.errors import ApplianceError
from appliance.menus._phrase_book import Group, PhraseBook, is_phrase
from appliance.session._parts import Part
from appliance.storage._erasure import erase_words, require_known
from appliance.storage.profiles import Profile, find_profile
from sabci._text import tr

DiskWork = Callable[[], dict[str, Any]]


class _Change(msgspec.Struct, frozen=True):
    value: str | int | None = None
    label: str | None = None
    group: str | None = None
    id: str = ""


def _phrases(box: Box, request: Mapping[str, Any]) -> DiskWork:
    setup, command = box.session.setup, request["command"]
    if setup is None or Part.SETUP in box.session.missing:  # it may be another listener's
        raise ApplianceError(tr("The box is not ready."))
    try:
        change = msgspec.convert(request, _Change)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise ApplianceError(tr("That request is not understood: {cause}.", cause=error)) from error

    def work() -> dict[str, Any]:
        book = box.loader.phrase_book(setup.profile, len(setup.stimuli.names))
        if message := _apply(book, command, change):
            box.poller.reload()
        groups = [_describe(group) for group in book.groups()]
        if not groups:
            message = tr("The menu of this box has no phrases.")
        return {"message": message, "groups": groups, "usual_group": book.usual_group()}

    return work


def _apply(book: PhraseBook, command: str, change: _Change) -> str:
    group = change.group or book.usual_group() or ""
    match command, change.value:
        case "phrases", _:
            return ""
        case "add_phrase", str(words):
            book.add(group, words, change.label)
        case "edit_phrase", str(words):
            book.reword(group, change.id, words, change.label)
        case "move_phrase", int(place):
            book.move(group, change.id, place)
        case "remove_phrase", _:
            book.remove(group, change.id)
        case _:
            raise ApplianceError(tr("Give the words of a phrase, or the number of a place."))
    return tr("Saved. Tell the listener what has changed.")


def _describe(group: Group) -> dict[str, Any]:
    places = [
        item and {"id": item.id, "label": item.label, "say": item.say, "is_phrase": is_phrase(item)}
        for item in group.places
    ]
    displaces = group.displaces and group.displaces.label
    return {"id": group.id, "titles": group.titles, "places": places, "displaces": displaces}


def _erase(box: Box, request: Mapping[str, Any]) -> DiskWork:
    session, code = box.session, request.get("value")
    if not isinstance(code, str):
        raise ApplianceError(tr("Name the listener by a code of letters and digits."))
    Profile(box.writer.state_dir, code)  # refuses what cannot be a code
    loaded = None if Part.SETUP in session.missing else session.setup
    is_present = loaded is None or loaded.profile.code.casefold() == code.casefold()
    if is_present:
        if session.busy or session.watch.on:
            raise ApplianceError(tr("The box is busy. Press Stop first."))
        if loaded is not None:
            session.await_listener(code)  # or a quick Start would write the words again
        session.view.said.clear()
        session.context.last_statement = None
        box.sound.spoken.clear()
    recorder = box.recordings.latest if not session.running else None

    def work() -> dict[str, Any]:
        profile = find_profile(box.writer.state_dir, code)
        try:
            require_known(profile)
            if recorder:
                recorder.close(wait=True)
            box.diary.forget(profile)
            box.loader.forget(profile)
            box.voice.forget()
            return {"message": erase_words(profile)}
        finally:
            if is_present:
                box.poller.reload()

    return work


COMMANDS: dict[str, Callable[[Box, Mapping[str, Any]], DiskWork]] = {
    **dict.fromkeys(
        ("phrases", "add_phrase", "edit_phrase", "move_phrase", "remove_phrase"), _phrases
    ),
    "erase": _erase,
}
