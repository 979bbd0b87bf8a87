"""The puck in a small maze, seen from above. It is drawn with NumPy, so it needs no OpenGL."""

import numpy as np

from tldr_robot.tasks import TaskSpec
from tldr_robot.tasks.benchmarks.maze import CELL
from tldr_robot.tasks.benchmarks.point import PointMaze
from tldr_robot.tasks.pixels.base import Pictured
from tldr_robot.tasks.settings import TaskSettings

FLOOR, WALL, PUCK = (128, 128, 128), (96, 96, 96), (255, 32, 0)
RADIUS = 2.0  # metres, over which the puck's colour fades


class PuckPixels(Pictured, PointMaze):
    picture_size, episode_steps, goal_range = 32, 150, 16.0

    def set_up(self, spec: TaskSpec, settings: TaskSettings, threads: int) -> None:
        super().set_up(spec, settings, threads)
        assert self.maze
        cells = self.maze.centres(".SG")
        self.x, self.y = np.linspace(cells.min(0) - 0.75 * CELL, cells.max(0) + 0.75 * CELL, self.picture_size).T
        walls = self.maze.in_wall(np.stack(np.meshgrid(self.x, self.y), axis=2))
        self.background = np.where(walls[..., None], WALL, FLOOR).astype(np.float32)

    def draw(self, observations: np.ndarray) -> np.ndarray:
        gap = np.hypot(self.x - observations[:, 0, None, None], self.y[:, None] - observations[:, 1, None, None])
        share = (1 - gap / RADIUS).clip(0)[..., None].astype(np.float32)
        return (self.background + share * (np.array(PUCK, np.float32) - self.background)).astype(np.uint8)
