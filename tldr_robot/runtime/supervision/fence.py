"""Where the robot may be: within a distance of its start, and on the explored floor of a place."""

import math

from tldr_robot.runtime.navigation.navigator import Navigator


class Fence:
    """`radius` is in metres, or None for no limit. Each test gives the cause for a refusal or a stop, or None."""

    def __init__(self, navigator: Navigator, radius: float | None) -> None:
        self._localiser, self._guide, self._radius = navigator.localiser, navigator.guide, radius

    def too_far(self, point: tuple[float, float]) -> str | None:
        """Whether `point`, in the goals' frame, is too far from the start. That is unknown while a pose is awaited."""
        if self._radius is None or not self._localiser.located:
            return None
        outside = math.dist(point, self._localiser.start[:2]) > self._radius
        return f"outside the fence, which is {self._radius:g} m from the start" if outside else None

    def crossed(self) -> str | None:
        """Whether the robot is outside, by its own estimate."""
        position = self._localiser.pose[:2]
        if self._guide and self._localiser.located and not self._guide.contains(position):
            return f"outside the fence: ({position[0]:.2f}, {position[1]:.2f}) is off the floor that was explored"
        return self.too_far(position)
