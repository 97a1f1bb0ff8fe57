"""The command's frame: the table of commands, error messages and exit codes."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from types import FrameType
from typing import Any, NoReturn

import click

from fixedpoint.starting import put_off_numba
from isp import __version__
from isp.base.errors import ClusterLostError, nearest
from isp.base.failures import explain
from isp.cli.printing import printing_warnings, say

# Command NAME is the click command NAME of the module isp.cli.NAME, imported only when it is run.
COMMANDS = {
    "demo": "Simulate a capture, render it and retune it.",
    "render": "Turn raw files into JPEG, PNG or TIFF pictures, or YUV video.",
    "retune": "Change a rendered JPEG's white balance, without the raw file.",
    "inspect": "Show what raw files, pictures, tunings or models hold.",
    "report": "Write one HTML page that shows what each stage did.",
    "graph": "List the stages that a render would run.",
    "fix": "Correct the white balance of any sRGB picture.",
    "train": "Fit a model for fix to your own raw files or picture pairs.",
    "balance": "Balance a picture on chosen white or colour targets.",
    "simulate": "Make a DNG, a sequence or a labelled data set from spectra.",
    "calibrate": "Fit a camera's tuning to chart shots, frames or a data set.",
    "convert": "Convert between our tuning files and Raspberry Pi's.",
    "evaluate": "Score white balance, colour, pictures, retuning or fixing.",
    "measure": "Measure sharpness, noise or colour in one picture.",
    "export": "Write registers, tables and per-stage test vectors.",
    "compare": "Check a hardware design's output against exported vectors.",
    "sweep": "Measure how fewer bits change a chip's error and cost.",
    "completion": "Print the completion script for a shell.",
}

EXIT_UNFINISHED = 1
EXIT_BAD_INPUT = 2
EXIT_SIGNAL_BASE = 128


class _Commands(click.Group):
    """Loads commands on demand, and turns every failure into one message and an exit code."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # Listing the commands, in help or in completion, needs no more than the table.
        return click.Command(cmd_name, short_help=COMMANDS[cmd_name]) if cmd_name in COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, *rest = args
        if name in COMMANDS:
            ctx.meta["words"] = tuple(rest)  # Parsing forgets their order.
            return name, getattr(import_module(f"isp.cli.{name}"), name), rest
        if ctx.resilient_parsing:
            return None, None, rest
        raise click.UsageError(f"No such command {name!r}. {nearest(name, COMMANDS)}", ctx)

    def main(self, args: Sequence[str] | None = None, *_: Any, **settings: Any) -> NoReturn:
        settings |= {"prog_name": "isp", "standalone_mode": False}
        try:
            with printing_warnings():
                status = super().main(args, **settings)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            sys.exit(EXIT_BAD_INPUT)
        except click.UsageError as error:
            command = error.ctx.command_path if error.ctx else "isp"
            _fail(f"{' '.join(error.format_message().split())} See `{command} --help`.")
        except click.Abort:
            say("Interrupted.")
            sys.exit(EXIT_SIGNAL_BASE + signal.SIGINT)
        except ClusterLostError as error:
            say(f"error: nothing was written. The work was {error}")
            sys.exit(EXIT_UNFINISHED)
        except Exception as error:
            if os.environ.get("ISP_TRACEBACK"):
                raise
            _fail(error.format_message() if isinstance(error, click.ClickException) else explain(error))
        sys.exit(status if isinstance(status, int) else 0)


def _fail(message: str) -> NoReturn:
    say(f"error: {message}")
    sys.exit(EXIT_BAD_INPUT)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, message="isp %(version)s")
def cli() -> None:
    """A model of a camera's image signal processor and its firmware.

    Start with `isp demo DIR` or `isp render photo.dng -o photo.jpg`. Every command has its own --help.
    """


def _unwind(number: int, _: FrameType | None) -> None:
    """Leave through the `finally` blocks, which remove partial files and stop workers."""
    sys.exit(EXIT_SIGNAL_BASE + number)


def main() -> None:
    """Run `isp` as a process of its own."""
    # Our matrices are tiny: a BLAS pool costs start-up time, then spins on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, _unwind)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, _unwind)
    # For one file, start-up is most of the run, and the collector would spend it walking Numba's lasting
    # objects, on the way in and on the way out. A batch switches the collector on again.
    is_brief = sys.argv[1:2] in (["render"], ["retune"])
    if is_brief:
        gc.disable()
        put_off_numba()
    try:
        cli()
    finally:
        if is_brief:
            gc.freeze()
