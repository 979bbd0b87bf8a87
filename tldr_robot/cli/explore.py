"""`tldr-robot explore`."""

import json
import math
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from tldr_robot.cli.run import AsJson, FittedRobot

_LINE_SECONDS = 10  # Between two lines of progress, when they go to a file.
_ENDINGS = {
    "complete": "Nothing was left to try",
    "time": "The time ran out before everything was tried",
    "interrupted": "Interrupted",
}


def command(
    source: Annotated[
        Path, typer.Argument(metavar="MAP_OR_SCENE", help="A ROS map's YAML file, an MJCF file, or apartment.")
    ],
    bundle: Annotated[Path | None, typer.Argument(help="Default: the shipped one.")] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="X,Y[,DEG]", help="In the map's frame. Default: the origin, or a point with room."),
    ] = None,
    minutes: Annotated[float, typer.Option(help="The most time to spend. It stops when nothing is new.")] = 20,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A new folder. Default: places/NAME.")] = None,
    seed: Annotated[int, typer.Option(help="For the random choices.")] = 0,
    unmapped_free: Annotated[
        bool, typer.Option("--unmapped-free", help="Let a map's unmapped grey be free, if its thresholds say so.")
    ] = False,
    robot: FittedRobot = None,
    as_json: AsJson = False,
) -> None:
    """Let the robot explore a building in simulation, and write a place. Ctrl-C keeps what it has found."""
    from tldr_robot.config.goals import parse_start

    pose = None if start is None else parse_start(start)

    from tldr_robot.places.making import explore

    show = ProgressLine()
    try:
        options: dict[str, Any] = {"minutes": minutes, "out": out, "seed": seed, "unmapped_free": unmapped_free}
        result = explore(source, bundle, start=pose, robot=robot, on_progress=show, **options)
    finally:
        show.clear()
    print(json.dumps(result) if as_json else _describe(result, robot))


class ProgressLine:
    """One line that is rewritten on a terminal, and otherwise a line now and then."""

    def __init__(self) -> None:
        self._terminal, self._due = sys.stderr.isatty(), 0.0

    def __call__(self, progress: dict[str, Any]) -> None:
        line = f"Exploring: {progress['seconds']:.0f} s, {progress['steps']:,} steps, {_covered(progress)}"
        if self._terminal:
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
        elif progress["seconds"] >= self._due:
            self._due = progress["seconds"] + _LINE_SECONDS
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _covered(result: dict[str, Any]) -> str:
    share = result["coverage"]
    return f"{result['area']:,.0f} m²" + ("" if share is None else f" ({share:.1%} of the floor that it fits on)")


def _describe(result: dict[str, Any], robot: str | None) -> str:
    from tldr_robot.navigation.routing.roadmap import describe_floors

    x, y, heading = result["start"]
    run = ["tldr-robot", "run", result["bundle"], *(["--robot", robot] if robot else [])]
    run += ["--place", result["place"], "--goal", "X,Y"]
    falls = f"It fell {result['falls']:,} times, and no route goes where it tended to fall.\n" * bool(result["falls"])
    floors = f"It found {describe_floors(result['floors'])}.\n" * (len(result["floors"]) > 1)
    choose = f"Choose a goal in {result['picture']}, and walk there" if result["picture"] else "Walk to a goal"
    return (
        f"{_ENDINGS[result['ended']]}, after {result['seconds']:.0f} s and {result['steps']:,} steps.\n"
        f"From the start {x:g},{y:g},{math.degrees(heading):g} the robot covered {_covered(result)}.\n{floors}{falls}"
        f"Wrote {result['place']}. {choose} with:\n  {shlex.join(run)}"
    )
