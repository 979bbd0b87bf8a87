"""How hard each simulation's ground is. It follows that simulation's own success (Rudin et al., 2021)."""

import numpy as np

from tldr_robot.tasks.legged.terrain import Kind
from tldr_robot.tasks.settings import TerrainSettings

_UP, _DOWN = 0.12, 0.07
_CROSSED, _STUCK = 0.6, 0.45  # These are shares of the distance that an episode could have covered.
_UPSTAIRS = 0.62  # Climbing is the harder way, so it has this share of the stairs.
_EASIEST = 0.7  # An episode's level is from this share of the simulation's to all of it.
_GOLDEN = 0.6180339887


class Curriculum:
    """Each simulation keeps one kind of ground. Its level chooses the ground, and is never rewarded."""

    def __init__(self, envs: int, settings: TerrainSettings, rng: np.random.Generator) -> None:
        shares = np.array([settings.flat_share, 0, 0, settings.slope_share, settings.rubble_share])
        shares[[Kind.UPSTAIRS, Kind.DOWNSTAIRS]] = settings.stairs_share * np.array([_UPSTAIRS, 1 - _UPSTAIRS])
        self._rng = rng
        self.kinds = np.searchsorted(np.cumsum(shares) / shares.sum(), (np.arange(envs) + 0.5) / envs)
        self.levels = np.zeros(envs)
        """From 0 to 1."""

    def spread(self, lowest: float, highest: float) -> None:
        """Set the levels evenly between these two, the same every time."""
        self.levels[:] = lowest + (highest - lowest) * (np.arange(len(self.levels)) * _GOLDEN % 1)

    def judge(self, ids: np.ndarray, fell: np.ndarray, covered: np.ndarray, across: np.ndarray) -> None:
        """Move the levels of the simulations `ids`, whose episodes have ended.

        Args:
            ids: The simulations.
            fell: Whether each robot fell.
            covered: How far each got from the start, as a share of what it had the time for.
            across: The same, counted only across the steps or up the slope.
        """
        crossed = np.where(self.kinds[ids] == Kind.RUBBLE, covered, across) > _CROSSED
        change = np.where(fell | (covered < _STUCK), -_DOWN, _UP * crossed)
        self.levels[ids] = np.clip(self.levels[ids] + change, 0, 1)

    def draw(self, sim: int) -> tuple[Kind, float]:
        """The kind and the level of a simulation's next episode."""
        return Kind(self.kinds[sim]), self.levels[sim] * self._rng.uniform(_EASIEST, 1)

    def gauges(self) -> dict[str, float]:
        used = [kind for kind in Kind if kind is not Kind.FLAT and kind in self.kinds]
        return {f"curriculum/{kind.name.lower()}": float(self.levels[self.kinds == kind].mean()) for kind in used}
