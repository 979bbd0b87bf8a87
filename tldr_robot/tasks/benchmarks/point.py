"""A puck: the smallest task on which the whole method can be seen to work."""

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.observations.body import PuckObservations
from tldr_robot.tasks import TaskSpec
from tldr_robot.tasks.base import Outcome
from tldr_robot.tasks.benchmarks.base import Benchmark
from tldr_robot.tasks.settings import TaskSettings

RESPONSE = 0.5  # share of the gap to the commanded velocity that closes in a step


class Point(Benchmark):
    """The observation is (x, y, vx, vy), and the action a commanded velocity."""

    control_hz = 10
    observation_size, action_size = 4, 2
    episode_steps, goal_range = 50, 3.0
    top_speed = 1.0
    """m/s along each axis."""

    def set_up(self, spec: TaskSpec, settings: TaskSettings, threads: int) -> None:
        if self.safety_names:
            raise InputError(f"Safety rewards need a body, and {spec.name!r} has none.")
        self.state = np.zeros((self.envs, 4))

    def body_observations(self) -> PuckObservations:
        return PuckObservations(self.top_speed, self.goal_range)

    def restart(self, ids: np.ndarray) -> None:
        self.state[ids] = self.rng.uniform(-0.1, 0.1, (len(ids), 4))

    def observation(self) -> np.ndarray:
        return self.state

    def simulate(self) -> None:
        position, velocity = self.state[:, :2], self.state[:, 2:]
        velocity += RESPONSE * (self.top_speed * self.action - velocity)
        for axis in np.eye(2):  # one at a time, so that the puck slides along a wall
            if self.maze:
                velocity -= axis * velocity * self.maze.in_wall(position + axis * velocity / self.control_hz)[:, None]
            position += axis * velocity / self.control_hz

    def outcome(self) -> Outcome:
        return Outcome(np.zeros((self.envs, 0)), np.zeros(self.envs, bool), ~np.isfinite(self.state.sum(1)))


class PointMaze(Point):
    """At the ant's episode length, and a little above its speed."""

    episode_steps, goal_range, top_speed = 300, 30.0, 3.0
