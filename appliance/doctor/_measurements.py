"""Figures that only real hardware can give. A running daemon has them from its whole run."""

import time
from contextlib import closing, suppress
from pathlib import Path
from queue import Empty, SimpleQueue

from appliance.config.schema import Config
from appliance.doctor.devices import Status
from appliance.doctor.finding import Finding, failed, measured, passed, skipped, warned
from appliance.doctor.machine import _read
from appliance.errors import ApplianceError
from appliance.storage.profiles import find_profile
from audio_out.player import Player

SILENCE_S = 1.0
HOT_C = 80.0  # a Raspberry Pi slows down from here
_SECONDS_PER_UNDERRUN = 600


def check_heat(sysfs: Path) -> Finding:
    millidegrees = _read(sysfs / "class/thermal/thermal_zone0/temp") or ""
    if not millidegrees.isdigit():
        return skipped("This board does not report its temperature.")
    summary = f"The processor is at {(celsius := int(millidegrees) / 1000):.0f} °C."
    remedy = "Give the box air, or fit a heat sink."
    return measured(warned(summary, remedy) if celsius >= HOT_C else passed(summary), cpu_c=celsius)


def check_start_up(status: Status) -> Finding:
    if (seconds := (status or {}).get("measured", {}).get("start_up_s")) is None:
        return skipped("It needs the running service.")
    return measured(passed(f"The service took {seconds:.1f} s to start."), start_up_s=seconds)


def check_underruns(config: Config, status: Status) -> Finding:
    if status is None:
        count, seconds = _play_silence(config), SILENCE_S
    else:
        figures = status.get("measured", {})
        count, seconds = figures.get("underruns"), figures.get("running_s", 0.0)
    if count is None:
        return skipped("It needs the sound card.")
    summary = f"The sound had {count} underruns in {seconds:.0f} s."
    remedy = "Raise buffer_s under [audio], or give the card a USB socket of its own."
    often = count * _SECONDS_PER_UNDERRUN > seconds
    finding = warned(summary, remedy) if often else passed(summary)
    return measured(finding, underruns=count, played_s=seconds)


def check_epoch_time(config: Config) -> Finding:
    """Call this only once the runtime has passed its own check: the import loads it."""
    from appliance.storage.model_store import ModelStore
    from appliance.storage.model_vetting import EPOCH_LIMIT_MS, _epoch_cost_ms

    model = None
    with suppress(ApplianceError, OSError):
        model, _ = ModelStore(find_profile(config.state_dir).models_dir).load_active()
    if model is None:
        return skipped("It needs a model.")
    cost_ms = _epoch_cost_ms(model)
    summary = f"An epoch takes {cost_ms:.2f} ms of the processor; the limit is {EPOCH_LIMIT_MS:g}."
    slow = cost_ms > EPOCH_LIMIT_MS
    finding = failed(summary, "Train a lighter decoder.") if slow else passed(summary)
    return measured(finding, epoch_ms=cost_ms)


def _play_silence(config: Config) -> int | None:
    events: SimpleQueue[object] = SimpleQueue()
    with suppress(ImportError, Empty), closing(Player(config.audio, events.put)) as player:
        player.start()
        events.get(timeout=10)
        if player.card:
            time.sleep(SILENCE_S)
            return player.underruns
    return None
