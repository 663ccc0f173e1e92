"""What the box must remember in order to go on after a restart: `duty.json`."""

from pathlib import Path

import msgspec

from appliance.storage.files import _read_stopgap, _write_json_or_stopgap, read_json_or_set_aside

FILE_NAME = "duty.json"
FORMAT_VERSION = 1
RING_AFTER_S = 60
# No clock outlasts a reboot, so the daemon and the unit's stop hook each add this for a restart.
RESTART_COSTS_S = 5
CRASH_LOOP_RESTARTS = 3


class Standing(msgspec.Struct, kw_only=True):
    format_version: int = FORMAT_VERSION
    on: bool = False
    unheard_s: int = 0  # since the box last listened steadily
    restarts: int = 0  # in that time
    listener: str | None = None  # whose `path` it is
    path: tuple[str, ...] = ()
    resting: bool = False
    night: bool = False
    night_by_clock: bool = False
    owes_check: bool = False
    checks_put_off: int = 0
    passed: tuple[str, ...] = ()  # model, listener and sounds that have passed the cued check
    unfit: str | None = None  # the same, where it last failed

    def restarted(self) -> None:
        if self.on:
            self.unheard_s = min(self.unheard_s + RESTART_COSTS_S, RING_AFTER_S)
            self.restarts = min(self.restarts + 1, 2 * CRASH_LOOP_RESTARTS)


def read_standing(state_dir: Path) -> Standing:
    """A file that cannot be read counts as on duty: to listen in vain does less harm."""
    path = state_dir / FILE_NAME
    try:
        existed = path.is_file()
        standing = read_json_or_set_aside(path, Standing, FORMAT_VERSION) or Standing(on=existed)
    except OSError:
        standing = Standing(on=state_dir.is_dir())
    match (_read_stopgap(path) or "").split():
        case [on, unheard_s, restarts] if (on + unheard_s + restarts).isdecimal():
            standing.on, standing.unheard_s = on == "1", int(unheard_s)
            standing.restarts = int(restarts)
    return standing


def write_standing(state_dir: Path, standing: Standing) -> None:
    essence = f"{standing.on:d} {standing.unheard_s} {standing.restarts}"
    _write_json_or_stopgap(state_dir / FILE_NAME, standing, essence)
