"""`sabci erase`: delete a listener's words, through the box if it is running."""

import json
import socket
from pathlib import Path

import click

from appliance.commands.options.box import json_option
from appliance.commands.options.config import config_option
from appliance.daemon.client import ask
from appliance.errors import ApplianceError


@click.command("erase")
@click.argument("listener", metavar="CODE")
@config_option
@click.option(
    "--state-dir",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="A state folder that no box is running on, such as a copy.",
)
@click.option("--yes", is_flag=True, help="Do not ask first.")
@json_option
def command(
    listener: str, config_path: Path, state_dir: Path | None, yes: bool, as_json: bool
) -> None:
    """Erase the words of the listener CODE, for good.

    That is their transcript, phrases, spelt text and recordings of use, and the cache of speech.
    Their models, settings and calibrations stay.
    """
    from appliance.config.loader import load_config
    from appliance.storage._erasure import erase_words, require_known
    from appliance.storage.profiles import find_profile

    control_socket = None
    if state_dir is None or config_path.exists():
        config = load_config(config_path)
        state_dir = state_dir or config.state_dir
        if state_dir.resolve() == config.state_dir.resolve():
            control_socket = config.control_socket
    profile = find_profile(state_dir, listener)
    require_known(profile)
    if not yes:
        click.confirm(f"Erase the words of listener {profile.code} for good?", abort=True, err=True)
    if control_socket and _answers(control_socket):  # it holds the words in memory too
        reply = ask(control_socket, {"command": "erase", "value": profile.code})
    else:
        reply = {"ok": True, "message": erase_words(profile)}
    if not reply["ok"]:
        raise ApplianceError(reply["message"])
    click.echo(json.dumps(reply) if as_json else reply["message"])


def _answers(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        try:
            probe.connect(str(path))
        except OSError as error:
            return isinstance(error, PermissionError)  # asking then names the remedy
    return True
