"""Scoring a place on random pairs of points, beside baselines on the same gait."""

import math
import random
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError, choose
from tldr_robot.evaluation.episode import Score
from tldr_robot.evaluation.evaluate import check_goal_count
from tldr_robot.evaluation.pool import Pool
from tldr_robot.evaluation.protocol import Episode, Trip, stressed
from tldr_robot.navigation.routing.place import Place
from tldr_robot.robot.description import Robot
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.scene import Start
from tldr_robot.sim.backends.disturbance import Disturbance
from tldr_robot.sim.backends.registry import SIMULATORS
from tldr_robot.sim.clearance import centres, clearance, floor_that_fits
from tldr_robot.sim.lidar import SCANNERS

APART = 2.0
"""The least distance in metres between a start and its goal."""
SPARE = 0.1
"""Metres of room that a start and a goal have, beyond what the robot needs to turn on the spot."""
_PAIR_SEED, _MOST_DRAWS = 2025, 1000

Pair = tuple[Start, tuple[float, float]]


def score_place(
    bundle: Bundle,
    folder: str | Path,
    *,
    backend: str = "sim",
    pairs: int = 100,
    baselines: int | None = None,
    stress: bool = False,
    odometry: bool = False,
    lidar: str | None = None,
    model: str = "builtin",
) -> dict[str, Any]:
    """What `tldr-robot eval --place --json` prints. The baselines walk the first `baselines` pairs; by default all."""
    backend = choose("backend", backend, SIMULATORS)
    lidar = None if lidar is None else choose("lidar", lidar, SCANNERS)
    check_goal_count(pairs)
    if lidar and odometry:
        raise InputError("The robot steers by --lidar or by --odometry, not by both.")
    if baselines is not None and baselines < 0:
        raise InputError(f"--baselines must not be negative (got {baselines}).")
    place = Place.open(folder, bundle)
    drawn = draw_pairs(place, bundle.robot, pairs)
    metres = [_route_metres(place, pair) for pair in drawn]
    rows: dict[str, dict[str, Any]] = {"place": {"steering": "place", "lidar": lidar}}
    rows |= {"true_pose": {"steering": "place"}} if lidar else {}
    rows |= {name: {"steering": name} for name in ("astar", "straight")}
    walks = [(name, i) for name in rows for i in range(pairs)[: None if name == "place" else baselines]]
    episodes = [
        Episode(
            backend=backend,
            goal=drawn[i][1],
            disturbance=stressed(i, bundle.robot) if stress else Disturbance(),
            model=model,
            odometry=odometry,
            trip=Trip(place=str(folder), start=drawn[i][0], seconds=15 + 4 * metres[i], **rows[name]),
        )
        for name, i in walks
    ]
    with Pool(bundle) as pool:
        outcomes = pool.run(episodes)
    walked = {name: [o for (row, _), o in zip(walks, outcomes, strict=True) if row == name] for name in rows}
    own = walked.pop("place")
    both = [(a.seconds, b.seconds) for a, b in zip(own, walked["astar"], strict=False) if a.reached and b.reached]
    details = ("reached", "fell", "bumps", "seconds", "distance", "error")
    return {
        "place": str(folder),
        "backend": backend,
        "stress": stress,
        "odometry": odometry,
        "lidar": lidar,
        **_tally(own),
        "baselines": {name: _tally(theirs) for name, theirs in walked.items() if theirs},
        "time_against_astar": sum(a for a, _ in both) / sum(b for _, b in both) if both else None,
        "trips": [
            {"start": list(start), "goal": list(goal), "metres": length}
            | {key: getattr(outcome, key) for key in details}
            for (start, goal), length, outcome in zip(drawn, metres, own, strict=True)
        ],
    }


def draw_pairs(place: Place, robot: Robot, count: int) -> list[Pair]:
    """The first `count` of one endless list of starts, which face any way, and goals.

    On a map they come from its geometry, so floor that exploring missed counts against the place. A scene's geometry
    does not say where the robot can go, so there they are nodes with a route between them.
    """
    size, plan, roadmap = footprint(robot), place.scene.map, place.roadmap
    if plan:
        room = clearance(plan)
        fits = floor_that_fits(plan, room, size.width, np.array(place.start[:2]))
        points = centres(plan, fits & (room >= size.radius + SPARE))
    else:
        points = roadmap.graph.positions[roadmap.room >= size.radius + SPARE, :2]
    draw, pairs, misses = random.Random(_PAIR_SEED), list[Pair](), 0
    while len(pairs) < count:
        if not len(points) or misses > _MOST_DRAWS:
            raise InputError(f"The place has no two points {APART:g} m apart at which the robot has room to turn.")
        (x, y), goal = (points[int(draw.random() * len(points))].round(3).tolist() for _ in range(2))
        pair = (x, y, round(math.tau * (draw.random() - 0.5), 3)), (goal[0], goal[1])
        if math.dist((x, y), goal) >= APART and (plan or _possible(place, robot, pair)):
            pairs.append(pair)
            misses = 0
        misses += 1
    return pairs


def _possible(place: Place, robot: Robot, pair: Pair) -> bool:
    try:
        place.scene.stand(robot, pair[0])
        place.guide().check_journey(pair[0], [pair[1]])
    except InputError:
        return False
    return True


def _route_metres(place: Place, pair: Pair) -> float:
    """The length of the place's route, or with none, twice the straight line's."""
    try:
        return round(place.guide().check_journey(pair[0], [pair[1]]), 2)
    except InputError:
        return round(2 * math.dist(pair[0][:2], pair[1]), 2)


def _tally(outcomes: Sequence[Score]) -> dict[str, Any]:
    arrived = [outcome for outcome in outcomes if outcome.reached]
    return {
        "goals": len(outcomes),
        "reached": len(arrived),
        "without_bump": sum(not outcome.bumps for outcome in arrived),
        "bumps": sum(outcome.bumps for outcome in outcomes),
        "fell": sum(outcome.fell for outcome in outcomes),
        "mean_seconds": sum(outcome.seconds for outcome in arrived) / len(arrived) if arrived else None,
    }


def format_place(result: dict[str, Any]) -> str:
    """The table that `tldr-robot eval --place` prints."""
    names = {"true_pose": "The same, by true pose", "astar": "A* on the inflated map"}
    rows = {"The routes, by lidar" if result["lidar"] else "The place's routes": result}
    rows |= {names.get(key, "Straight at the goal"): row for key, row in result["baselines"].items()}
    lines = [f"{'Steering':<24}{'Pairs':>6}{'Arrived':>9}{'With no bump':>14}{'Bumps':>7}{'Falls':>7}"]
    lines += [
        f"{name:<24}{row['goals']:>6}{row['reached']:>9}{row['without_bump']:>14}{row['bumps']:>7}{row['fell']:>7}"
        for name, row in rows.items()
    ]
    if (ratio := result["time_against_astar"]) is not None:
        lines.append(f"Where both arrived, the place's routes took {ratio:.2f} times as long as A*'s.")
    if errors := [trip["error"] for trip in result["trips"] if trip["error"]]:
        lines.append(f"Refused or failed: {len(errors)}. The first: {errors[0]}")
    return "\n".join(lines)
