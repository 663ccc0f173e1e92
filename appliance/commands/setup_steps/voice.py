"""`sabci setup voice`: give the box, or one listener, a natural voice."""

from pathlib import Path

import click

from appliance.commands.options.config import config_option
from appliance.commands.setup_steps._borrowing import borrow_devices
from appliance.config.loader import load_config, update_config
from appliance.errors import ApplianceError
from appliance.storage.files import make_private_folder
from appliance.storage.profiles import find_profile, listener_codes
from audio_out._voices import files


@click.command("voice")
@click.argument("source", required=False, metavar="NAME|FILE")
@config_option
@click.option("--listener", metavar="CODE", help="For this listener's statements alone.")
@click.option("--remove", is_flag=True, help="Go back to espeak-ng, or to the box's voice.")
def command(source: str | None, config_path: Path, listener: str | None, remove: bool) -> None:
    """Fetch a Piper voice by NAME, such as en_US-ljspeech-medium, or take its .onnx FILE.

    A name is downloaded from huggingface.co. A file needs its .onnx.json beside it. With
    --listener, it may be a voice banked from the person's own.
    """
    if (source is not None) == remove:
        raise click.UsageError("Give a voice's NAME or FILE, or --remove.")
    config = load_config(config_path)
    if listener is None:
        target = config.state_dir / "voices" / files.OWN_VOICE
    else:
        profile = find_profile(config.state_dir, listener)
        if profile.code not in (known := listener_codes(config.state_dir)):
            raise ApplianceError(f"There is no listener {listener}. There are: {', '.join(known)}.")
        target = profile.folder / files.OWN_VOICE
    borrow_devices(config.control_socket)
    if source is not None:
        click.echo(f"Getting {source}, and trying it...", err=True)
        make_private_folder(target.parent)
        files.install(source, target, config.speech.language)
    if listener is None:
        update_config(config_path, "speech", voice=None if remove else target)
    if remove:
        target.unlink(missing_ok=True)
        files.card_of(target).unlink(missing_ok=True)
    click.echo("The voice is removed." if remove else f"The voice is in {target}.")
