"""`sabci setup speakers`: hear each loudspeaker name itself, and correct wiring and levels."""

import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from appliance.commands.options.config import config_option
from appliance.commands.setup_steps._borrowing import borrow_devices
from appliance.errors import ApplianceError
from sabci._text import tr

if TYPE_CHECKING:
    from appliance.config.schema import Config


def _list_of(kind: Callable[[str], float]) -> Callable[[str], list[float]]:
    def numbers(text: str) -> list[float]:
        try:
            return [kind(word) for word in text.strip("[]").replace(",", " ").split()]
        except ValueError:
            raise ValueError(f"{text!r} is not a list of numbers such as 1,0.") from None

    return numbers


@click.command("speakers")
@config_option
@click.option(
    "--identify", is_flag=True, help="Sound each channel, ask where it came from, store the map."
)
@click.option(
    "--map",
    "channel_map",
    type=_list_of(int),
    metavar="0,1,...",
    help="Store the card's channel for each loudspeaker.",
)
@click.option(
    "--trims",
    "trims_db",
    type=_list_of(float),
    metavar="0,-2,...",
    help="Store each loudspeaker's attenuation in dB.",
)
@click.option("--volume", type=float, metavar="0..1", help="Store the volume.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(config_path: Path, identify: bool, as_json: bool, **options: Any) -> None:
    """Let each loudspeaker say where it should stand, after storing any corrections."""
    from appliance._setup.trials import announce
    from appliance.config.loader import load_config, update_config
    from appliance.presets.placement import loudspeaker_names

    config = load_config(config_path)
    borrow_devices(config.control_socket)
    changes = {key: value for key, value in options.items() if value is not None}
    if identify:
        if "channel_map" in changes:
            raise click.UsageError("Give --identify or --map, not both.")
        changes["channel_map"] = _identify(config)
    if changes:
        update_config(config_path, "audio", **changes)
        click.echo(f"Stored in {config_path}.", err=True)
        config = load_config(config_path)

    audio = config.audio
    rows = [
        {
            "loudspeaker": index + 1,
            "name": name,
            "azimuth_deg": audio.loudspeakers_deg[index],
            "channel": audio.card_channels[index],
            "trim_db": audio.trims_db[index] if audio.trims_db else 0.0,
        }
        for index, name in enumerate(loudspeaker_names(audio))
    ]
    line = "{loudspeaker}  {name:<12} {azimuth_deg:5g} degrees  channel {channel}  {trim_db:g} dB"
    if not as_json:
        click.echo("\n".join(line.format(**row) for row in rows))
    if not shutil.which("espeak-ng"):
        click.echo("espeak-ng is not installed, so only noises play, in this order.", err=True)
    announce(config, dict(enumerate(loudspeaker_names(audio))))
    if as_json:
        click.echo(json.dumps({"loudspeakers": rows, "volume": audio.volume}))


def _identify(config: "Config") -> list[int]:
    """The channel map, from a person who hears each of the card's channels in turn."""
    from appliance._setup.trials import sound_channel
    from appliance.presets.placement import loudspeaker_names

    names, channels = loudspeaker_names(config.audio), config.audio.channels
    channel_by_number: dict[int, int] = {}
    for channel in range(channels):
        left = {str(n): name for n, name in enumerate(names, 1) if n not in channel_by_number}
        if not left:
            break
        offer = "; ".join(f"{number} {name}" for number, name in left.items())
        answer = "r"
        while answer == "r":
            sound_channel(config, channel, tr("Channel {number}.", number=channel))
            answer = click.prompt(
                f"Where did channel {channel} sound? {offer}; n nowhere; r repeat",
                type=click.Choice([*left, "n", "r"], case_sensitive=False),
                show_choices=False,
                prompt_suffix=":\n",
                err=True,
            )
        if answer != "n":
            channel_by_number[int(answer)] = channel
    silent = [name for number, name in enumerate(names, 1) if number not in channel_by_number]
    if silent:
        raise ApplianceError(
            f"No channel of {config.audio.device!r} reached: {'; '.join(silent)}. Check its cable. "
            "Nothing was changed."
        )
    return [channel for _, channel in sorted(channel_by_number.items())]
