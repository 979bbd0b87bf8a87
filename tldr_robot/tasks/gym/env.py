"""Someone's Gymnasium environment, behind checks that say what is wrong with it."""

import os
import sys
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from tldr_robot.config.schema import BadKey
from tldr_robot.config.user_code import describe_failure, import_named
from tldr_robot.errors import InputError, nearest
from tldr_robot.tasks import GYM, IMPORT_VARIABLE
from tldr_robot.tasks.gym import robotics as gym_robotics
from tldr_robot.tasks.gym.settings import GymSettings

WHOLE, INFO = "observation", "info."
DESIRED, GOAL = "desired_goal", "goal"


def _register(name: str) -> None:
    """Modules that register environments are named by the user's own shell, never by a run or a bundle."""
    listed = os.environ.get(IMPORT_VARIABLE, "").strip()
    for module in [listed] if os.path.isfile(listed) else listed.replace(",", " ").split():
        try:
            import_named(module)
        except InputError as error:
            raise InputError(f"{IMPORT_VARIABLE}: {error}") from error.__cause__
    if name not in gymnasium.registry:
        gym_robotics.register_if_installed()
    gym_robotics.mend_joint_types()


def _make(name: str, keywords: Mapping[str, Any]) -> gymnasium.Env[Any, Any]:
    if ":" in name:  # Gymnasium would import what comes before it, and a name may come from someone else's run.
        raise InputError(f"{GYM}{name} names a module. Leave that out, and set {IMPORT_VARIABLE}={name.split(':')[0]}.")
    _register(name)
    try:
        options: dict[str, Any] = {"max_episode_steps": -1, "disable_env_checker": True, **keywords}
        return gymnasium.make(name, **options)
    except gymnasium.error.UnregisteredEnv as error:
        if name in getattr(getattr(sys.modules.get("gym"), "envs", None), "registry", {}):
            raise InputError(f"{name} is registered with the old Gym. Port it to Gymnasium.") from None
        raise InputError(f"{error}\nIf a module of yours registers it, name that in {IMPORT_VARIABLE}.") from None
    except Exception as error:
        raise InputError(f"Gymnasium cannot make {name}: {describe_failure(error)}") from error


class CheckedEnv:
    """One environment, with a flat observation and actions from −1 to 1.

    Args:
        task: `gym:ENV_ID`.
        settings: Its `keywords` make the environment, and its `parts` the flat observation.

    Attributes:
        seen: The last observation, as the environment gave it.
        info: The info that came with it.
        goal: What the last reset gave as its goal, or None.
    """

    def __init__(self, task: str, settings: GymSettings) -> None:
        self.task, self.parts = task, settings.parts or (WHOLE,)
        self.env = _make(task.removeprefix(GYM), settings.keywords)
        space: Any = getattr(self.env, "observation_space", None)
        actions: Any = getattr(self.env, "action_space", None)
        if not (isinstance(actions, spaces.Box) and actions.is_bounded()):
            raise InputError(f"{task} needs bounded box actions. It has {actions}.")
        if not (isinstance(space, spaces.Box | spaces.Dict | spaces.Tuple) and space.is_np_flattenable):
            raise InputError(f"{task} needs box observations, or a dictionary or tuple of them. It has {space}.")
        self.low, self.high, self.space = actions.low, actions.high, space
        self.keys = dict(space.spaces) if isinstance(space, spaces.Dict) else {}
        """The spaces in a dictionary observation. It is empty for any other."""
        self.seen: Any = None
        self.goal: Any = None
        self.info: Mapping[str, Any] = {}

    def reset(self, seed: int) -> None:
        result = self._call(self.env.reset, seed=seed)
        if not (isinstance(result, tuple | list) and len(result) == 2 and isinstance(result[1], Mapping | None)):
            raise InputError(
                f"The `reset` of {self.task} does not return (observation, info). "
                "The old Gym's returned the observation alone; Gymnasium's returns both."
            )
        self.seen, self.info = result[0], result[1] or {}
        self.goal = self.part(DESIRED) if DESIRED in self.keys else self.info.get(GOAL)
        if any(name.startswith(INFO) and name.removeprefix(INFO) not in self.info for name in self.parts):
            self.step(np.zeros(self.low.size))  # Some environments say where they are only after a step.

    def step(self, action: np.ndarray) -> tuple[bool, bool]:
        """Take a flat action from −1 to 1. Returns whether the episode was terminated, and whether truncated."""
        low, high = self.low, self.high
        action = low + (high - low) * (action.reshape(low.shape) + 1) / 2
        result = self._call(self.env.step, action.astype(low.dtype).clip(low, high))
        count = len(result) if isinstance(result, tuple | list) else None
        if count != 5:
            found = "four values, as in the old Gym" if count == 4 else f"{count} values" if count else repr(result)
            raise InputError(
                f"The `step` of {self.task} returns {found[:60]}. "
                "Gymnasium's returns five: observation, reward, terminated, truncated, info."
            )
        self.seen, self.info = result[0], result[4] or {}
        if np.size(result[2]) != 1 or np.size(result[3]) != 1:
            raise InputError(
                f"The `step` of {self.task} must return one truth value each for terminated and truncated."
            )
        return bool(result[2]), bool(result[3])

    def observation(self) -> np.ndarray:
        """The `parts` of the last observation, joined."""
        return np.concatenate([self.part(name) for name in self.parts])

    def part(self, name: str) -> np.ndarray:
        """One part of the last observation or info, flattened."""
        from_info = name.startswith(INFO) and name not in self.keys
        if not (from_info or name in self.keys or name == WHOLE):
            problem = f"gym.parts: {self.task} has no {name!r}. {nearest(name, self.keys or [WHOLE])}"
            raise BadKey(problem, ("gym", "parts"))
        try:
            if from_info:
                return np.asarray(self.info[name.removeprefix(INFO)], float).ravel()
            space, value = (self.keys[name], self.seen[name]) if name in self.keys else (self.space, self.seen)
            flat = np.asarray(value if isinstance(space, spaces.Box) else spaces.flatten(space, value), float).ravel()
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"Cannot read {name!r} from what {self.task} returns: {describe_failure(error)}") from None
        if flat.size != (size := spaces.flatdim(space)):
            raise InputError(f"{self.task} returns {flat.size} numbers as {name!r}, but its space has {size}.")
        return flat

    def _call(self, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        try:
            return method(*arguments, **keywords)
        except Exception as error:
            if isinstance(error, TypeError) and method.__name__ == "reset" and "keyword argument" in str(error):
                raise InputError(
                    f"The `reset` of {self.task} is written as in the old Gym: {error}. "
                    "Gymnasium's is `reset(self, *, seed=None, options=None)`, and returns (observation, info)."
                ) from error
            raise InputError(f"The `{method.__name__}` of {self.task} failed: {describe_failure(error)}") from error
