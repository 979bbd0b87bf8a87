"""Where the robot really went, and how near to each goal it stopped."""

import math
from typing import Any

from tldr_robot.runtime.navigation.pose import Pose, TruePose
from tldr_robot.runtime.watch import Snapshot, State, Watcher


def describe_arrival(arrival: dict[str, Any]) -> str:
    x, y = arrival["goal"]
    truly = "" if arrival["true_miss"] is None else f", {arrival['true_miss']:.2f} m in truth"
    return f"Reached ({x:g}, {y:g}): off by {arrival['miss']:.2f} m by its own estimate{truly}"


class Journey(Watcher):
    def __init__(self) -> None:
        self.arrivals: list[dict[str, Any]] = []
        self.last: Snapshot | None = None
        self.true_pose: Pose | None = None
        """In the goals' frame. None on a real robot, and before walking begins."""
        self._origin: Pose | None = None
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
            self.arrivals.append(arrival)
        self.last, self._goal = snapshot, snapshot.goal or self._goal
        return arrival
