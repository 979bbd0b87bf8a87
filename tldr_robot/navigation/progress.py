"""Noticing that the robot is getting no nearer."""

import math

STALL_SECONDS = 6.0
"""Long enough to turn round at the lowest speed limit."""
_STEPS, _METRES = 0.15, 0.15  # the least that counts as progress: seconds' worth of steps, or distance
_NEW_ROUTE = 0.5  # metres; the distance left changes by more in one step only if the route or the pose did
_DETOURS = 8


class Progress:
    """A stall is `STALL_SECONDS` in which neither the encoder's steps left nor the metres left reach a new low.

    The encoder's count also moves as the robot turns, which is why a new low in either counts as progress. When the
    way gets longer at a stroke, progress is counted from there. That is allowed only a few times without a new
    best, so that a robot that goes to and fro between two routes stalls too.
    """

    def __init__(self, hz: float) -> None:
        self._hz = hz
        self.reset()

    def reset(self) -> None:
        self._fewest_steps = self._least_distance = self._best_distance = self._distance = math.inf
        self._idle = self._detours = 0

    def update(self, steps_left: float | None, distance: float) -> None:
        """Note one control step. `distance` is the metres left, and is infinite while there is no route."""
        self._idle += 1
        if not math.isfinite(distance):
            return
        if distance > self._distance + _NEW_ROUTE and self._detours < _DETOURS:
            self._detours += 1
            self._least_distance += distance - self._distance
        self._distance = distance
        if steps_left is not None and steps_left < self._fewest_steps - _STEPS * self._hz:
            self._fewest_steps, self._idle = steps_left, 0
        if distance < self._least_distance - _METRES:
            self._least_distance, self._idle = distance, 0
        if distance < self._best_distance - _METRES:
            self._best_distance, self._detours = distance, 0

    def excuse(self) -> None:
        """The robot was made to wait in this control step, so that does not count."""
        self._idle = max(0, self._idle - 1)

    @property
    def stalled(self) -> bool:
        return self._idle >= STALL_SECONDS * self._hz
