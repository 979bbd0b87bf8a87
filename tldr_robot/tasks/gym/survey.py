"""Trying a Gymnasium environment before a new run, to find its position and its goals.

What is found becomes the run's settings, so resuming, `export` and `eval` never guess again.
"""

import inspect
from collections.abc import Collection, Iterable
from contextlib import closing
from typing import Any

import mujoco
import numpy as np

from tldr_robot.tasks.gym.env import DESIRED, INFO, WHOLE, CheckedEnv
from tldr_robot.tasks.gym.goals import check_position, draw_goals
from tldr_robot.tasks.gym.settings import GymSettings

_POSITION_KEYS = ("achieved_goal", "position", "pos", "xy", "agent_pos")
_INFO_KEYS = (("x_position", "y_position"), ("x_position",), ("position",), ("xy",), ("x", "y"))
_EXCLUDE = "exclude_current_positions_from_observation"
_DOCUMENTED = {
    "MountainCarContinuous": (0,),
    "InvertedPendulum": (0,),
    "InvertedDoublePendulum": (0,),
    "Pendulum": (0, 1),
    "LunarLander": (0, 1),
    "LunarLanderContinuous": (0, 1),
}
"""Those of Gymnasium's own environments whose observations begin with a position."""
_EPISODES, _STEPS, _LONG_STEPS = 3, 8, 200
_REACH_SHARE = 0.2  # This is of the usual distance to a goal. With much more, standing still would reach goals.
_HOW = "--set gym.position=[I,J]"

_Found = tuple[dict[str, Any], str]
"""Some settings, and a sentence on where the position comes from."""


def survey(task: str, settings: GymSettings, given: Collection[str]) -> tuple[GymSettings, str, bool]:
    """Fill in the settings that the user left out.

    Args:
        task: `gym:ENV_ID`.
        settings: With the user's values.
        given: The keys that the user set. They are never changed, but `keywords` may gain one.

    Returns:
        The settings, a sentence on where the position comes from, and whether it has none of its own.

    Raises:
        InputError: The environment breaks Gymnasium's interface.
    """
    env = CheckedEnv(task, settings)
    with closing(env.env):
        _sample(env, [])
        guessed = False
        if "parts" in given:
            found: _Found | None = {}, ""
        elif env.keys:
            found = _from_dictionary(env, "position" in given)
        elif "position" in given:
            found = {}, ""
        else:
            found = _from_keyword(env, settings) or _from_info(env) or _from_documentation(env) or _from_mujoco(env)
        if found is None:
            found, guessed = _slowest_elements(env), True
        values, sentence = found
    settings = settings.model_copy(update={k: v for k, v in values.items() if k not in given or k == "keywords"})
    goals, about_goals = _find_goals(task, settings, {*given, *values})
    return settings.model_copy(update=goals), f"{sentence} {about_goals}".strip(), guessed


def _find_goals(task: str, settings: GymSettings, known: Collection[str]) -> _Found:
    """The environment's own goals, or else positions that can be reached. A range that is `known` comes first."""
    env = CheckedEnv(task, settings)
    with closing(env.env):
        env.reset(0)
        check_position(settings, env.observation().size)
    if {"goal_range", "own_goals", "visited_goals"} & set(known):
        return {}, ""
    if np.isfinite(draw_goals(task, settings.model_copy(update={"own_goals": True}), range(_EPISODES))[1]).all():
        values: dict[str, Any] = {"own_goals": True}
    else:
        values = {"visited_goals": True}
    starts, goals = draw_goals(task, settings.model_copy(update=values), range(3 * _EPISODES))
    usual = float(np.median(np.linalg.norm(goals - starts, axis=1)))
    if "reach" not in known and 0 < usual < 2 * settings.reach:
        values["reach"] = float(f"{_REACH_SHARE * usual:.2g}")
    source = "the environment's own" if "own_goals" in values else "positions that random actions lead to"
    return values, f"Goals are {source}, and are reached within {values.get('reach', settings.reach):g}."


def _sample(
    env: CheckedEnv, parts: list[str], seeds: Iterable[int] = range(_EPISODES), steps: int = _STEPS
) -> list[np.ndarray]:
    """Each of `parts` over an episode of random actions for each seed, as steps × elements."""
    rng, rows = np.random.default_rng(0), []
    for seed in seeds:
        env.reset(seed)
        for _ in range(steps):
            ended = any(env.step(rng.uniform(-1, 1, env.low.size)))
            rows.append([env.part(name) for name in parts])
            if ended:
                break
    return [np.array(column) for column in zip(*rows, strict=True)]


