"""The goals on which a policy is tried in a Gymnasium environment. They never depend on the policy."""

from contextlib import closing

import numpy as np

from tldr_robot.config.schema import BadKey
from tldr_robot.tasks.gym.env import DESIRED, CheckedEnv
from tldr_robot.tasks.gym.settings import GymSettings

_STEPS, _HOLD_STEPS = 200, 25


def own_goal(env: CheckedEnv, position: tuple[int, ...]) -> np.ndarray | None:
    """The position that the last reset named as its goal, alone or within a whole observation."""
    goal = np.asarray(env.goal).ravel()
    if goal.dtype.kind not in "fiu" or goal.size < len(position):
        return None
    if DESIRED not in env.keys and goal.size == env.observation().size > len(position):
        return goal[list(position)]
    return goal[: len(position)] if DESIRED in env.keys or goal.size <= 3 else None


def visited_goal(env: CheckedEnv, position: tuple[int, ...], seed: int) -> np.ndarray:
    """Where random actions lead from the last reset: one of the furthest half of the positions on the way."""
    rng, path = np.random.default_rng(seed), [env.observation()[list(position)]]
    for action in rng.uniform(-1, 1, (_STEPS // _HOLD_STEPS, env.low.size)).repeat(_HOLD_STEPS, axis=0):
        if any(env.step(action)):
            break
        path.append(env.observation()[list(position)])
    away = np.linalg.norm(np.array(path) - path[0], axis=1)
    return path[rng.choice(np.flatnonzero(away >= away.max() / 2))]


def draw_goals(task: str, settings: GymSettings, seeds: range) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the goals of a spare environment, a row for each seed. A row of NaN is a goal that it lacks."""
    spare, starts, goals = CheckedEnv(task, settings), [], []
    with closing(spare.env):
        for seed in seeds:
            spare.reset(seed)
            starts.append(spare.observation()[list(settings.position)])
            own = settings.own_goals
            goal = own_goal(spare, settings.position) if own else visited_goal(spare, settings.position, seed)
            goals.append(np.nan * starts[-1] if goal is None else goal)
    return np.array(starts), np.array(goals)


def check_position(settings: GymSettings, size: int) -> None:
    if max(settings.position) >= size or len(set(settings.position)) < len(settings.position):
        problem = f"gym.position must name different elements of the observation, from 0 to {size - 1}."
        raise BadKey(problem, ("gym", "position"))
