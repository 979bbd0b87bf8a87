"""`tldr-robot eval`."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from tldr_robot import paths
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
    backend: Annotated[str, typer.Option(help="sim (MuJoCo) or pybullet.")] = "sim",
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
    model: Annotated[
        str, typer.Option(help="MuJoCo's model: builtin, menagerie or a Menagerie checkout's folder.")
    ] = "builtin",
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")] = False,
) -> None:
    """Score a policy on fixed goals, or in a place. The exit status is 1 if any is missed."""
    from tldr_robot.evaluation.place import format_place, score_place
    from tldr_robot.exporting.evaluate import _opened, evaluate

    if baselines is not None and place is None:
        raise InputError("--baselines needs --place.")
    bundle = paths.find_bundle(bundle or paths.newest_bundle())
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        if bundle.is_dir():
            print(f"Evaluating {bundle}", flush=True)
        world: dict[str, Any] = {"backend": backend, "stress": stress, "odometry": odometry, "model": model}
        if place is None:
            result = evaluate(bundle, goals=goals, ladder=ladder, **world)
        else:
            with _opened(bundle) as opened:
                result = {"bundle": str(bundle)} | score_place(opened, place, pairs=goals, baselines=baselines, **world)
    print(json.dumps(result) if as_json else format_place(result) if place else _describe(result))
    if result["reached"] < result["goals"]:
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
