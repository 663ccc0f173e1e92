"""What the judge has learnt of a listener's idle EEG, so that a restart does not forget it."""

import msgspec

from appliance.storage.files import read_json_or_set_aside, write_json
from appliance.storage.profiles import Profile

FILE_NAME = "judge.json"
FORMAT_VERSION = 1


class _Stored(msgspec.Struct, kw_only=True):
    format_version: int = FORMAT_VERSION
    memory: dict[str, object]


def read_judges_memory(profile: Profile) -> dict[str, object]:
    stored = read_json_or_set_aside(profile.folder / FILE_NAME, _Stored, FORMAT_VERSION)
    return {} if stored is None else stored.memory


def write_judges_memory(profile: Profile, memory: dict[str, object]) -> None:
    write_json(profile.folder / FILE_NAME, _Stored(memory=memory))
