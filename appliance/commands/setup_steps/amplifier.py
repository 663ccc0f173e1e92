"""`sabci setup amplifier`: find, pair, try and remember an amplifier."""

import dataclasses
import json
import sys
from functools import partial
from pathlib import Path
from typing import Any

import click

from appliance._setup.trials import AMPLIFIER_TRIAL_S, require_own_port
from appliance.commands.options.config import config_option
from appliance.commands.setup_steps._borrowing import borrow_devices
from appliance.commands.setup_steps.signal import survey_amplifier
from appliance.config.loader import load_config, update_config
from appliance.config.schema import Config
from appliance.errors import ApplianceError
from firmware_bridge.amplifiers._choosing import PIN, as_saved, paired, settings_for
from firmware_bridge.amplifiers.drivers import KINDS
from firmware_bridge.amplifiers.search import Candidate, find_candidates

_KIND = click.Choice([kind for kind in KINDS if kind != "recording"], case_sensitive=False)


@click.command("amplifier")
@config_option
@click.option("--kind", type=_KIND, help="Only lsl searches the network. [default: by its name]")
@click.option("--port", help="A serial port, Bluetooth address or LSL stream. [default: search]")
@click.option("--channels", metavar="NAMES", help="The electrode on each input: Fz,Cz,-,Pz...")
@click.option("--dialect", type=click.Choice(["plus", "original"]), help="Of a g.MOBIlab.")
@click.option("--scale-uv", type=float, help="Microvolts per g.MOBIlab count or LSL unit.")
@click.option(
    "--polarity",
    type=click.Choice(["normal", "inverted"], case_sensitive=False),
    help="Inverted counts the reference minus each electrode. [default: only a Cyton does]",
)
@click.option("--adapter", help="The Bluetooth adapter, such as hci1. [default: a USB dongle]")
@click.option("--pin", help="For pairing, if the amplifier asks for one.")
@click.option("--list", "only_list", is_flag=True, help="Show what is found, and change nothing.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    config_path: Path, pin: str | None, only_list: bool, as_json: bool, **given: Any
) -> None:
    """Find, pair and remember an amplifier. It is saved only once its samples have arrived."""
    if pin is not None and not PIN.fullmatch(pin):
        raise ApplianceError("--pin takes 1 to 16 letters or digits. See the amplifier's manual.")
    config = load_config(config_path) if config_path.exists() else Config()
    given = {name: value for name, value in given.items() if value is not None}
    borrow_devices(config.control_socket)  # a search, too, would disturb its link
    if only_list:
        found = _search(config, given)
        listing = {"found": [dataclasses.asdict(candidate) for candidate in found]}
        click.echo(json.dumps(listing) if as_json else _table(found) or "Nothing was found.")
        return
    if not given.get("port", "").strip():
        chosen = _choose(_search(config, given))
        given = {"kind": chosen.kind, **given, "port": chosen.port}
    settings = settings_for(config.amplifier, given, _ask_kind)
    require_own_port(config, settings)
    settings = paired(settings, pin, partial(click.echo, err=True))
    survey = survey_amplifier(settings, AMPLIFIER_TRIAL_S)
    update_config(config_path, "amplifier", **as_saved(settings))
    if as_json:
        click.echo(json.dumps({"kind": settings.kind, "port": settings.port, **survey.summary()}))
    else:
        click.echo(
            f"{survey.table()}\n\nSaved the {settings.kind} at {settings.port} in {config_path}."
        )


def _search(config: Config, given: dict[str, Any]) -> list[Candidate]:
    click.echo("Looking for amplifiers...", err=True)
    taken = config.outputs.used_ports().values()
    found, problems = find_candidates(given.get("kind"), taken, given.get("adapter"))
    for problem in problems:
        click.echo(f"Bluetooth was not searched. {problem}", err=True)
    return found


def _table(found: list[Candidate]) -> str:
    return "\n".join(
        f"{number:3}  {candidate.kind or 'unknown':8}  {candidate.port}  {candidate.name}"
        for number, candidate in enumerate(found, start=1)
    )


def _choose(found: list[Candidate]) -> Candidate:
    if not found:
        raise ApplianceError(
            "No amplifier was found. Switch it on and plug it in or bring it closer, "
            "or name it with --kind and --port."
        )
    likely = [number for number, candidate in enumerate(found, start=1) if candidate.kind]
    obvious = likely[0] if len(likely) == 1 else None
    click.echo(_table(found), err=True)
    if sys.stdin.isatty():
        numbers = click.IntRange(1, len(found))
        return found[int(click.prompt("Which is yours?", obvious, type=numbers, err=True)) - 1]
    if obvious is None:
        raise ApplianceError("It is not clear which is yours. Name it with --kind and --port.")
    return found[obvious - 1]


def _ask_kind(port: str) -> str:
    if sys.stdin.isatty():
        return str(click.prompt("Which kind is it?", type=_KIND, err=True))
    kinds = ", ".join(_KIND.choices)
    raise ApplianceError(f"The kind of amplifier at {port} is unknown. Add --kind: {kinds}.")
