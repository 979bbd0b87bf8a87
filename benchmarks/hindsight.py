"""Stable-Baselines3's SAC with hindsight replay and a sparse reward: what learns with no shaping and no φ.

    python benchmarks/hindsight.py --minutes 15

It trains without randomisation on our batched task, and is scored on `eval`'s goals, time limits and contacts.
"""

import argparse
import json
import time
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import SAC, HerReplayBuffer
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecEnv

from tldr_robot.cores import usable_cores
from tldr_robot.evaluation.protocol import fixed_goals, time_limit
from tldr_robot.observations.base import ObservationModel
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.tasks.base import Task
from tldr_robot.training.settings import load_settings

EPISODE_STEPS, GOAL_METRES = 250, 4.0
HINDSIGHT_REACH = 0.25  # nearer than `eval` asks, or an untrained robot would already be at all its hindsight goals


def build(envs: int, seed: int, **overrides: Any) -> Task:
    settings = load_settings("a1", "a1", overrides={"learner": "sac", "randomize.enabled": False, **overrides})
    return find_task("a1").build(settings, Safety(settings.safety), envs, seed, usable_cores())


def observe(task: Task, goals: np.ndarray) -> dict[str, np.ndarray]:
    """`observation` ends with the two numbers that put a goal into the heading frame."""
    now = task.observe()
    return {
        "observation": torch.cat([now.actor_obs, now.state[:, -2:]], dim=1).numpy(),
        "achieved_goal": task.raw_state()[:, :2].numpy().copy(),
        "desired_goal": goals.astype(np.float32),
    }


class SameInputs(BaseFeaturesExtractor):
    """Gives the networks exactly what our actor sees, for relabelled goals too."""

    def __init__(self, space: spaces.Dict, observations: ObservationModel) -> None:
        super().__init__(space, observations.goal_obs_size + observations.actor_obs_size)
        self.observations = observations

    def forward(self, seen: dict[str, torch.Tensor]) -> torch.Tensor:
        state = torch.cat([seen["achieved_goal"], seen["observation"][:, -2:]], dim=1)
        goal_obs = self.observations.goal_obs_between(state, seen["desired_goal"])
        return torch.cat([goal_obs, seen["observation"][:, :-2]], dim=1)


class GoalEnv(VecEnv):
    def __init__(self, envs: int, seed: int) -> None:
        self.task, self.rng = build(envs, seed), np.random.default_rng(seed)
        self.goals, self.time = np.zeros((envs, 2)), np.zeros(envs, int)
        sizes = {name: value.shape[1:] for name, value in observe(self.task, self.goals).items()}
        space = spaces.Dict({name: spaces.Box(-np.inf, np.inf, size) for name, size in sizes.items()})
        super().__init__(envs, space, spaces.Box(-1, 1, (self.task.observations.action_size,)))

    def _restart(self, ids: np.ndarray) -> None:
        self.task.reset(ids)
        self.goals[ids], self.time[ids] = self.rng.uniform(-GOAL_METRES, GOAL_METRES, (len(ids), 2)), 0
        self.now = observe(self.task, self.goals)

    def reset(self) -> dict[str, np.ndarray]:
        self._restart(np.arange(self.num_envs))
        return self.now

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray, list[dict[str, Any]]]:
        task = self.task
        outcome = task.step(
            task.observations.act(torch.from_numpy(self.actions), torch.from_numpy(self.now["observation"][:, :-2]))
        )
        self.now = last = observe(task, self.goals)
        self.time += 1
        ended = outcome.fell | outcome.diverged
        reward = self.compute_reward(last["achieved_goal"], self.goals)
        done = ended | (self.time >= EPISODE_STEPS)
        infos: list[dict[str, Any]] = [{} for _ in done]
        for sim in np.flatnonzero(done):
            infos[sim]["terminal_observation"] = {name: value[sim] for name, value in last.items()}
            infos[sim]["TimeLimit.truncated"] = not ended[sim]
        if done.any():
            self._restart(np.flatnonzero(done))
        return self.now, reward, done, infos

    def compute_reward(self, achieved: np.ndarray, desired: np.ndarray, infos: object = None) -> np.ndarray:
        """1 at the goal and 0 elsewhere, so that a fall is never a way out of a penalty."""
        return (np.linalg.norm(achieved - desired, axis=-1) < HINDSIGHT_REACH).astype(np.float32)

    def env_method(self, method_name: str, *arguments: Any, indices: Any = None, **keywords: Any) -> list[Any]:
        return [getattr(self, method_name)(*arguments, **keywords)]

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name, None)] * self.num_envs

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self, attr_name, value)

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False] * self.num_envs

    def close(self) -> None:
        """There is nothing to release."""


class Deadline(BaseCallback):
    def __init__(self, minutes: float) -> None:
        super().__init__()
        self.end = time.monotonic() + 60 * minutes

    def _on_step(self) -> bool:
        return time.monotonic() < self.end


def make(seed: int) -> BaseAlgorithm:
    env = GoalEnv(32, seed)
    policy = {
        "features_extractor_class": SameInputs,
        "features_extractor_kwargs": {"observations": env.task.observations},
        "net_arch": [128, 128],
    }
    replay = {
        "buffer_size": 500_000,
        "learning_starts": 32 * (EPISODE_STEPS + 1),
        "replay_buffer_class": HerReplayBuffer,
    }
    return SAC(
        "MultiInputPolicy",
        env,
        1e-3,
        gamma=0.98,
        tau=0.02,
        policy_kwargs=policy,
        seed=seed,
        device="cpu",
        **replay,
    )


def score(model: BaseAlgorithm) -> dict[str, float]:
    """Each goal in turn is walked to by one simulation of a small batch."""
    waiting, top = fixed_goals(), load_settings("a1", "a1").robot.speed_range[1]
    task = build(10, 0, **{"robot.cheap_contacts": False, "robot.speed_range": [top, top], "robot.stop_share": 0})
    goals, steps_left, results = np.zeros((task.envs, 2)), np.zeros(task.envs), []
    busy = np.zeros(task.envs, bool)
    while waiting or busy.any():
        for sim in np.flatnonzero(~busy)[: len(waiting)]:
            task.reset(np.array([sim]))
            goals[sim], busy[sim] = waiting.pop(), True
            steps_left[sim] = time_limit(tuple(goals[sim])) * task.control_hz
        now = observe(task, goals)
        action = torch.from_numpy(model.predict(now, deterministic=True)[0])
        outcome = task.step(task.observations.act(action, torch.from_numpy(now["observation"][:, :-2])))
        gap, fell = np.linalg.norm(now["achieved_goal"] - goals, axis=1), outcome.fell | outcome.diverged
        steps_left -= 1
        over = busy & ((gap < task.reach) | fell | (steps_left <= 0))
        results += [(gap[sim] < task.reach, fell[sim], gap[sim]) for sim in np.flatnonzero(over)]
        busy &= ~over
    reached, falls, distance = np.sum(results, axis=0).tolist()
    return {
        "goals": len(results),
        "reached": reached,
        "fell": falls,
        "mean_distance": distance / len(results),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=15)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    torch.set_num_threads(usable_cores())
    model = make(options.seed).learn(10**10, Deadline(options.minutes))
    print(json.dumps({**vars(options), "cores": usable_cores(), "steps": model.num_timesteps, **score(model)}))


if __name__ == "__main__":
    main()
