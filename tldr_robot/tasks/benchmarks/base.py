"""What the benchmarks share: the policy is given an observation, and as its goal a start with the position replaced."""

from abc import abstractmethod

import numpy as np
from torch import Tensor

from tldr_robot.observations.base import BenchmarkObservations
from tldr_robot.observations.raw import RawObservations, RelativeObservations
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import TaskSpec
from tldr_robot.tasks.base import Task, as_tensor
from tldr_robot.tasks.settings import TaskSettings


class Benchmark(Task):
    observations: BenchmarkObservations
    observation_size: int
    action_size: int
    position_columns: tuple[int, ...] = (0, 1)
    episode_steps = 200
    goals_on_floor = True
    goal_range: float
    """Outside a maze, `eval` draws goals from this far either side of the start."""

    def __init__(
        self, spec: TaskSpec, settings: TaskSettings, safety: Safety, envs: int, rng: np.random.Generator, threads: int
    ) -> None:
        self.maze, self.envs, self.rng = spec.maze, envs, rng
        self.safety, self.safety_names, self.fall_value = safety, tuple(safety.names), settings.fall_value
        self.set_up(spec, settings, threads)
        self.validation_steps, self.validation_distance = (
            self.episode_steps,
            (0.2 * self.goal_range, 1.2 * self.goal_range),
        )
        body = self.body_observations() if settings.inputs == "body" else None
        raw = RelativeObservations if settings.inputs == "relative" else RawObservations
        self.observations = body or raw(self.observation_size, self.action_size, self.position_columns)
        self.start = np.zeros((envs, self.observation_size))
        self.action = self.previous_action = np.zeros((envs, self.action_size))
        self.memory = np.zeros((envs, 0))

    @abstractmethod
    def set_up(self, spec: TaskSpec, settings: TaskSettings, threads: int) -> None:
        """Make the simulations."""

    @abstractmethod
    def restart(self, ids: np.ndarray) -> None:
        """Put the simulations `ids` in newly drawn starting states."""

    @abstractmethod
    def observation(self) -> np.ndarray:
        """N×observation_size."""

    def body_observations(self) -> BenchmarkObservations | None:
        return None

    def reset(self, ids: np.ndarray) -> None:
        self.restart(ids)
        self.start[ids], self.action[ids], self.memory[ids] = self.observation()[ids], 0, 0

    def remember(self, size: int) -> None:
        self.memory = np.zeros((self.envs, size))

    def apply(self, outputs: tuple[Tensor, ...]) -> None:
        self.action, self.previous_action = outputs[0].numpy().clip(-1, 1), self.action
        if outputs[1:]:
            self.memory[:] = outputs[1].numpy()

    def raw_state(self) -> Tensor:
        return as_tensor(self.observation())

    def inputs(self) -> dict[str, Tensor]:
        return self._observed_inputs() | ({"memory": as_tensor(self.memory)} if self.memory.size else {})

    def _observed_inputs(self) -> dict[str, Tensor]:
        return {"observation": self.raw_state()}

    def positions(self) -> np.ndarray:
        return self._on_floor(self.observation()[:, self.position_columns])

    def _on_floor(self, points: np.ndarray) -> np.ndarray:
        """A body that has only an x has a y of zero."""
        used = len(self.position_columns)
        return np.pad(points[:, :used], [(0, 0), (0, 2 - used)])

    def goal_poses(self) -> np.ndarray:
        """The observations in which a goal's position is replaced, one for each simulation."""
        return self.start

    def goal_input(self, positions: np.ndarray) -> Tensor:
        goal = self.goal_poses().copy()
        goal[:, self.position_columns] = positions[:, : len(self.position_columns)]
        return as_tensor(goal)

    def validation_goals(self) -> np.ndarray:
        if not self.maze:
            return self._on_floor(super().validation_goals())
        cells = self.maze.centres(".")
        return cells[np.linspace(0, len(cells) - 1, self.envs).round().astype(int)]

    def eval_goals(self, count: int, seed: int = 7) -> np.ndarray:
        """The paper's goals, at most `count` of them. Those that it draws at random are drawn from `seed`."""
        if self.maze:
            return self.maze.centres("G")[:count]
        return self._on_floor(np.random.default_rng(seed).uniform(-1, 1, (count, 2)) * self.goal_range)
