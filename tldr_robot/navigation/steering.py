"""How to ask a policy that knows only goals for a turn and a pace.

Every gait that TLDR learns here walks forward, turns toward its goal, and goes more slowly for a nearer goal or a
lower speed limit. Nothing else about the gait is assumed, and whoever steers closes a loop round the rest.
"""

import math
from typing import NamedTuple

import numpy as np

NEAREST, FARTHEST = 0.12, 2.0
"""Metres. A policy stands still for a goal within 0.1 m, and hardly tells distances apart beyond 2 m."""
HARDEST_TURN = math.radians(120)
"""The bearing of the goal for the tightest turn. For one straight behind, a policy may dither between both sides."""
_BEHIND, _DITHER_SECONDS = math.radians(150), 0.5
_SLOW, _SLOW_TURN = 0.12, 0.4  # m/s and rad/s


class Aim(NamedTuple):
    """The policy's `goal` and `max_speed` for one control step."""

    goal: np.ndarray
    """Metres ahead and to the left, shape (2,)."""
    max_speed: float | None = None
    """In m/s, or None for the run's own limit."""


def aim_at(bearing: float, metres: float, max_speed: float | None = None) -> Aim:
    """A goal `metres` away and `bearing` radians to the left, but no further round than the tightest turn."""
    bearing = within(bearing, HARDEST_TURN)
    return Aim(metres * np.array([math.cos(bearing), math.sin(bearing)]), max_speed)


class TurnRound:
    """Chooses a side for a policy that dithers before a goal behind it, as one that is its own mirror image will."""

    def __init__(self, hz: float) -> None:
        self._hz, self._steps, self._side = hz, 0, 0.0

    def step(self, goal: np.ndarray, velocity: tuple[float, float, float]) -> np.ndarray:
        """The goal to give the policy instead of `goal`. Both are ahead and to the left, as the velocity is."""
        bearing = math.atan2(goal[1], goal[0])
        if abs(bearing) < _BEHIND:
            self._steps, self._side = 0, 0.0
        elif not self._side:
            self._steps += math.hypot(*velocity[:2]) < _SLOW and abs(velocity[2]) < _SLOW_TURN
            self._side = math.copysign(self._steps > _DITHER_SECONDS * self._hz, bearing)
        return aim_at(self._side * HARDEST_TURN, math.hypot(*goal)).goal if self._side else goal


def within(value: float, most: float) -> float:
    """`value`, held to ± `most`."""
    return max(-most, min(most, value))
