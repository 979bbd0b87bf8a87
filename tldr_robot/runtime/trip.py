"""One goal on its way through a run, and how it ended."""

import threading
from dataclasses import dataclass
from typing import Any

from tldr_robot.navigation.pose import ORIGIN, Goal, Pose

CANCELLED, REPLACED = "it was cancelled", "a later goal or a velocity replaced it"


@dataclass(frozen=True)
class Result:
    """How a trip ended.

    Attributes:
        reached: Whether the robot came to rest at the goal.
        reason: Why not, or None.
        pose: Where it then was, by its own estimate.
        seconds: Since it set off.
        goal: Where it was sent.
        name: The stop's name, if it has one.
    """

    reached: bool
    reason: str | None
    pose: Pose
    seconds: float
    goal: Goal
    name: str | None


class Trip:
    """A goal that the robot has taken on. Any thread may wait for it, or cancel it."""

    def __init__(self, goal: Any) -> None:
        self.goal, self.cancelled = Goal.of(goal), False
        self.name: str | None = getattr(goal, "name", None)
        self.wait: float = getattr(goal, "wait", 0.0)
        self._ended = threading.Event()

    def __str__(self) -> str:
        return f"{self.name} {self.goal}" if self.name else str(self.goal)

    @property
    def done(self) -> bool:
        """Whether it has a result."""
        return self._ended.is_set()

    def result(self, timeout: float | None = None) -> Result:
        """Wait for the trip to end.

        Args:
            timeout: In seconds. The default is to wait for as long as it takes.

        Raises:
            TimeoutError: It has not ended yet. The robot goes on.
        """
        if not self._ended.wait(timeout):
            raise TimeoutError(f"The robot is still on its way to {self}, after {timeout:g} s.")
        return self._result

    def cancel(self) -> None:
        """Make the robot brake and stand, unless this trip has ended."""
        self.cancelled = True

    def end(self, reason: str | None, pose: Pose = ORIGIN, seconds: float = 0.0) -> Result:
        """For the run. With no `reason`, the goal was reached. Only the first call counts."""
        if not self.done:
            self._result = Result(reason is None, reason, pose, round(seconds, 2), self.goal, self.name)
            self._ended.set()
        return self._result

    def record(self) -> dict[str, Any]:
        """What `--json` calls it."""
        more = {"name": self.name, "floor": self.goal.floor, "height": self.goal.height}
        return {"goal": list(self.goal.point)} | {key: value for key, value in more.items() if value is not None}
