"""The `sabci` command: finds the subcommand, and turns a mendable fault into one message."""

import os
import sys

import click

from appliance.commands import SUMMARIES
from appliance.commands.lazy import LazyGroup
from sabci._errors import SabciError

BAD_INPUT = 2
EXTRA_BY_MODULE = {
    **dict.fromkeys(["matplotlib", "mne", "onnx", "pyxdf", "skl2onnx", "sklearn"], "train"),
    **dict.fromkeys(["alsaaudio", "lgpio"], "box"),
    "mne_lsl": "lsl",
    "pygame": "screen",
}


class Refusal(click.ClickException):
    exit_code = BAD_INPUT


class Sabci(LazyGroup):
    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except SabciError as error:
            raise Refusal(str(error)) from error
        except MemoryError as error:
            raise Refusal("Memory is short. Split the file, or close other programs.") from error
        except ModuleNotFoundError as error:
            extra = EXTRA_BY_MODULE.get((error.name or "").partition(".")[0])
            if extra is None:
                raise
            raise Refusal(
                f"This needs {error.name}, which is not installed. "
                f"In the sabci folder, run: pip install '.[{extra}]'"
            ) from error
        except OSError as error:
            if error.filename is None:
                raise
            raise Refusal(f"{error.filename}: {error.strerror}.") from error


sabci = Sabci(
    "appliance.commands",
    SUMMARIES,
    help="A brain-computer interface that finds which sound a person attends to.",
    context_settings={"help_option_names": ["-h", "--help"]},
)
click.version_option(package_name="sabci")(sabci)


def main() -> None:
    # The matrices here are small: BLAS worker threads would only spin and cost memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sabci.main(args=sys.argv[1:], prog_name="sabci")
