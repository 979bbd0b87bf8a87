"""Importing this registers each state task with Gymnasium: `gymnasium.make("tldr_robot/Ant-v0")`."""

import inspect
import math
from collections.abc import Mapping
from types import FrameType
from typing import Any

import gymnasium
import numpy as np
import torch
from gymnasium import spaces

from tldr_robot.errors import InputError
from tldr_robot.evaluation.protocol import fixed_goals
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task, list_tasks
from tldr_robot.tasks.benchmarks.base import Benchmark
from tldr_robot.tasks.drawing import Drawing
from tldr_robot.training.settings import load_settings

__all__ = ["GoalEnv"]

_Seen = dict[str, np.ndarray]
_GOALS = 1000


def _limited_by_make(constructor: FrameType | None) -> bool:
    """Whether `gymnasium.make` is calling this constructor, and was given `max_episode_steps`.

    It keeps that argument for a wrapper, which can shorten an episode but not lengthen it. A length cannot be
    registered either, since it depends on `overrides`. So the argument is read from the caller's frame. If it is not
    found there, the task's own length holds as well.
    """
    caller = constructor.f_back if constructor else None
    if caller is None or caller.f_code is not gymnasium.make.__code__:
        return False
    given = caller.f_locals
    return bool(given.get("max_episode_steps") or getattr(given.get("id"), "max_episode_steps", None))


class GoalEnv(gymnasium.Env[Mapping[str, Any], np.ndarray]):
    """A goal is a position on the floor. The reward is 0 within 0.5 m of it and −1 elsewhere.

    An observation holds `observation`, the task's state, and `achieved_goal` and `desired_goal`, which are x and y in
    the world frame, in m. Each part of an action is from −1 to 1. An episode is truncated at the task's length, or at
    the `max_episode_steps` that `gymnasium.make` is given, and is never terminated.

    Args:
        task: A name that `tldr-robot list` shows, or a robot's folder.
        overrides: Settings by their dotted keys, as `--set` takes them.
        render_mode: With `rgb_array`, `render` returns a picture of the body and its goal.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"]}  # noqa: RUF012

    def __init__(self, task: str, overrides: dict[str, Any] | None = None, render_mode: str | None = None) -> None:
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"render_mode is 'rgb_array' or None, not {render_mode!r}.")
        spec = find_task(task)
        steady = {"learner": "sac", "randomize.enabled": False, "robot.cheap_contacts": False, "robot.stop_share": 0}
        settings = load_settings(task, spec.config_name, overrides=steady | (overrides or {}))
        self._task = built = spec.build(settings, Safety({}), envs=1, seed=0)
        self._goals = built.eval_goals(_GOALS) if isinstance(built, Benchmark) else np.array(fixed_goals(_GOALS))
        self._goal, self._steps_left = self._goals[0], 0.0
        self._length = math.inf if _limited_by_make(inspect.currentframe()) else settings.collect.episode_steps
        self.render_mode, self.metadata = render_mode, self.metadata | {"render_fps": round(built.control_hz)}
        self._drawing: Drawing | None = None
        largest = float(np.finfo(np.float32).max)
        boxes = {name: spaces.Box(-largest, largest, value.shape) for name, value in self._observe().items()}
        self.observation_space = spaces.Dict(dict(boxes))
        self.action_space = spaces.Box(-1, 1, (built.observations.action_size,))

    def _observe(self) -> _Seen:
        """A robot's action goes through a filter, so its observation ends with the policy's memory."""
        inputs = self._task.inputs()
        parts = [self._task.raw_state(), *([inputs["memory"]] if "memory" in inputs else [])]
        return {
            "observation": torch.cat(parts, dim=1)[0].numpy(),
            "achieved_goal": self._task.positions()[0].astype(np.float32),
            "desired_goal": self._goal.astype(np.float32),
        }

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[_Seen, dict[str, Any]]:
        """`options={"goal": (x, y)}` sets the goal. Otherwise it is drawn as `eval` draws them."""
        super().reset(seed=seed)
        self._task.rng.bit_generator.state = np.random.PCG64(self.np_random.integers(2**63)).state
        self._task.reset(np.arange(1))
        self._goal = np.array((options or {}).get("goal", self.np_random.choice(self._goals)), float).reshape(2)
        self._steps_left = self._length
        return self._observe(), {}

    def step(self, action: np.ndarray) -> tuple[_Seen, float, bool, bool, dict[str, Any]]:
        """Advance one control step. The info holds `is_success` and `fell`."""
        task, move = self._task, torch.tensor(np.clip(action, -1, 1), dtype=torch.float32).reshape(1, -1)
        outcome = task.step(task.observations.act(move, task.observations.actor_obs_from(task.inputs())))
        seen = self._observe()
        reward = float(self.compute_reward(seen["achieved_goal"], seen["desired_goal"]))
        self._steps_left -= 1
        info = {"is_success": reward == 0, "fell": bool(outcome.fell[0])}
        return seen, reward, False, self._steps_left <= 0 or bool(outcome.diverged[0]), info

    def render(self) -> Any:
        """With the `render_mode` `rgb_array`, a picture as 384×384×3 bytes. Otherwise None."""
        if self.render_mode is None:
            return None
        self._drawing = self._drawing or Drawing(self._task)
        return self._drawing.draw(self._goal)

    def close(self) -> None:
        self._drawing = None

    def compute_reward(self, achieved_goal: np.ndarray, desired_goal: np.ndarray, info: object = None) -> np.ndarray:
        """The rewards, of shape (...), for positions and goals of shape (..., 2), as hindsight replay needs."""
        return (np.linalg.norm(achieved_goal - desired_goal, axis=-1) < self._task.reach).astype(np.float32) - 1

    def compute_terminated(self, achieved_goal: np.ndarray, desired_goal: np.ndarray, info: object = None) -> bool:
        return False

    compute_truncated = compute_terminated


for _name in (name for name in list_tasks() if not name.endswith("-pixels")):
    _id = f"tldr_robot/{_name.replace('maze', '-maze').title().replace('-', '')}-v0"
    gymnasium.register(_id, f"{__name__}:GoalEnv", kwargs={"task": _name})
