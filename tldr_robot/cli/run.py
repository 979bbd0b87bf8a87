"""`tldr-robot run`."""

import json
import os
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from tldr_robot import paths
from tldr_robot.errors import InputError
from tldr_robot.hardware.driver import driver_names

_ROBOTS = ", ".join(driver_names())
_ADDRESS = typer.Option(help="The robot's or the emulator's: HOST:PORT, or INTERFACE[:DOMAIN] for a Go2.")
Address = Annotated[str, _ADDRESS]
RobotName = Annotated[str, typer.Option(help=f"Which robot: {_ROBOTS}.")]
LocalPort = Annotated[int, typer.Option(help="This computer's UDP port. Default: any free one.", show_default=False)]
FittedRobot = Annotated[
    str | None, typer.Option(metavar="FOLDER", help="A fitted robot, in place of the bundle's own.")
]
Model = Annotated[str, typer.Option(help="MuJoCo's model: builtin, menagerie or a checkout's folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


class Parser(TyperCommand):
    """Typer has no option whose value is optional, so a `--ros` that no number follows is given an empty one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        pairs = zip(args, [*args[1:], ""], strict=False)
        bare = [
            "--ros=" if word == "--ros" and not re.fullmatch(r"[-+]?[\d.]+", then) else word for word, then in pairs
        ]
        return super().parse_args(ctx, bare)


def command(
    context: typer.Context,
    bundle: Annotated[Path | None, typer.Argument(help="In a simulator, the default is the newest bundle.")] = None,
    goal: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME|X,Y[,DEG][,floor=N]",
            help="A stop, or metres ahead and to the left or on the map, and the way to face. Repeat for more.",
        ),
    ] = None,
    goals: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Waypoints from a spreadsheet, after any --goal.")
    ] = None,
    repeat: Annotated[int, typer.Option(metavar="N", help="Walk this many rounds of the goals.")] = 1,
    place: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Follow the routes of a place from explore.")
    ] = None,
    scene: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The simulator's world: an MJCF scene or a map.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="X,Y[,DEG][,floor=N]", help="Where it stands on the map. Default: the place's, else 0,0."),
    ] = None,
    keep_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A Nav2 keep-out mask for the place's routes.")
    ] = None,
    lidar: Annotated[
        str | None, typer.Option(metavar="KIND", help="See with a lidar: go2, ros, ros:TOPIC, or in a simulator 2d.")
    ] = None,
    lidar_mount: Annotated[
        str | None, typer.Option(metavar="X,Y,Z[,R,P,Y]", help="Where it is on the trunk, in metres and degrees.")
    ] = None,
    pose: Annotated[
        str | None,
        typer.Option(help="Steer by odometry, lidar, true (a simulator's) or ros. Default: lidar in a place, if any."),
    ] = None,
    teleop: Annotated[
        bool, typer.Option("--teleop", help="Drive from the remote's sticks, or from the keyboard.")
    ] = False,
    ros: Annotated[
        str | None, typer.Option(metavar="[DOMAIN]", help="Be a ROS 2 node: take goals and velocities, give odometry.")
    ] = None,
    ros_interface: Annotated[
        str | None, typer.Option(metavar="NAME", help="Speak ROS 2 on this network interface. Default: loopback only.")
    ] = None,
    stand: Annotated[
        bool, typer.Option("--stand", help="Stand up, hold for 5 s and lie down, with no policy. The robot may hang.")
    ] = False,
    get_up: Annotated[
        bool, typer.Option("--get-up", help="After a fall, get up and go on. Three tries for each goal.")
    ] = False,
    backend: Annotated[str, typer.Option(help=f"sim (MuJoCo), motrix, pybullet, or a robot: {_ROBOTS}.")] = "sim",
    address: Annotated[str | None, _ADDRESS] = None,
    local_port: LocalPort = 0,
    yes: Annotated[bool, typer.Option("--yes", help="Go limp and stand up without asking the operator.")] = False,
    allow_unready: Annotated[
        bool,
        typer.Option("--allow-unready", help="Drive a robot with a bundle that failed its readiness table."),
    ] = False,
    no_remote: Annotated[bool, typer.Option("--no-remote", help="Drive a robot with no remote, so no L2+B.")] = False,
    trust_odometry: Annotated[bool, typer.Option("--trust-odometry", help="Go past 10 m by odometry alone.")] = False,
    max_speed: Annotated[float | None, typer.Option(help="In m/s. Default: the bundle's, or 0.6 on a robot.")] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="METRES", help="Stop this near to a goal. Default: as near as it can.")
    ] = None,
    fence: Annotated[
        float | None, typer.Option(help="Lie down this many metres from the start. On a robot: from 5 to 10.")
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE", help="Set torque, power, tilt, temperature, battery, silence, missed or pose."
        ),
    ] = None,
    provider: Annotated[str, typer.Option(help="Where the policy runs: cpu, cuda or tensorrt.")] = "cpu",
    robot: FittedRobot = None,
    model: Model = "builtin",
    log: Annotated[Path | None, typer.Option(metavar="FILE", help="Record the run as MCAP.")] = None,
    video: Annotated[Path | None, typer.Option(metavar="FILE", help="Record a video: .mp4 or .gif.")] = None,
    view: Annotated[bool, typer.Option("--view", help="Watch in a browser, and click to set goals.")] = False,
    as_json: AsJson = False,
) -> None:
    """Walk to goals, in a simulator or on a real robot. Ctrl-C lies down; a second Ctrl-C goes limp at once."""
    from tldr_robot.config.goals import parse_goal, parse_mount, parse_stop
    from tldr_robot.config.waypoints import read_waypoints

    options = {
        name: value for name, value in context.params.items() if name not in ("goal", "fence", "limit", "as_json")
    }
    options["goals"] = [parse_goal(text) for text in goal or []] + (read_waypoints(goals) if goals else [])
    options["start"] = None if start is None else parse_stop(start, "start")
    options["lidar_mount"] = None if lidar_mount is None else parse_mount(lidar_mount)
    options["limits"] = _limits(limit or []) | ({} if fence is None else {"fence": fence})
    options["ros"] = False if ros is None else ros or True

    from tldr_robot.runtime.console import say
    from tldr_robot.session import run

    if bundle is None and address is None:
        options["bundle"] = bundle = paths.newest_bundle()
        say(f"Using the {'shipped' if bundle == paths.SHIPPED_BUNDLE else 'newest'} bundle, {bundle}")
    with redirect_stdout(sys.stderr):
        result = run(**options)
    _print(json.dumps(result) if as_json else _describe(result, stand))
    if (
        result["reached"] < result["goals"]
        or (result["fell"] and not result.get("got_up"))
        or result.get("safety_stop")
    ):
        raise typer.Exit(1)


def _limits(settings: list[str]) -> dict[str, Any]:
    limits = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--limit takes KEY=VALUE, such as power=300 (got {setting!r}).")
        if key in limits:
            raise InputError(f"--limit {key} is given twice.")
        limits[key] = value
    return limits


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError:  # The terminal has gone. Python would try again at exit, and change the exit status.
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _describe(result: dict[str, Any], stand: bool) -> str:
    from tldr_robot.runtime.timing import format_percentiles

    lines = [f"Reached {result['reached']} of {result['goals']} goals in {result['seconds']:.1f} s."]
    if stand:
        load = {True: " Its feet carried it.", False: " Its feet carried no load.", None: ""}[result["loaded"]]
        lines = [
            f"The standing test {'was cut short' if result['stop'] else 'ended'} after {result['seconds']:.1f} s.{load}"
        ]
    if result["fell"]:
        times = {1: "once", 2: "twice"}.get(count := result.get("got_up", 0), f"{count} times")
        lines[0] += f" The robot fell, and got up {times}." if count else " The robot fell."
    if result.get("stop"):
        lines.append(f"Stopped: {result['stop'].splitlines()[0].removesuffix(' Likely causes:')}")
    else:
        for failure in result.get("failures", [])[:10]:
            lines.append(
                f"Missed {failure.get('name') or '({:g}, {:g})'.format(*failure['goal'])}: {failure['reason']}."
            )
    if not stand and (position := result.get("position")):
        truth = result["true_position"]
        truly = f", and at ({truth[0]:.2f}, {truth[1]:.2f}) in truth" if truth else ""
        lines.append(f"It ended at ({position[0]:.2f}, {position[1]:.2f}) by its own estimate{truly}.")
    if (timing := result.get("timing")) and not timing["steps"]:
        return "\n".join([*lines[:2], "Nothing was sent to the robot."])
    if result.get("bumps") is not None:
        lines.append(f"Bumps: {result['bumps']}")
    if result.get("battery") is not None:
        lines.append(f"Battery: {result['battery']:.0f}%")
    if timing:
        lines.append(f"Latency: {format_percentiles(timing['latency_ms'])}")
    if timing and result["packets"]:
        share = timing["on_time"] / timing["steps"]
        lines.append(f"Jitter:  {format_percentiles(timing['jitter_ms'])}; {share:.2%} of steps within 2 ms")
        lines.append("Packets: " + ", ".join(f"{n} {kind}" for kind, n in result["packets"].items() if n))
    return "\n".join(lines)
