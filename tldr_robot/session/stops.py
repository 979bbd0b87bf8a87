"""Goals by name."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tldr_robot.config.goals import Stop, find_stop
from tldr_robot.config.waypoints import read_waypoints
from tldr_robot.navigation.pose import Goal


def find_stops(goals: Iterable[Any] | Path, place: str | Path | None, known: Iterable[Stop] = ()) -> list[Stop]:
    """A caller's goals, or those of a file, with each name looked up among them, the `known` ones and the place's."""
    given = read_waypoints(Path(goals)) if isinstance(goals, str | Path) else list(goals)
    named = [*given, *known]
    if place and (file := Path(place) / "stops.csv").is_file() and any(isinstance(goal, str) for goal in given):
        named += read_waypoints(file)
    found = [find_stop(goal, named) if isinstance(goal, str) else goal for goal in given]
    return [
        stop if isinstance(stop, Stop) else Stop(goal[:3], floor=goal.floor, height=goal.height)
        for stop, goal in zip(found, map(Goal.of, found), strict=True)
    ]
