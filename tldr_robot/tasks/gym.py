"""Any Gymnasium environment with box observations and actions, as a task. Its reward is ignored."""

from typing import Any

import gymnasium
import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.tasks import GYM, IMPORT_VARIABLE, TaskSpec
from tldr_robot.tasks.base import Outcome
from tldr_robot.tasks.benchmark import Benchmark
from tldr_robot.tasks.settings import TaskSettings


def _make(name: str) -> gymnasium.Env[Any, Any]:
    if ":" in name:  # Gymnasium would import what comes before it, and a name may come from someone else's run
        raise InputError(f"{GYM}{name} names a module. Leave that out, and set {IMPORT_VARIABLE}={name.split(':')[0]}.")
    try:
        return gymnasium.make(name, max_episode_steps=-1, disable_env_checker=True)
    except gymnasium.error.UnregisteredEnv as error:
        raise InputError(f"{error}\nIf a module of yours registers it, name that in {IMPORT_VARIABLE}.") from None
    except Exception as error:
        raise InputError(f"Gymnasium cannot make {name}: {type(error).__name__}: {error}") from error


class GymTask(Benchmark):
    """An environment that ends its episode counts as fallen, and stays as it is until it is reset."""

    def set_up(self, spec: TaskSpec, settings: TaskSettings, threads: int) -> None:
        if self.safety_names:
            raise InputError(f"Safety rewards cannot see inside {spec.name}.")
        self.members = [_make(spec.name.removeprefix(GYM)) for _ in range(self.envs)]
        first = self.members[0]
        seen, done = first.observation_space, first.action_space
        if not (
            isinstance(seen, gymnasium.spaces.Box) and isinstance(done, gymnasium.spaces.Box) and done.is_bounded()
        ):
            raise InputError(f"{spec.name} needs box observations and bounded box actions. It has {seen} and {done}.")
        self.space, self.observation_size, self.action_size = done, seen.low.size, done.low.size
        self.position_columns, self.goal_range = settings.gym.position, settings.gym.goal_range
        if max(self.position_columns) >= seen.low.size or len(set(self.position_columns)) < len(self.position_columns):
            raise InputError(
                f"gym.position must name different elements of the observation, from 0 to {seen.low.size - 1}."
            )
        self.fall_value = settings.fall_value or 0.0  # an ended episode cannot go on, whatever the preset
        self.reach, self.episode_steps = settings.gym.reach, settings.episode_steps
        self.control_hz = min(1000, 1 / (getattr(first.unwrapped, "dt", None) or 1))
        self.state, self.ended = np.zeros((self.envs, self.observation_size)), np.zeros(self.envs, bool)

    def restart(self, ids: np.ndarray) -> None:
        for sim in ids:
            self.state[sim] = np.ravel(self.members[sim].reset(seed=int(self.rng.integers(2**31)))[0])
        self.ended[ids] = False

    def observation(self) -> np.ndarray:
        return self.state

    def simulate(self) -> None:
        low, high = self.space.low, self.space.high
        for sim in np.flatnonzero(~self.ended):
            action = low + (high - low) * (self.action[sim].reshape(low.shape) + 1) / 2
            seen, _, terminated, truncated, _ = self.members[sim].step(action.astype(low.dtype).clip(low, high))
            self.state[sim], self.ended[sim] = np.ravel(seen), terminated or truncated

    def outcome(self) -> Outcome:
        return Outcome(np.zeros((self.envs, 0)), self.ended.copy(), ~np.isfinite(self.state.sum(1)))
