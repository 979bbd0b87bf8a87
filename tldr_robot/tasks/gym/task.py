"""Any Gymnasium environment with bounded box actions, as a task. Its reward is ignored."""

import numpy as np

from tldr_robot.config.schema import BadKey
from tldr_robot.errors import InputError
from tldr_robot.tasks import TaskSpec
from tldr_robot.tasks.base import Outcome
from tldr_robot.tasks.benchmarks.base import Benchmark
from tldr_robot.tasks.gym.env import CheckedEnv
from tldr_robot.tasks.gym.goals import check_position, draw_goals, own_goal
from tldr_robot.tasks.settings import TaskSettings

_VALIDATION_SEED, _EVAL_SEED = 1_000_000, 2_000_000


class GymTask(Benchmark):
    """Termination is a fall, and truncation a time limit. After either, a simulation stays as it is until its reset."""

    def set_up(self, spec: TaskSpec, settings: TaskSettings, threads: int) -> None:
        if self.safety_names:
            raise InputError(f"Safety rewards cannot see inside {spec.name}.")
        self.name, self.settings = spec.name, settings.gym
        self._has_goals = settings.gym.own_goals or settings.gym.visited_goals
        self.members = [CheckedEnv(spec.name, settings.gym) for _ in range(self.envs)]
        first = self.members[0]
        first.reset(0)
        self.observation_size, self.action_size = first.observation().size, first.low.size
        self.position_columns, self.goal_range = settings.gym.position, settings.gym.goal_range
        check_position(settings.gym, self.observation_size)
        if settings.gym.own_goals and own_goal(first, self.position_columns) is None:
            raise BadKey(f"gym.own_goals: the `reset` of {spec.name} gives no goal.", ("gym", "own_goals"))
        self.fall_value = settings.fall_value or 0.0  # An ended episode cannot go on, whatever the preset.
        self.reach, self.episode_steps = settings.gym.reach, settings.episode_steps
        self.control_hz = min(1000, 1 / (getattr(first.env.unwrapped, "dt", None) or 1))
        self.state = np.zeros((self.envs, self.observation_size))
        self.terminated, self.truncated = np.zeros((2, self.envs), bool)

    def restart(self, ids: np.ndarray) -> None:
        for sim in ids:
            self.members[sim].reset(int(self.rng.integers(2**31)))
            self._read(sim)
        self.terminated[ids] = self.truncated[ids] = False

    def observation(self) -> np.ndarray:
        return self.state

    def simulate(self) -> None:
        for sim in np.flatnonzero(~(self.terminated | self.truncated)):
            self.terminated[sim], self.truncated[sim] = self.members[sim].step(self.action[sim])
            self._read(sim)

    def _read(self, sim: np.intp) -> None:
        seen = self.members[sim].observation()
        if seen.size != self.observation_size:
            raise InputError(
                f"The observation of {self.name} went from {self.observation_size} numbers to {seen.size}."
            )
        self.state[sim] = seen

    def outcome(self) -> Outcome:
        fell = self.terminated.copy()
        return Outcome(np.zeros((self.envs, 0)), fell, ~np.isfinite(self.state.sum(1)), self.truncated & ~fell)

    def validation_goals(self) -> np.ndarray:
        return self._goals(self.envs, _VALIDATION_SEED) if self._has_goals else super().validation_goals()

    def eval_goals(self, count: int, seed: int = 7) -> np.ndarray:
        return self._goals(count, _EVAL_SEED) if self._has_goals else super().eval_goals(count, seed)

    def _goals(self, count: int, first_seed: int) -> np.ndarray:
        return self._on_floor(draw_goals(self.name, self.settings, range(first_seed, first_seed + count))[1])