def _locate(env: CheckedEnv, position: list[str], others: list[str]) -> dict[str, Any]:
    """The `parts` and `position` for an observation that holds the position once.

    A goal is a start with its position replaced, so a second copy of the position would contradict it.
    """
    columns = _sample(env, position + others)
    wanted = np.hstack(columns[: len(position)])[:, :2]
    if others:
        rest = np.hstack(columns[len(position) :])
        same = np.isclose(rest[:, None], wanted[:, :, None], rtol=1e-5, atol=1e-7).all(0)
        found = tuple(same.argmax(1).tolist())
        if same.any(1).all() and len(set(found)) == len(found):
            return {"parts": tuple(others), "position": found}
    return {"parts": (*position, *others), "position": tuple(range(wanted.shape[1]))}


def _from_dictionary(env: CheckedEnv, position_given: bool) -> _Found | None:
    """`desired_goal` is the environment's task, so no network sees it."""
    keys = [key for key in env.keys if key != DESIRED]
    key = next((key for key in _POSITION_KEYS if key in keys), None)
    if key is None:
        return ({"parts": tuple(keys)}, "") if position_given else _from_info(env, keys)
    values = _locate(env, [key], [other for other in keys if other != key])
    if position_given:
        return {"parts": values["parts"]}, ""
    if isinstance(threshold := getattr(env.env.unwrapped, "distance_threshold", None), float) and threshold > 0:
        values["reach"] = threshold
    size = env.part(key).size
    return values, f"The position is {f'the first two of the {size} elements of ' * (size > 2)}`{key}`."


def _from_keyword(env: CheckedEnv, settings: GymSettings) -> _Found | None:
    """Gymnasium's MuJoCo walkers leave x and y out of the observation, unless this keyword says otherwise."""
    if _EXCLUDE not in inspect.signature(type(env.env.unwrapped)).parameters or settings.keywords.get(_EXCLUDE):
        return None
    sizes = []
    for exclude in (True, False):
        keywords = settings.keywords | {_EXCLUDE: exclude}
        other = CheckedEnv(env.task, settings.model_copy(update={"keywords": keywords}))
        with closing(other.env):
            other.reset(0)
            sizes.append(other.observation().size)
    if (count := sizes[1] - sizes[0]) not in (1, 2):
        return None
    sentence = f"The position is the body's {'x and y' if count == 2 else 'x'}, put first by {_EXCLUDE}=False."
    open_floor = {"goal_range": settings.goal_range}  # These walkers start at zero, with no walls round them.
    return {"keywords": keywords, "position": tuple(range(count)), **open_floor}, sentence


def _from_info(env: CheckedEnv, others: list[str] | None = None) -> _Found | None:
    for keys in _INFO_KEYS:
        if set(env.info).issuperset(keys):
            parts = [INFO + key for key in keys]
            return _locate(env, parts, others or [WHOLE]), f"The position is the info's {' and '.join(keys)}."
    return None


def _from_documentation(env: CheckedEnv) -> _Found | None:
    spec = env.env.spec
    if spec and spec.name in _DOCUMENTED and type(env.env.unwrapped).__module__.startswith("gymnasium."):
        position = _DOCUMENTED[spec.name]
        return {"position": position}, f"The position is {list(position)} of the observation."
    return None


def _from_mujoco(env: CheckedEnv) -> _Found | None:
    """A MuJoCo body on a free joint or two sliders, whose observation begins with their coordinates."""
    model, data = (getattr(env.env.unwrapped, name, None) for name in ("model", "data"))
    if not (isinstance(model, mujoco.MjModel) and isinstance(data, mujoco.MjData)):
        return None
    free, slide = mujoco.mjtJoint.mjJNT_FREE.value, mujoco.mjtJoint.mjJNT_SLIDE.value
    kinds = model.jnt_type[:2].tolist()
    env.step(np.ones(env.low.size))
    seen = env.observation()[:2]
    if (kinds[:1] == [free] or kinds == [slide, slide]) and seen.size == 2 and np.allclose(seen, data.qpos[:2]):
        return {}, "The position is [0, 1] of the observation, as it is of the model's qpos."
    return None


def _slowest_elements(env: CheckedEnv) -> _Found:
    """The last resort: the elements that random actions take furthest, for the size of their steps."""
    parts = [key for key in env.keys if key != DESIRED]
    episodes = [np.hstack(_sample(env, parts or [WHOLE], [seed], _LONG_STEPS)) for seed in range(_EPISODES)]
    spread, change = (
        sum(rows.var(0) for rows in episodes),
        sum((np.diff(rows, axis=0) ** 2).sum(0) for rows in episodes),
    )
    position = tuple(sorted(np.argsort(-spread / (change + 1e-12), kind="stable")[:2].tolist()))
    return {"parts": tuple(parts), "position": position}, (
        f"{env.task} does not say what its position is, so coverage and goals are measured in the elements of its "
        f"observation that change slowest, {list(position)}. To choose others, give {_HOW}."
    )
