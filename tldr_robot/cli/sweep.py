"""`tldr-robot sweep`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    file: Annotated[Path, typer.Argument(help="A YAML grid of tasks, methods, settings and seeds.")],
    address: Annotated[
        str | None, typer.Option(metavar="RAY", help="A Ray cluster's HOST:PORT. Unless set, this computer alone.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The folder for the runs. runs/<file's name> unless set.")] = None,
) -> None:
    """Train and evaluate a grid of runs. Started again, it goes on where it was."""
    from tldr_robot.sweep.driver import sweep

    try:
        results = sweep(file, out, address, lambda text: print(text, file=sys.stderr, flush=True))
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from each run's last checkpoint.", file=sys.stderr)
        raise typer.Exit(1) from None
    failed = sum(error is not None for error in results.values())
    folder = next(iter(results)).parent
    print(f"{len(results) - failed} of {len(results)} runs are done. See: tldr-robot report {folder}")
    if failed:
        raise typer.Exit(1)
