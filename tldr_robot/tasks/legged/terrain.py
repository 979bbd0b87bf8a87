"""Endless stairs, slopes and rubble: for each simulation a grid of cells, turned at random about the start."""

from enum import IntEnum

import numpy as np

from tldr_robot.sim.tiles import WIDEST
from tldr_robot.tasks.settings import TerrainSettings

ROWS, COLUMNS = 32, 16  # After these the ground repeats.
_TREAD, _RAMP, _TILE = (0.95, 1.4), (3.5, 7.0), (1.1, 1.7)  # These are in standing heights.
_FLIGHT, _LANDING = (1, 7), (0, 4)  # These count steps, and the upper bound is left out.
_UP_FIRST = 0.75  # Climbing is the harder way, so most episodes begin with it.
_GRIP = 0.75  # A slope's tangent is at most this share of the feet's friction.
_REACH = 0.8  # A leg meets no cell that is more than this many standing heights from its foot.
_CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


class Kind(IntEnum):
    FLAT = 0
    STAIRS = 1
    SLOPE = 2
    RUBBLE = 3


class Terrain:
    """Rows follow one another along the terrain's first axis. Round the origin the ground is level, at a height of 0.

    Args:
        envs: The number of simulations.
        scale: The robot's standing height in metres.
        settings: The sizes of the hardest ground.
        rng: Draws the ground.
    """

    def __init__(self, envs: int, scale: float, settings: TerrainSettings, rng: np.random.Generator) -> None:
        self._scale, self._settings, self._rng = scale, settings, rng
        self.angle = np.zeros(envs)
        """From the world's x axis to the terrain's first."""
        self.cell = np.full((envs, 2), WIDEST * scale)
        """The sides of a cell in metres."""
        self._to_cells = np.tile(np.eye(2) / self.cell[0], (envs, 1, 1))
        self.heights = np.zeros((envs, ROWS, COLUMNS))  # These are of the cells' centres.
        self._climb = np.zeros((envs, ROWS))  # A cell's surface rises by this much from one end to the other.
        self._first_row = ROWS * np.arange(envs)[:, None]

    def redraw(self, sim: int, kind: Kind, level: float, friction: float) -> None:
        """New ground for one simulation. `level` is from 0, which is flat, to 1."""
        rng, scale, settings = self._rng, self._scale, self._settings
        cell, heights, climb = self.cell[sim], self.heights[sim], self._climb[sim]
        cell[:], heights[:], climb[:] = WIDEST * scale, 0, 0
        from_start = np.minimum(np.arange(ROWS), ROWS - np.arange(ROWS))
        if kind is Kind.STAIRS:
            cell[0] = scale * rng.uniform(*_TREAD)
            heights[:] = level * settings.rise * scale * np.cumsum(self._flights())[from_start, None]
        elif kind is Kind.SLOPE:
            cell[0] = scale * rng.uniform(*_RAMP)
            tangent = min(np.tan(np.radians(level * settings.slope)), _GRIP * friction)
            rises = cell[0] * tangent * np.r_[0, self._first_way(), rng.integers(-1, 2, ROWS // 2 - 2), 0]
            heights[:] = (np.cumsum(rises) - rises / 2)[from_start, None]
            climb[:] = rises[from_start] * np.sign(ROWS / 2 - np.arange(ROWS))
        elif kind is Kind.RUBBLE:
            cell[:] = scale * rng.uniform(*_TILE)
            heights[:] = level * settings.rubble * scale * rng.uniform(-0.5, 0.5, heights.shape)
            heights[np.ix_([-1, 0, 1], [-1, 0, 1])] = 0
        self.angle[sim] = angle = rng.uniform(-np.pi, np.pi)
        self._to_cells[sim] = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) / cell

    def _first_way(self) -> int:
        return 1 if self._rng.random() < _UP_FIRST else -1

    def _flights(self) -> list[int]:
        """For each row from the start outward, whether it is a step up (1), a step down (−1) or level."""
        steps, way = [0, 0], self._first_way()
        while len(steps) <= ROWS // 2:
            steps += [way] * int(self._rng.integers(*_FLIGHT)) + [0] * int(self._rng.integers(*_LANDING))
            if self._rng.random() < 0.5:
                steps, way = [*steps, 0], -way
        return steps

    def _lookup(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The height of each cell's centre, and how much the cell climbs. `cells` is N×P×2, of whole numbers."""
        rows = self._first_row + (cells[..., 0] & (ROWS - 1))
        return self.heights.take(rows * COLUMNS + (cells[..., 1] & (COLUMNS - 1))), self._climb.take(rows)

    def height(self, points: np.ndarray) -> np.ndarray:
        """The ground's height, N×P, under points N×P×2 of the world."""
        places = points @ self._to_cells
        cells = np.rint(places)
        centre, climb = self._lookup(cells.astype(int))
        return centre + climb * (places[..., 0] - cells[..., 0])

    def along(self, points: np.ndarray) -> np.ndarray:
        """How many metres the points N×2 are from the start, counted along the first axis alone."""
        return np.abs(points[:, 0] * np.cos(self.angle) + points[:, 1] * np.sin(self.angle))

    def tiles(self, feet: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Boxes whose tops are the four cells nearest to each of `feet`, N×F×2.

        Returns:
            Their centres N×4F×3, quaternions N×4F×4 and half sizes N×4F×3. One that the leg cannot meet is far below.
        """
        places, cell, depth = (feet @ self._to_cells)[:, :, None], self.cell[:, None], self._scale
        grid = np.floor(places) + _CORNERS
        away = ((np.abs(grid - places) - 0.5) * cell[:, None]).reshape(len(feet), -1, 2)
        cells = grid.reshape(away.shape)
        top, climb = self._lookup(cells.astype(int))
        top[np.maximum(away[..., 0], away[..., 1]) > _REACH * self._scale] = -10 * WIDEST * self._scale
        length = np.sqrt(cell[..., 0] ** 2 + climb**2)
        cos, sin = cell[..., 0] / length, climb / length
        first, second = cells[..., 0] * cell[..., 0] + depth * sin, cells[..., 1] * cell[..., 1]
        turn = self.angle[:, None]
        x, y = first * np.cos(turn) - second * np.sin(turn), first * np.sin(turn) + second * np.cos(turn)
        level = np.sqrt((1 + cos) / 2)  # This and `pitch` are the cosine and sine of half the turn about the y axis.
        pitch, w, z = -sin / (2 * level), np.cos(turn / 2), np.sin(turn / 2)
        return (
            np.stack([x, y, top - depth * cos], axis=-1),
            np.stack([w * level, -z * pitch, w * pitch, z * level], axis=-1),
            np.stack(np.broadcast_arrays(length / 2, cell[..., 1] / 2, np.array(depth)), axis=-1),
        )
