"""Endless stairs, slopes and rubble: for each simulation a grid of cells, turned about the start."""

from enum import IntEnum

import numpy as np

from tldr_robot.sim.tiles import WIDEST
from tldr_robot.tasks.settings import TerrainSettings

ROWS, COLUMNS = 32, 16  # After these the ground repeats.
_TREAD, _RAMP, _TILE = (0.85, 1.3), (3.5, 7.0), (1.1, 1.7)  # These are in standing heights, like the next.
_NOSE, _BOARD = (-0.02, 0.2), 0.22  # Both are larger than real ones, because feet sink in during a long time step.
_OPEN = 0.3  # This share of the stairs has no risers.
_FLIGHT, _LANDING = (1, 9), (1, 5)  # These count steps, and the upper bound is left out.
_GRIP = 0.75  # A slope's tangent is at most this share of the feet's friction.
_REACH = 0.75  # A leg meets no cell that is more than this many standing heights from its foot.
_ROWS, _COLUMNS = np.array([-1, 0, 1, -1, 0, 1]), np.array([0, 0, 0, 1, 1, 1])  # Of a leg's tiles.


class Kind(IntEnum):
    FLAT = 0
    UPSTAIRS = 1
    DOWNSTAIRS = 2
    SLOPE = 3
    RUBBLE = 4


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
        # Stairs need only one column of tiles, so those of the second are the boards on top of their steps.
        self._stairs, self._turned = np.zeros(envs, bool), np.ones(envs, bool)
        self._nose, self._depth, self._sunk = np.zeros((3, envs, len(_ROWS)))

    def redraw(self, sim: int, kind: Kind, level: float, friction: float) -> None:
        """New ground for one simulation, which `turn` must then lay down. `level` is from 0, which is flat, to 1."""
        rng, scale, settings = self._rng, self._scale, self._settings
        cell, heights, climb = self.cell[sim], self.heights[sim], self._climb[sim]
        cell[:], heights[:], climb[:] = WIDEST * scale, 0, 0
        self._nose[sim], self._depth[sim], self._sunk[sim] = 0, scale, 0
        self._stairs[sim] = kind in (Kind.UPSTAIRS, Kind.DOWNSTAIRS)
        from_start = np.minimum(np.arange(ROWS), ROWS - np.arange(ROWS))
        if self._stairs[sim]:
            cell[0], rise = scale * rng.uniform(*_TREAD), level * settings.rise * scale
            heights[:] = rise * np.cumsum(self._flights(1 if kind is Kind.UPSTAIRS else -1))[from_start, None]
            self._nose[sim] = _COLUMNS * scale * max(0, rng.uniform(*_NOSE))
            self._depth[sim] = scale * np.where(_COLUMNS, _BOARD / 2, 1)
            self._sunk[sim] = (1 - _COLUMNS) * scale * (WIDEST if rng.random() < _OPEN else _BOARD)
        elif kind is Kind.SLOPE:
            cell[0] = scale * rng.uniform(*_RAMP)
            tangent = min(np.tan(np.radians(level * settings.slope)), _GRIP * friction)
            rises = cell[0] * tangent * np.r_[0, rng.choice([1, 1, -1]), rng.integers(-1, 2, ROWS // 2 - 2), 0]
            heights[:] = (np.cumsum(rises) - rises / 2)[from_start, None]
            climb[:] = rises[from_start] * np.sign(ROWS / 2 - np.arange(ROWS))
        elif kind is Kind.RUBBLE:
            cell[:] = scale * rng.uniform(*_TILE)
            heights[:] = level * settings.rubble * scale * rng.uniform(-0.5, 0.5, heights.shape)
            heights[np.ix_([-1, 0, 1], [-1, 0, 1])] = 0

    def turn(self, ids: np.ndarray, angle: np.ndarray) -> None:
        """Point the first axis of these simulations' ground this way."""
        cos, sin = np.cos(angle), np.sin(angle)
        self.angle[ids], self._turned[ids] = angle, True
        self._to_cells[ids] = np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1) / self.cell[ids, None]

    def _flights(self, way: int) -> list[int]:
        """For each row from the start outward, whether it is a step up (1), a step down (−1) or level."""
        steps = [0] * int(self._rng.integers(2, 5))
        while len(steps) <= ROWS // 2:
            steps += [way] * int(self._rng.integers(*_FLIGHT)) + [0] * int(self._rng.integers(*_LANDING))
        return steps

    def _lookup(self, row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The height of each cell's centre, and how much the cell climbs. All are N×P."""
        rows = self._first_row + (row.astype(int) & (ROWS - 1))
        return self.heights.take(rows * COLUMNS + (column.astype(int) & (COLUMNS - 1))), self._climb.take(rows)

    def height(self, points: np.ndarray) -> np.ndarray:
        """The ground's height, N×P, under points N×P×2 of the world. It leaves out the treads' noses."""
        places = points @ self._to_cells
        cells = np.rint(places)
        centre, climb = self._lookup(cells[..., 0], cells[..., 1])
        return centre + climb * (places[..., 0] - cells[..., 0])

    def along(self, points: np.ndarray) -> np.ndarray:
        """How many metres the points N×2 are from the start, counted along the first axis alone."""
        return np.abs(points[:, 0] * np.cos(self.angle) + points[:, 1] * np.sin(self.angle))

    def lay_tiles(self, feet: np.ndarray, centre: np.ndarray, quaternion: np.ndarray, size: np.ndarray) -> None:
        """Move boxes so that their tops are the T cells nearest to each of `feet`, N×F×2.

        The other three are N×F·T×3 or 4, and must be the same arrays at each call. A box that no leg can meet is put
        far below. Only on a slope do a box's orientation and half sizes change within an episode.
        """
        places = feet @ self._to_cells
        along, across = (places[..., axis].repeat(len(_ROWS), 1) for axis in range(2))
        rows, columns, nose, depth, sunk = (
            np.tile(x, feet.shape[1]) for x in (_ROWS, _COLUMNS, self._nose, self._depth, self._sunk)
        )
        long, wide = self.cell.T[..., None]
        row, column = np.rint(along) + rows, np.where(self._stairs[:, None], across, np.floor(across) + columns)
        away = np.maximum((abs(row - along) - 0.5) * long, (abs(column - across) - 0.5) * wide)
        top, climb = self._lookup(row, column)
        top -= sunk + depth + (away > _REACH * self._scale) * (10 * WIDEST * self._scale)
        first, second, turn = row * long, column * wide, self.angle[:, None]

        ids = np.flatnonzero(self._turned | self._climb.any(1))
        self._turned[:], length = False, np.hypot(long[ids], climb[ids])
        cos, sin = long[ids] / length, climb[ids] / length
        first[ids] += depth[ids] * sin
        top[ids] += depth[ids] * (1 - cos)
        level = np.sqrt((1 + cos) / 2)  # This and `pitch` are the cosine and sine of half the turn about the y axis.
        pitch, w, z = -sin / (2 * level), np.cos(turn[ids] / 2), np.sin(turn[ids] / 2)
        quaternion[ids] = np.stack([w * level, -z * pitch, w * pitch, z * level], axis=-1)
        size[ids] = np.stack(np.broadcast_arrays(length / 2 + nose[ids], wide[ids] / 2, depth[ids]), axis=-1)

        cos, sin = np.cos(turn), np.sin(turn)
        centre[..., 0], centre[..., 1], centre[..., 2] = first * cos - second * sin, first * sin + second * cos, top
