"""Checks of what is plugged in. A running daemon holds the devices, so then it is asked."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Literal

from appliance.config.schema import Config
from appliance.doctor.finding import Finding, failed, measured, passed, skipped, warned
from appliance.doctor.machine import REINSTALL
from audio_out.alsa._cards import AUTO, choose_device, playing_cards
from audio_out.alsa.device import Device
from audio_out.errors import AudioError
from audio_out.settings import AudioSettings
from firmware_bridge.amplifiers._loss import LOSS_REMEDY, TOLERABLE_LOSS, LossMeter
from firmware_bridge.amplifiers.events import AmplifierEvent, Connected, Lost, Samples
from firmware_bridge.amplifiers.reader import AmplifierReader
from firmware_bridge.errors import BridgeError
from firmware_bridge.pins.factory import open_pins
from models.box.quality import SignalCheck, advice, usable

Status = Mapping[str, Any] | None  # the daemon's, if one runs
_LISTEN_FOR_S = 30.0
_GRADED_WITHIN_S = 6.0
_USELESS_LOSS = 0.1


def check_sound(config: Config, status: Status) -> Finding:
    return check_card(config.audio, status, "sound")


def check_card(audio: AudioSettings, status: Status, part: Literal["sound", "room"]) -> Finding:
    card, key = ("sound card", "device") if part == "sound" else ("room's card", "room_device")
    wanted = f"{audio.channels} channels at {audio.rate_hz} Hz"
    problem, opened = None, audio.device
    if status is not None:
        problem = status["missing_parts"].get(part)
        opened = status.get("cards", {}).get(part) or opened
    else:
        try:
            opened = _try_card(audio)
        except AudioError as error:
            problem = str(error)
        except ImportError as error:
            return failed("pyalsaaudio does not load.", REINSTALL, error)
    if problem:
        remedy = f"Plug it in, and set {key} under [audio] to a name that `aplay -L` lists."
        return failed(f"The {card} does not open with {wanted}.", remedy, problem)
    if opened.partition(":")[0] == "default":
        remedy = f"Plug a USB card in, or choose the right card: {key} under [audio]."
        if audio.device == AUTO or any(each.usb for each in playing_cards()):
            summary = f"The {card} is ALSA's default: on a Pi, the jack or HDMI, and not USB."
            return warned(summary, remedy, opened)
    how = opened.partition(": ")[2] or wanted  # without its name, which is not for a bug report
    return passed(f"The {card} opens with {how}.", opened.partition(": ")[0])


def _try_card(audio: AudioSettings) -> str:
    name = choose_device(audio)
    with closing(
        Device(name, audio.rate_hz, audio.channels, audio.buffer_s, any_rate=True)
    ) as card:
        return card.description


def check_amplifier(config: Config, status: Status) -> Iterator[tuple[str, Finding]]:
    kind, loss = config.amplifier.kind, LossMeter()
    if status is not None:
        problem, grades = status["missing_parts"].get("amplifier"), status["electrodes"]
    elif kind == "recording":
        found = Path(config.amplifier.port).is_file()
        problem, grades = None if found else f"{config.amplifier.port} is not a file.", {}
    else:
        problem, grades = _listen(config, loss)
    if problem:
        remedy = "Switch it on and connect it. A new one needs: sabci setup amplifier"
        yield "amplifier", failed(f"The amplifier ({kind}) sends nothing.", remedy, problem)
    else:
        yield "amplifier", passed(f"The amplifier ({kind}) is there.", config.amplifier.port)
    yield "link", _judge_link(loss.figures() if status is None else status.get("measured", {}))
    yield "electrodes", _judge_electrodes({} if problem else grades)


def _judge_link(figures: Mapping[str, float]) -> Finding:
    if not figures.get("eeg_s"):
        return skipped("No samples have come yet.")
    share, seconds, drops = figures["lost_share"], figures["eeg_s"], figures["disconnections"]
    summary = f"The link lost {share:.1%} of the samples in {seconds:.0f} s. Breaks: {drops}."
    finding = passed(summary)
    if share > TOLERABLE_LOSS:
        finding = (failed if share > _USELESS_LOSS else warned)(summary, LOSS_REMEDY)
    return measured(finding, lost_share=share, eeg_s=seconds, disconnections=drops)


def check_pins(config: Config, status: Status) -> Finding:
    """Opens the chip but claims no pin, since a claim would set its level."""
    count = len(config.panel.used_pins() | config.outputs.used_pins())
    if not count:
        return skipped("No pin is configured.")
    if config.gpio.backend == "virtual":
        return skipped("The pins are virtual.")
    if status is None:
        try:
            with closing(open_pins(config.gpio)) as pins:
                _ = pins.factory
        except BridgeError as error:
            remedy = "Join the group gpio, or set chip_label under [gpio]."
            return failed("The GPIO chip does not open.", remedy, error)
        except ImportError as error:
            return failed("lgpio does not load.", REINSTALL, error)
    return passed(f"The GPIO chip is there for {count} pins.")


def check_panel(status: Status) -> Finding:
    if status is None:
        return skipped("Only the running service reads the buttons.")
    missing = status["missing_parts"]
    if problem := missing.get("stop loop") or missing.get("panel"):
        remedy = "Release Stop, and close or plug in the stop switch."
        return failed("A stop line holds the box.", remedy, problem)
    return passed("No stop line holds the box.")


def check_outputs(config: Config, status: Status) -> Finding:
    """Opens no port: that alone resets some controllers."""
    names = ", ".join(config.outputs.devices())
    if not names:
        return skipped("No output is configured.")
    for setting, port in config.outputs.used_ports().items():
        if not os.path.lexists(port):
            remedy = "Plug it in, or name one from /dev/serial/by-id."
            return failed(f"The port of {setting} is not there.", remedy, port)
        if not os.access(port, os.R_OK | os.W_OK):
            remedy = "Join the group dialout, and log in afresh."
            return failed(f"The port of {setting} may not be opened.", remedy, port)
    if status is not None and (problem := status["missing_parts"].get("outputs")):
        return failed("An output has stopped working.", "Check its cable and its power.", problem)
    return passed(f"In place: {names}.")


def _judge_electrodes(grades: Mapping[str, str]) -> Finding:
    if not grades:
        return skipped("There is no signal to judge yet.")
    summary = f"{sum(grade == 'good' for grade in grades.values())} of {len(grades)} are good."
    if usable(grades):
        return passed(summary, advice(grades) or None)
    return failed(summary, "Fit the cap, and check the gel and the reference.", advice(grades))


def _listen(config: Config, loss: LossMeter) -> tuple[str | None, Mapping[str, str]]:
    """What keeps the amplifier from streaming, or else the electrodes' grades."""
    events: SimpleQueue[AmplifierEvent] = SimpleQueue()
    check = None
    deadline_s = time.monotonic() + _LISTEN_FOR_S
    with closing(AmplifierReader(config.amplifier, events.put)) as reader, suppress(Empty):
        reader.start()
        while (left_s := deadline_s - time.monotonic()) > 0:
            loss.see(event := events.get(timeout=left_s))
            match event:
                case Lost(reason):
                    return reason, {}
                case Connected(info):
                    check = SignalCheck(info.channels, info.rate_hz, info.limit_uv)
                case Samples() as samples if check is not None:
                    check.push(samples.samples_uv, samples.valid)
                    if (grades := check.grades()) or loss.seconds > _GRADED_WITHIN_S:
                        return None, grades or {}
    return f"Too few samples came in {_LISTEN_FOR_S:.0f} s.", {}
