"""The `tldr-robot` command. Each subcommand is a file with a `command` function, which imports what is heavy."""

import io
import sys

import typer

from tldr_robot.cli import check, emulate, export, list_, new_robot, pretrain, report, run, sweep
from tldr_robot.cli import eval as eval_
from tldr_robot.errors import InputError, RunError
from tldr_robot.version import __version__

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
app.command("pretrain")(pretrain.command)
app.command("export")(export.command)
app.command("run")(run.command)
app.command("eval")(eval_.command)
app.command("check")(check.command)
app.command("emulate")(emulate.command)
app.command("report")(report.command)
app.command("sweep")(sweep.command)
app.command("new-robot")(new_robot.command)
app.command("list")(list_.command)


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
    try:
        app(prog_name="tldr-robot")
    except (InputError, RunError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, RunError) else 2)
