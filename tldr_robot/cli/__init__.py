"""The `tldr-robot` command. Each subcommand is a file with a `command` function, which imports what is heavy."""

import io
import sys
import warnings
from importlib import import_module

import typer

from tldr_robot import install, interrupts
from tldr_robot.cli.run import Parser
from tldr_robot.errors import InputError, RunError
from tldr_robot.version import __version__

COMMANDS = (
    *("pretrain", "export", "explore", "run", "eval", "check", "calibrate"),
    *("fit", "emulate", "report", "sweep", "new-robot", "list"),
)

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for _name in COMMANDS:
    _command = import_module(f"{__name__}.{_name.replace('-', '_')}").command
    # A summary that is given is wrapped in the list of commands. One that is left to Typer is cut short.
    _summary = " ".join((_command.__doc__ or "").split("\n\n")[0].split())
    app.command(_name, cls=Parser if _name == "run" else None, short_help=_summary)(_command)


@app.callback(invoke_without_command=True)
def _options(version: bool = typer.Option(False, "--version", help="Print the version and exit.")) -> None:
    """Teach a legged robot to walk to any point, with no task reward, no demonstrations and no GPU."""
    if version:
        print(__version__)
        raise typer.Exit


def main() -> None:
    """Exit status: 0 done, 1 a goal was missed or the work was stopped, 2 bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # φ, or an accented path, in an ASCII locale
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        with interrupts.raised():
            app(prog_name="tldr-robot")
    except (InputError, RunError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, RunError) else 2)
    except ModuleNotFoundError as error:  # an install that was made without its dependencies, to leave torch out
        module = (error.name or "").partition(".")[0]
        if not (command := install.command_for_module(module)):
            raise
        print(f"Error: This needs {module}, which is not installed. Run: {command}", file=sys.stderr)
        sys.exit(2)
