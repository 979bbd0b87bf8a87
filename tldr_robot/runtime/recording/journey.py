"""Where the robot really went, and how near to each goal it stopped."""

import math
from typing import Any

from tldr_robot.runtime.navigation.approach import FACING
from tldr_robot.runtime.navigation.pose import ORIGIN, Pose, TruePose, wrap
from tldr_robot.runtime.watch import Snapshot, State, Watcher


def missed_heading(arrival: dict[str, Any]) -> bool:
    """Whether the goal had a heading, and the robot by its own estimate ended facing another way."""
    return bool(arrival.get("heading_miss_degrees", 0) > math.degrees(FACING))


def describe_arrival(arrival: dict[str, Any]) -> str:
    x, y = arrival["goal"]
    truly = "" if arrival["true_miss"] is None else f", {arrival['true_miss']:.2f} m in truth"
    text = f"Reached ({x:g}, {y:g}): off by {arrival['miss']:.2f} m by its own estimate{truly}"
    if "heading_degrees" in arrival:
        text += f"; {arrival['heading_miss_degrees']:.1f}° from facing {arrival['heading_degrees']:g}°"
    return text + (". It found no room to turn, or could not turn" if missed_heading(arrival) else "")


class Journey(Watcher):
    """With `on_map`, a simulator's frame is the goals' frame. Otherwise that begins where walking does."""

    def __init__(self, on_map: bool = False) -> None:
        self.arrivals: list[dict[str, Any]] = []
        self.last: Snapshot | None = None
        self.true_pose: Pose | None = None
        """In the goals' frame. None on a real robot, and before walking begins."""
        self._origin = ORIGIN if on_map else None
        self._heading: float | None = None
        self._goal: tuple[float, float] | None = None

    def observe(self, snapshot: Snapshot) -> None:
        self.follow(snapshot)

    def follow(self, snapshot: Snapshot) -> dict[str, Any] | None:
        """Note one step. Returns the arrival, if this step was one."""
        reading, arrival = snapshot.reading, None
        if reading and reading.truth and (self._origin or snapshot.state is State.WALKING):
            pose = TruePose().update(reading)
            self._origin = self._origin or pose
            self.true_pose = pose.relative_to(self._origin)
        if self._goal and snapshot.reached > len(self.arrivals):
            arrival = {
                "goal": list(self._goal),
                "seconds": round(snapshot.time, 2),
                "miss": round(math.dist(snapshot.pose[:2], self._goal), 3),
                "true_miss": self.true_pose and round(math.dist(self.true_pose[:2], self._goal), 3),
            }
            arrival |= {} if self._heading is None else self._facing(self._heading, snapshot.pose[2])
            self.arrivals.append(arrival)
        if snapshot.goal:
            self._heading = snapshot.goal_heading
        self.last, self._goal = snapshot, snapshot.goal or self._goal
        return arrival

    def _facing(self, wanted: float, estimated: float) -> dict[str, float | None]:
        def miss(heading: float) -> float:
            return round(abs(math.degrees(wrap(heading - wanted))), 1)

        return {
            "heading_degrees": round(math.degrees(wanted), 3),
            "heading_miss_degrees": miss(estimated),
            "true_heading_miss_degrees": miss(self.true_pose.heading) if self.true_pose else None,
        }
