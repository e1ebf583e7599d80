"""The command line. A command imports what it needs only when it runs, so that each starts quickly."""

import functools
import sys
import warnings
from typing import Annotated, Any

import typer

from explorer.cli import decisions, designs, exporting, inspecting, plotting, starting, sweeps
from explorer.cli.locales import as_typed, print_in_any_locale
from explorer.cli.options import Command
from explorer.cli.wrapping import wrapped
from explorer.errors import InputError, SweepError

FAILED, BAD_INPUT = 1, 2
_PATHS = ("out", "reuse", "scheduler")  # given as text, but kept as the file system spells them

# In the order of --help: the five steps of a first study, and then the rest.
COMMANDS: tuple[Command, ...] = (
    starting.init,
    sweeps.sweep,
    decisions.best,
    plotting.plot,
    decisions.report,
    inspecting.inspect,
    sweeps.status,
    decisions.pareto,
    decisions.knee,
    decisions.sensitivity,
    designs.evaluate,
    designs.simulate,
    designs.verify,
    exporting.export,
)
_HELP = """Explore designs for on-orbit satellite servicing.

New here? Run `oos-explorer init` to get an example study. Each command then suggests the next:
sweep computes the designs, best chooses one, and plot and report show the results.
"""


def main() -> None:
    """Run `oos-explorer`."""
    print_in_any_locale()
    application(*COMMANDS)(prog_name="oos-explorer")


def sweep_main() -> None:
    """Run `scripts/sweep.py`."""
    print_in_any_locale()
    application(sweeps.sweep)()


def application(*commands: Command) -> typer.Typer:
    """Return a program with these commands, or the one command as a program."""
    app = typer.Typer(
        help=_HELP if len(commands) > 1 else None,
        add_completion=False,
        no_args_is_help=len(commands) > 1,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    if len(commands) > 1:
        app.callback()(_program_options)
    for command in commands:
        app.command(epilog=getattr(command, "epilog", None))(_with_exit_status(command))
    return app


def _print_version(asked: bool) -> None:
    if not asked:
        return
    from importlib import metadata

    try:
        print(f"oos-explorer {metadata.version('oos-explorer')}")
    except metadata.PackageNotFoundError:
        print("oos-explorer, run from its source without being installed")
    raise typer.Exit


def _program_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Hold the options that come before a command."""


def _print_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(wrapped(f"Warning: {message}", hanging="  "), file=sys.stderr)


def _with_exit_status(command: Command) -> Command:
    """Turn our errors and warnings into plain lines on standard error."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _print_warning
                command(
                    **{key: value if key in _PATHS else as_typed(value) for key, value in arguments.items()}
                )
        except BrokenPipeError:  # Typer ends quietly when a reader such as `head` has had enough
            raise
        except (InputError, SweepError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None
        except KeyboardInterrupt:
            raise typer.Exit(FAILED) from None

    return run
