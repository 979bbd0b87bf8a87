"""`tldr-robot calibrate`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from tldr_robot.cli.run import Address, LocalPort, RobotName, _limits
from tldr_robot.errors import RunError


def command(
    robot: RobotName,
    address: Address,
    log: Annotated[Path, Option(metavar="FILE", help="A new MCAP file, for fit.")],
    local_port: LocalPort = 0,
    limit: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="As for run. torque is 0.3.")] = None,
    yes: Annotated[bool, Option("--yes", help="Go limp and move the legs without asking the operator.")] = False,
    no_remote: Annotated[bool, Option("--no-remote", help="Move a robot with no remote, so no L2+B.")] = False,
) -> None:
    """Measure the motors of a hanging robot, by swinging its legs for a minute. Ctrl-C lets them go."""
    from tldr_robot.fitting.calibrate import calibrate

    summary = calibrate(robot, address, log, local_port, _limits(limit or []), yes, no_remote)
    if summary.stop:
        raise RunError(f"The calibration was stopped: {summary.stop.splitlines()[0].removesuffix(' Likely causes:')}")
    print(f"Wrote {log}. Next: tldr-robot fit {shlex.quote(str(log))} --robot {robot} --out robots/my-{robot}")
