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
        corner, fine = -CELL * (self.start + 0.5), round(CELL / spacing)
        blocked = np.kron(self.grid == "#", np.ones((fine, fine), bool))

        def place(points: np.ndarray) -> tuple[np.ndarray, ...]:
            return tuple(((points - corner) // spacing).astype(int).T[::-1])

        length, before = np.full(blocked.shape, np.inf), np.zeros(blocked.shape)
        length[place(np.zeros((1, 2)))] = 0
        moves = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1)]
        while not np.array_equal(length, before):
            before = length
            length = np.min([np.roll(before, move, (0, 1)) + spacing * np.hypot(*move) for move in moves], axis=0)
            length[blocked] = np.inf
        return length[place(positions)]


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
