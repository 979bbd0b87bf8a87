"""`tldr-robot check`."""

import json
from typing import Annotated

import typer

from tldr_robot.cli.run import Address, AsJson, LocalPort, RobotName

_VERDICTS = {True: "ok", False: "FAIL", None: ""}


def command(
    address: Address,
    robot: RobotName = "a1",
    seconds: Annotated[float, typer.Option(help="How long to listen.")] = 3.0,
    local_port: LocalPort = 0,
    yes: Annotated[bool, typer.Option("--yes", help="Ask nothing, and leave the remote unproven.")] = False,
    hand_back: Annotated[
        bool, typer.Option("--hand-back", help="If a Go2 passes, start its sport mode again. It may stand up.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Test the link, the sensors, the remote and this computer, with no stiffness. Lay the robot down first."""
    from tldr_robot.hardware.checkup import check

    result = check(address, seconds, local_port, robot, yes, hand_back)
    if as_json:
        print(json.dumps(result))
    else:
        for row in result["checks"]:
            expected = f" (should be {row['expected']})" if row["passed"] is False and row["expected"] else ""
            print(f"{_VERDICTS[row['passed']]:<5}{row['name']:<20}{row['found']}{expected}")
        if result["causes"]:
            print("Likely causes:", *result["causes"], sep="\n  - ")
    if not result["passed"]:
        raise typer.Exit(1)
