"""Lets a step of `sabci setup` have the devices of a running box."""

import signal
from pathlib import Path

import click

from appliance._setup.loan import borrowed
from appliance.errors import ApplianceError

LONGEST_LOAN_S = 1800


def borrow_devices(control_socket: Path) -> None:
    """Until the command ends. The box then goes on, with whatever was saved."""

    def give_up(*_: object) -> None:
        raise ApplianceError("This has waited half an hour, and the box needs its devices back.")

    context = click.get_current_context()
    context.with_resource(borrowed(control_socket))
    # A question that is left open in a terminal must not keep Start dead for ever.
    earlier = signal.signal(signal.SIGALRM, give_up)
    signal.alarm(LONGEST_LOAN_S)
    context.call_on_close(lambda: (signal.alarm(0), signal.signal(signal.SIGALRM, earlier)))
