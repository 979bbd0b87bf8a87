"""The mazes' grids. `#` is a wall, `S` the start, at the origin, and `G` a goal of `eval`."""

import numpy as np

CELL, WALL_HEIGHT = 4.0, 2.0  # metres


class Maze:
    """x grows along a row, and y down the rows."""

    def __init__(self, grid: str, episode_steps: int) -> None:
        self.grid, self.episode_steps = np.array([list(row) for row in grid.split()]), episode_steps
        self.start = np.argwhere(self.grid == "S")[0, ::-1]

    def centres(self, marks: str) -> np.ndarray:
        return CELL * (np.argwhere(np.isin(self.grid, list(marks)))[:, ::-1] - self.start)

    def in_wall(self, positions: np.ndarray) -> np.ndarray:
        column, row = np.moveaxis(np.floor(positions / CELL + 0.5).astype(int) + self.start, -1, 0)
        return self.grid[row.clip(0, self.grid.shape[0] - 1), column.clip(0, self.grid.shape[1] - 1)] == "#"

    def path_lengths(self, positions: np.ndarray, spacing: float = 0.5) -> np.ndarray:
        """Metres from the start round the walls, by moves in eight directions on a grid of this `spacing`."""
        from scipy.sparse.csgraph import dijkstra
        from scipy.spatial import KDTree

        offsets = np.arange(spacing / 2, CELL, spacing) - CELL / 2
        grid = KDTree(
            (self.centres(".SG")[:, None] + np.dstack(np.meshgrid(offsets, offsets)).reshape(-1, 2)).reshape(-1, 2)
        )
        moves = grid.sparse_distance_matrix(grid, 1.5 * spacing)
        return dijkstra(moves, indices=grid.query((0, 0))[1])[grid.query(positions)[1]]


SMALL = Maze(
    """
    #######
    #S.G..#
    #.###G#
    #G.G#.#
    #.###G#
    #G.G#G#
    #######
    """,
    episode_steps=150,
)
LARGE = Maze(
    """
    ############
    #S...#G....#
    #.##.#.#.#.#
    #....G.#..G#
    #.####.###.#
    #.G#.#.....#
    ##.#.#.#.###
    #..#G.G#.G.#
    ############
    """,
    episode_steps=300,
)
ULTRA = Maze(
    """
    ################
    #S..G...#..G..G#
    #.###G#.#G##.#.#
    #.###.#G...#.#.#
    #..G#.##.###G#.#
    #G#...#G..G...G#
    #...#G..#.###.##
    #.#G###.#..G#.##
    #G.....G#.#..G.#
    ##.##G#...####.#
    ##.#..#.#G....G#
    ################
    """,
    episode_steps=600,
)
