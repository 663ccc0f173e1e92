"""`sabci setup page`: the link to open on a phone."""

from pathlib import Path

import click

from appliance.commands.options.config import config_option
from appliance.commands.setup_steps._borrowing import borrow_devices
from appliance.errors import ApplianceError


@click.command("page")
@config_option
@click.option("--new-code", is_flag=True, help="Replace the access code, locking every phone out.")
@click.option(
    "--network/--no-network", default=None, help="Open the page to phones, or close it to them."
)
@click.option("--qr", is_flag=True, help="Also show the link as a QR code.")
@click.option(
    "--card",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.html",
    help="Write a card to print, with the QR code.",
)
def command(
    config_path: Path, new_code: bool, network: bool | None, qr: bool, card: Path | None
) -> None:
    """Print the link to the page, with its access code if it needs one."""
    from appliance._setup.card import printable_card, show_qr_code
    from appliance.config.loader import load_config, update_config
    from appliance.page.access import access_code, page_url
    from appliance.storage.files import write_atomically
    from sabci._language import load_language

    config = load_config(config_path)
    if not config.page.enabled:
        raise ApplianceError(
            f"{config_path} switches the page off. Set enabled = true under [page]."
        )
    if network is not None:
        borrow_devices(config.control_socket)
        update_config(config_path, "page", host="0.0.0.0" if network else None)
        config = load_config(config_path)
    link = page_url(config.page, config.page.port)
    if config.page.needs_access_code or new_code:
        link += f"#code={access_code(config.state_dir, renew=new_code)}"
    if not config.page.needs_access_code:
        click.echo("Only this machine can open it. For phones, add --network.", err=True)
    if qr:
        show_qr_code(link)
    if card:
        write_atomically(card, printable_card(link, load_language(config.speech.language)).encode())
    click.echo(link)
