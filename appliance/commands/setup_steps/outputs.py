"""`sabci setup outputs`: try each output and each button, or leave everything neutral."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Iterable
from contextlib import closing, suppress
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from appliance.commands.options.config import config_option
from appliance.commands.setup_steps._borrowing import borrow_devices
from appliance.errors import ApplianceError
from sabci._text import tr

if TYPE_CHECKING:
    from appliance.config.schema import Config
    from firmware_bridge.outputs.command import Command
    from firmware_bridge.outputs.output import Probe
    from firmware_bridge.outputs.tryout import Tryout


@click.command("outputs")
@click.argument("names", nargs=-1)
@config_option
@click.option("--wheels-off-ground", is_flag=True, help="Vouch that it is safe to try motion.")
@click.option("--yes", "-y", "unasked", is_flag=True, help="Ask nothing between the outputs.")
@click.option("--panel", is_flag=True, help="Try the buttons, the switches and the LED instead.")
@click.option("--neutral", is_flag=True, help="Only switch everything off, as after a crash.")
def command(
    names: tuple[str, ...],
    config_path: Path,
    wheels_off_ground: bool,
    unasked: bool,
    panel: bool,
    neutral: bool,
) -> None:
    """Try each output in turn, or only those in NAMES.

    Before motion is tried, lift the wheels off the ground and leave the chair empty.
    """
    from appliance.config.loader import load_config
    from firmware_bridge.outputs.tryout import make_neutral, trying
    from firmware_bridge.pins.factory import open_pins

    if bool(names) + panel + neutral > 1:
        raise click.UsageError("Give only one of NAMES, --panel and --neutral.")
    config = load_config(config_path)
    for number in (signal.SIGTERM, signal.SIGHUP):  # a dropped SSH link must not leave a pin on
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    if not neutral:
        borrow_devices(config.control_socket)
    with closing(open_pins(config.gpio)) as pins:
        if neutral:
            return make_neutral(config.outputs, config.panel, pins, _note, _crash_alarm(config))
        if config.gpio.backend == "virtual":  # nothing else would show what happened
            pins.factory.watchers.append(
                lambda change: _note(f"Virtual GPIO {change.pin}: {'on' if change.high else 'off'}")
            )
        with trying(config.outputs, config.panel, pins) as tryout:
            if panel:
                return _try_panel(tryout, config, config_path)
            _note_unused_switches(config)
            trials = _choose(_trials(config, tryout), names, config_path)
            if not wheels_off_ground:
                trials = _motion_only_if_safe(trials, bool(names), unasked)
            seen = _try_outputs(tryout, trials, unasked)
    if seen:
        _correct_order(seen, config, config_path)


def _note(message: str) -> None:
    click.echo(message, err=True)


def _crash_alarm(config: Config) -> Command | None:
    """A daemon that dies before it can ring has nobody to count its deaths but the stop hook."""
    from appliance.storage._standing import RING_AFTER_S, read_standing, write_standing
    from firmware_bridge.outputs.command import Command
    from sabci._language import load_language

    standing = read_standing(config.state_dir)
    if not standing.on or os.environ.get("SERVICE_RESULT") == "success":
        return None
    standing.restarted()
    with suppress(OSError):
        write_standing(config.state_dir, standing)
    words = tr("The box keeps restarting. Please call whoever looks after it.")
    alarm = Command("alarm", "program", load_language(config.speech.language).say(words))
    return alarm if standing.unheard_s >= RING_AFTER_S else None


def _note_unused_switches(config: Config) -> None:
    """A mistyped name would pass its trial, and then never call the nurse."""
    from appliance.menus.loader import load_menu
    from appliance.menus.speller.speller import SENTENCE
    from appliance.presets.loader import load_preset
    from firmware_bridge.outputs.command import LISTENING, NURSE

    if config.outputs.switches is None:
        return
    slots = len(load_preset(config.session.chosen_preset).names)
    menu = load_menu(config.session.menu, slots)
    answers = [item for item in menu.walk() if not (item.opens or item.move)]
    sent = {name for item in answers for name in (item.id, item.switch) if name}
    sent |= {NURSE, LISTENING, *[SENTENCE] * menu.spells}
    for name in sorted(config.outputs.switches.pins.keys() - sent):
        _note(f"The menu never sends {name!r}, so its pin will stay off.{_suggestion(name, sent)}")


def _suggestion(name: str, known: Iterable[str]) -> str:
    return "".join(f" Did you mean {near}?" for near in get_close_matches(name, sorted(known), 1))


def _is_move(trial: Probe) -> bool:
    return trial.command is not None and trial.command.kind == "move"


def _trials(config: Config, tryout: Tryout) -> list[Probe]:
    from firmware_bridge.outputs.command import DIRECTIONS, Command
    from firmware_bridge.outputs.output import Probe

    outputs = config.outputs
    trials = [trial for device in outputs.devices().values() for trial in device.trials()]
    if tryout.bank.can_move and config.panel.arm_pin is not None:
        trials += [Probe(way, Command("move", way), outputs.step_s(way)) for way in DIRECTIONS]
    elif outputs.wheelchair or outputs.sabertooth:
        _note("Motion needs an arming switch. Fit one, and set arm_pin under [panel].")
    return trials


def _choose(trials: list[Probe], names: tuple[str, ...], config_path: Path) -> list[Probe]:
    known = [trial.name for trial in trials]
    if not known:
        raise ApplianceError(f"{config_path} has no output to try. Add one under [outputs].")
    for name in names:
        if name not in known:
            nearest = _suggestion(name, known)
            raise ApplianceError(
                f"{config_path} has no output {name!r}.{nearest} It has: {', '.join(known)}."
            )
    return [trial for name in names for trial in trials if trial.name == name] or trials


def _motion_only_if_safe(trials: list[Probe], named: bool, unasked: bool) -> list[Probe]:
    still = [trial for trial in trials if not _is_move(trial)]
    question = "The motors will run. Are the wheels off the ground, and is the chair empty?"
    if still == trials or (not unasked and click.confirm(question, err=True)):
        return trials
    remedy = "Lift the wheels off the ground, and add --wheels-off-ground."
    if named or not still:
        raise ApplianceError(f"Nothing was tried, as this would run the motors. {remedy}")
    _note(f"Motion is left out. {remedy}")
    return still


def _try_outputs(tryout: Tryout, trials: list[Probe], unasked: bool) -> dict[str, str]:
    """Returns what the person saw the wheels do for each direction that was sent."""
    from firmware_bridge.outputs.command import DIRECTIONS

    seen = {}
    for trial in trials:
        name = trial.name
        if not unasked and not click.confirm(f"Try {name}?", default=True, err=True):
            continue
        tryout.pulse(trial)
        click.echo(f"{name}: sent")
        if _is_move(trial) and not unasked:
            choices = click.Choice([*DIRECTIONS, "nothing"], case_sensitive=False)
            seen[name] = click.prompt("Which way would the chair have gone", type=choices, err=True)
    return seen


def _correct_order(seen: dict[str, str], config: Config, config_path: Path) -> None:
    from appliance.config.loader import update_config

    wrong = [f"{sent} gave {result}" for sent, result in seen.items() if sent != result]
    if not wrong:
        return click.echo("Each direction that was tried is right.")
    chair = config.outputs.wheelchair
    order = [] if chair is None else [seen.get(way, way) for way in chair.order]
    if chair is None or sorted(order) != sorted(chair.order):
        raise ApplianceError(f"Do not drive: {', '.join(wrong)}. Check the wiring, and try again.")
    if not click.confirm(f"Save the order {', '.join(order)} in {config_path}?", err=True):
        raise ApplianceError(f"Do not drive: {', '.join(wrong)}. Correct the order first.")
    update_config(config_path, "outputs.wheelchair", order=order)
    click.echo("Saved. Run this again to confirm it.")


def _try_panel(tryout: Tryout, config: Config, config_path: Path) -> None:
    """Ends once each button has been pressed, and each switch seen both ways."""
    from firmware_bridge.pins.events import Button, Pressed, Switch

    def fitted(names: object) -> list[str]:
        return [name for name in get_args(names) if getattr(config.panel, f"{name}_pin")]

    awaited = [f"{name}: pressed" for name in fitted(Button)]
    awaited += [f"{name}: {level}" for name in fitted(Switch) for level in ("closed", "open")]
    if not awaited:
        raise ApplianceError(f"{config_path} has no button to try. Set start_pin under [panel].")
    _note(f"Work each of these: {', '.join(fitted(Button) + fitted(Switch))}. The LED blinks.")
    tryout.panel.show("busy")
    while awaited:
        event = tryout.events.get()
        if isinstance(event, Pressed):
            line = f"{event.button}: pressed"
        else:
            line = f"{event.switch}: {'closed' if event.closed else 'open'}"
        click.echo(line)
        awaited = [other for other in awaited if other != line]
    click.echo("Every button and switch works.")
