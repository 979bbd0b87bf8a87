"""Noticing that the robot is getting no nearer."""

import math

STALL_SECONDS = 6.0
"""Long enough to turn round at the lowest speed limit."""
_STEPS, _METRES = 0.15, 0.15  # the least that counts as progress: seconds' worth of steps, or distance


class Progress:
    """A stall is `STALL_SECONDS` in which the encoder's steps left reach no new low.

    The encoder's count also moves as the robot turns, so a new low in plain distance counts as progress too.
    """

    def __init__(self, hz: float) -> None:
        self._hz = hz
        self.reset()

    def reset(self) -> None:
        self._fewest_steps = self._least_distance = math.inf
        self._idle = 0

    def update(self, steps_left: float | None, distance: float) -> None:
        """Note one control step."""
        self._idle += 1
        if steps_left is not None and steps_left < self._fewest_steps - _STEPS * self._hz:
            self._fewest_steps, self._idle = steps_left, 0
        if distance < self._least_distance - _METRES:
            self._least_distance, self._idle = distance, 0

    @property
    def stalled(self) -> bool:
        return self._idle >= STALL_SECONDS * self._hz
