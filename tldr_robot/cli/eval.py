"""`tldr-robot eval`."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from tldr_robot import paths
from tldr_robot.cli.run import AsJson, FittedRobot, Model
from tldr_robot.errors import InputError

_FIGURES = {
    "coverage": ("Coverage in training", "{:.0f} cells"),
    "mean_distance": ("Mean distance left", "{:.2f} m"),
    "mean_speed": ("Mean speed on the way", "{:.2f} m/s"),
    "target_change": ("Mean change of a joint target", "{:.3f} rad per step"),
    "power": ("Mean positive power", "{:.0f} W"),
    "joint_speed_p99": ("Joint speed, 99th percentile", "{:.1f} rad/s"),
    "tilt_degrees": ("Mean tilt of the trunk", "{:.1f} degrees"),
    "foot_clearance": ("Mean height of a step", "{:.3f} m"),
    "knee_share": ("Steps with a knee on the floor", "{:.1%}"),
    "forward_share": ("Travel that is forward", "{:.0%}"),
    "odometry_error": ("Odometry error after 10 m", "{:.1%}"),
}


def command(
    context: typer.Context,
    bundle: Annotated[
        Path | None,
        typer.Argument(metavar="[RUN|BUNDLE]", help="Default: the newest bundle, else the shipped one."),
    ] = None,
    place: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Walk between random pairs of points in a place from explore.")
    ] = None,
    baselines: Annotated[
        int | None,
        typer.Option(metavar="N", help="With --place: how many of the pairs the baselines walk. Default: all."),
    ] = None,
    lidar: Annotated[str | None, typer.Option(metavar="2d|go2", help="With --place: steer by this lidar.")] = None,
    course: Annotated[
        bool, typer.Option("--course", help="Cross stairs, slopes and rubble, in both simulators unless one is named.")
    ] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND[:LEVEL]", help="With --course: a part, such as slope, stairs:8, stairs-up or get-up."
        ),
    ] = None,
    tries: Annotated[int, typer.Option(help="With --course: how many at each level.")] = 20,
    seed: Annotated[int, typer.Option(help="With --course: draw another set of obstacles.")] = 0,
    backend: Annotated[str, typer.Option(help="sim (MuJoCo), motrix or pybullet.")] = "sim",
    goals: Annotated[int, typer.Option(help="How many of the fixed goals, or of a place's pairs, to try.")] = 100,
    stress: Annotated[
        bool, typer.Option("--stress", help="Vary friction, load, motors and delay; add noise and pushes.")
    ] = False,
    ladder: Annotated[
        bool, typer.Option(help="After --stress, step each disturbance up alone until the policy breaks.")
    ] = True,
    odometry: Annotated[
        bool, typer.Option("--odometry", help="Steer by the estimated position instead of the true one.")
    ] = False,
    model: Model = "builtin",
    robot: FittedRobot = None,
    as_json: AsJson = False,
) -> None:
    """Score a policy on fixed goals, in a place or on a course. The exit status is 1 if a goal is missed."""
    from tldr_robot.evaluation.course import format_course, score_course
    from tldr_robot.evaluation.place import format_place, score_place
    from tldr_robot.exporting.evaluate import evaluate, open_scored

    if place is None and (baselines, lidar) != (None, None):
        raise InputError(f"--{'baselines' if lidar is None else 'lidar'} needs --place.")
    given = {name for name in context.params if getattr(context.get_parameter_source(name), "name", "") != "DEFAULT"}
    if misfits := sorted(given & ({"place", "goals", "stress", "ladder"} if course else {"only", "tries", "seed"})):
        raise InputError(f"--{misfits[0]} {'does not apply to' if course else 'needs'} --course.")
    bundle = paths.find_bundle(bundle or paths.newest_bundle())
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        if bundle.is_dir():
            print(f"Evaluating {bundle}", flush=True)
        world: dict[str, Any] = {"backend": backend, "stress": stress, "odometry": odometry, "model": model}
        if course:
            with open_scored(bundle, robot) as opened:
                backends = [backend] if "backend" in given else None
                result = {"bundle": str(bundle)} | score_course(
                    opened, backends=backends, only=only or (), tries=tries, odometry=odometry, model=model, seed=seed
                )
        elif place is None:
            result = evaluate(bundle, goals=goals, ladder=ladder, robot=robot, **world)
        else:
            with open_scored(bundle, robot) as opened:
                scores = score_place(opened, place, pairs=goals, baselines=baselines, lidar=lidar, **world)
            result = {"bundle": str(bundle)} | scores
    describe = format_course if course else format_place if place else _describe
    print(json.dumps(result) if as_json else describe(result))
    if not course and result["reached"] < result["goals"]:
        raise typer.Exit(1)


def _describe(result: dict[str, Any]) -> str:
    from tldr_robot.evaluation.ladder import format_ladder

    lines = [f"Reached {result['reached']} of {result['goals']} goals; falls: {result['fell']}"]
    for key, (name, style) in _FIGURES.items():
        if result.get(key) is not None:
            lines.append(f"  {name:<34}{style.format(result[key])}")
    errors = {miss["error"] for miss in result.get("missed", []) if miss["error"]}
    lines += [f"Counted as a fall: {error}" for error in sorted(errors)]
    if "ladder" in result:
        lines.append(format_ladder(result["ladder"]))
    return "\n".join(lines)
