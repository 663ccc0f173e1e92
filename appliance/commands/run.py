"""`sabci run`: the daemon."""

import logging
import os
from pathlib import Path

import click

from appliance.commands.options.config import config_option


@click.command("run")
@config_option
@click.option(
    "--keep-waiting",
    is_flag=True,
    help="Stay up when a device or the model is missing at the start, and wait for it.",
)
def command(config_path: Path, keep_waiting: bool) -> None:
    """Run the box, until SIGTERM or Ctrl-C."""
    from appliance._toml.reading import read_toml_text
    from appliance.config.loader import load_config
    from appliance.daemon.service import serve

    os.umask(0o007)  # the state is private to the service and its group
    logging.basicConfig(level=logging.INFO, format="%(message)s", force=True)
    config = load_config(config_path)
    serve(config, read_toml_text(config_path), keep_waiting=keep_waiting, config_path=config_path)
