"""`tldr-robot fit`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tldr_robot import paths
from tldr_robot.cli.new_robot import check_out
from tldr_robot.errors import InputError
from tldr_robot.hardware.driver import driver_names

PAGE = "fit.html"


def command(
    logs: Annotated[list[Path], Argument(help="From calibrate or run --log, or CSV files.", metavar="LOG...")],
    robot: Annotated[str, Option(help="The description to start from.", metavar="NAME|FOLDER")],
    out: Annotated[Path, Option(help=f"The folder for robot.yaml and {PAGE}.", metavar="FOLDER")],
    force: Annotated[bool, Option("--force", help="Replace those two files if they are there.")] = False,
) -> None:
    """Fit a robot's motors and delay to logs of it hanging, and its payload to logs of it standing or walking."""
    from tldr_robot.files import write_text
    from tldr_robot.fitting.fit import fit
    from tldr_robot.importing.writer import render
    from tldr_robot.report.fit_page import findings, render_page
    from tldr_robot.robot.description import ROBOT_FILE, load_robot

    if out.resolve() in [(paths.ROBOTS / name).resolve() for name in driver_names()]:
        raise InputError(f"{out} is a built-in robot. Choose another --out.")
    check_out(out, [ROBOT_FILE, PAGE], force)
    result = fit(logs, load_robot(robot))
    heading = f"{robot}, fitted to {', '.join(log.name for log in logs)}. SI units; quaternions are wxyz."
    text = render(result.robot.model_dump(mode="json", exclude_unset=True), heading, result.notes)
    page = render_page(result)
    out.mkdir(parents=True, exist_ok=True)
    write_text(out / PAGE, page)
    write_text(out / ROBOT_FILE, text)
    print(*findings(result), *(f"Check: {note}" for note in result.notes), sep="\n")
    print(f"Wrote {out / ROBOT_FILE} and {out / PAGE}.")
    shipped = f"{result.robot.name}-pretrained"
    start = f" --from {shipped}" if shipped in paths.shipped_bundles() else ""
    print(f"Next: tldr-robot pretrain {shlex.quote(str(out))}{start}")
