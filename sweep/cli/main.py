"""The command group, and the exit status that each kind of failure gives."""

import gc
import io
import sys

import click

from ..schema.errors import InputError, SweepError
from . import describing, solving, studies


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="stability-sweep")
def sweep() -> None:
    """Critical loads of elastic bars, from a study file to a design chart.

    Start with `sweep new fomin_example`, then `sweep run fomin_example.toml`.
    """


for command in (*studies.COMMANDS, *solving.COMMANDS, *describing.COMMANDS):
    sweep.add_command(command)


def exit_status(arguments: list[str] | None = None) -> int:
    """Run a command: 0 done, 2 bad input, 1 any other failure, 130 interrupted."""
    try:
        return int(sweep.main(arguments, "sweep", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (SweepError, OSError) as error:
        click.echo(f"error: {error}", err=True)
        return 2 if isinstance(error, InputError) else 1
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted. Finished blocks are kept: the same command resumes.", err=True)
        return 130


def main() -> None:
    gc.set_threshold(200_000)  # the collector would otherwise take a fifth of the time to import
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a title must not stop a run on an ASCII console
    sys.exit(exit_status())
