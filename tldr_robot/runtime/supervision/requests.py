"""Passing goals, velocities and poses from the inbox to the navigator."""

from collections.abc import Callable

from tldr_robot.errors import InputError
from tldr_robot.runtime.navigation.moving_goal import LEAST_SPEED
from tldr_robot.runtime.navigation.navigator import Navigator
from tldr_robot.runtime.supervision.fence import Fence
from tldr_robot.runtime.watch import Inbox

_SIDEWAYS = "The gait cannot step sideways, so that part of a velocity is ignored."
_BACKWARD = "The gait cannot walk backward, so a negative speed counts as 0. Turn round instead."
_WAITING = "The robot stands until it is told where it is, for example on /initialpose or /amcl_pose."


class Requests:
    """The supervisor calls each method only in the phases in which such a request may be obeyed.

    Attributes:
        goals: How many goals were given, less those that a later goal or a velocity replaced.
    """

    def __init__(
        self, inbox: Inbox, navigator: Navigator, fence: Fence, warn: Callable[[str, str | None], None]
    ) -> None:
        """`warn` takes a text, and a topic if that is to be said only once."""
        self._inbox, self._navigator, self._fence, self._warn = inbox, navigator, fence, warn
        self._velocity: tuple[float, float, float] | None = None
        self.goals = len(navigator.goals)

    def begin_step(self) -> None:
        """A velocity is obeyed in the step in which it comes, or never: an old one must not set the robot off."""
        self._velocity = self._inbox.take_velocity()

    def take_pose(self) -> None:
        if request := self._inbox.take_pose():
            self._navigator.set_pose(*request)

    def take_goal(self) -> None:
        if self._navigator.goal is not None and not self._navigator.localiser.located:
            self._warn(_WAITING, "waiting")
        if (goal := self._inbox.take_goal()) is None:
            return
        if outside := self._fence.too_far(goal[:2]):
            self._warn(f"A goal was ignored, because it is {outside}.", None)
            return
        try:
            self._navigator.set_goal(goal)
        except InputError as refusal:
            self._warn(f"A goal was ignored. {refusal}", None)
        self.goals = len(self._navigator.goals)

    def take_velocity(self) -> None:
        if self._velocity is None:
            return
        forward, left, turn = self._velocity
        if abs(left) > LEAST_SPEED:
            self._warn(_SIDEWAYS, "sideways")
        if forward < -LEAST_SPEED:
            self._warn(_BACKWARD, "backward")
        self._navigator.drive(forward, left, turn)
        self.goals = len(self._navigator.goals)
