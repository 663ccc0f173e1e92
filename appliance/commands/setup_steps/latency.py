"""`sabci setup latency`: measure the delay between the card's buffer and the ear."""

import json
from pathlib import Path

import click

from appliance.commands.options.config import config_option
from appliance.commands.setup_steps._borrowing import borrow_devices


@click.command("latency")
@config_option
@click.option(
    "--input",
    "input_device",
    metavar="DEVICE",
    help="The ALSA input, as `arecord -L` lists it.  [default: the sound card]",
)
@click.option(
    "--loudspeaker",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    help="Which one plays, as `sabci setup speakers` numbers them.",
)
@click.option("--dry-run", is_flag=True, help="Measure, but leave the configuration as it is.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    config_path: Path, input_device: str | None, loudspeaker: int, dry_run: bool, as_json: bool
) -> None:
    """Measure the sound's delay, and store it as latency_s.

    First hold a microphone at the listener's head, or run a cable from the card's output to its
    input.
    """
    from appliance.config.loader import load_config, update_config
    from audio_out.alsa._cards import choose_device
    from audio_out.latency import PROBES, measure_latency

    audio = (config := load_config(config_path)).audio
    if loudspeaker > len(audio.loudspeakers_deg):
        raise click.BadParameter(
            f"{config_path} lists {len(audio.loudspeakers_deg)}.", param_hint="--loudspeaker"
        )
    borrow_devices(config.control_socket)
    click.echo(f"Playing {PROBES} short noises.", err=True)
    latency = measure_latency(audio, input_device or choose_device(audio), loudspeaker - 1)
    if not dry_run:
        update_config(config_path, "audio", latency_s=round(latency.latency_s, 5))
    if as_json:
        click.echo(json.dumps({**vars(latency), "stored": not dry_run}))
        return
    click.echo(
        f"Latency {latency.latency_s * 1000:.1f} ms "
        f"(SD {latency.spread_s * 1000:.2f} ms over {latency.probes_heard} noises)."
    )
    if not dry_run:
        click.echo(f"Stored in {config_path}. Calibrate if it changed much.")
