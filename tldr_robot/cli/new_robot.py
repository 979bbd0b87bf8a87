"""`tldr-robot new-robot`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tldr_robot.errors import InputError

_EACH = "JOINT may have wildcards; without JOINT=, every joint. Repeatable."


def check_out(out: Path, names: list[str], force: bool) -> None:
    if not (existing := next(path for path in (out, *out.absolute().parents) if path.exists())).is_dir():
        raise InputError(f"--out is a folder, and {existing} is a file.")
    if not force and (file := next(filter(Path.exists, map(out.joinpath, names)), None)):
        raise InputError(f"{file} exists already. Choose another --out, or replace it with --force.")


def command(
    model: Annotated[Path, Argument(help="An MJCF or URDF file.", metavar="MODEL")],
    out: Annotated[Path, Option(help="The folder for robot.yaml. Its name is the robot's.", metavar="DIR")],
    trunk: Annotated[str | None, Option(help="The body that carries the legs.", metavar="BODY")] = None,
    foot: Annotated[
        list[str] | None,
        Option(help="A foot's body, geom or site, or BODY=X,Y,Z. Give one for each leg.", metavar="NAME"),
    ] = None,
    forward: Annotated[str | None, Option(help="The trunk's forward axis, like x or -y.", metavar="AXIS")] = None,
    up: Annotated[str | None, Option(help="The trunk's up axis.", metavar="AXIS")] = None,
    keyframe: Annotated[str | None, Option(help="The keyframe in which it stands.", metavar="NAME")] = None,
    home: Annotated[list[str] | None, Option(help=f"Standing angle in rad. {_EACH}", metavar="JOINT=Q")] = None,
    max_torque: Annotated[list[str] | None, Option(help=f"In N m. {_EACH}", metavar="JOINT=T")] = None,
    max_speed: Annotated[list[str] | None, Option(help=f"In rad/s. {_EACH}", metavar="JOINT=V")] = None,
    force: Annotated[bool, Option("--force", help="Replace a robot.yaml that is already there.")] = False,
) -> None:
    """Write the robot.yaml for your own legged robot, from its MJCF or URDF file."""
    from tldr_robot.files import write_text
    from tldr_robot.importing.convert import Hints, convert
    from tldr_robot.robot.description import ROBOT_FILE

    file = out / ROBOT_FILE
    check_out(out, [ROBOT_FILE], force)
    hints = Hints(trunk, foot or (), forward, up, keyframe, home or (), max_torque or (), max_speed or ())
    result = convert(model, out.resolve().name, hints)
    out.mkdir(parents=True, exist_ok=True)
    write_text(file, result.text)
    robot = result.robot
    print(f"Wrote {file}: {robot.mass:.1f} kg, {len(robot.joints)} joints, trunk {robot.bodies[0].name}.")
    print(f"It stands in simulation, {robot.standing_height:.2f} m high, on {', '.join(robot.feet)}.")
    for note in result.notes:
        print(f"Check: {note}")
    print(f"Next: tldr-robot pretrain {shlex.quote(str(out))}")
