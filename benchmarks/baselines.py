"""What a user would pick instead: PPO from Stable-Baselines3 or rsl_rl, with a hand-written progress reward.

    python benchmarks/baselines.py sb3 --seconds 40 --out export/sb3
    python benchmarks/baselines.py rsl-rl --seconds 40 --out export/rsl --set rate=0.001

Both get our batched robot, with the training physics, observations, action filter and safety rewards of our own PPO.
The policy is written as a bundle, so that it is scored as ours is. As for `pretrain`, the
budget runs from the start of the process.
"""

import argparse
import dataclasses
import hashlib
import json
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import torch
from torch import Tensor

from tldr_robot import paths
from tldr_robot.bundle.manifest import POLICY, Ports
from tldr_robot.bundle.reader import Bundle
from tldr_robot.child import collect_garbage_seldom
from tldr_robot.config.loading import parse_overrides
from tldr_robot.cores import usable_cores
from tldr_robot.exporting.graphs import Traceable
from tldr_robot.exporting.onnx_file import to_onnx
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.training.settings import load_settings

Policy = Callable[[Tensor], Tensor]
EPISODE_STEPS, GOAL_METRES, REWARD_SCALE = 200, 4.0, 15


@dataclasses.dataclass(frozen=True)
class Recipe:
    """The best of the recipes that were tried for Stable-Baselines3."""

    envs: int = 256
    rollout_steps: int = 8
    epochs: int = 8
    minibatches: int = 2
    rate: float = 0.002
    final_rate_share: float = 0.15
    clip: float = 0.3
    discount: float = 0.94
    trace: float = 0.85
    deviation: float = 0.55
    final_deviation_share: float = 0.5
    """In the second half of the budget, the most that the deviation may be falls to this share, as ours does."""
    width: int = 128
    progress: float = 6.0
    """The reward for each m/s toward the goal."""
    fall: float = -100.0
    threads: int = 0
    """For torch. With 0, one for each core, as the physics has."""
    steps: int = 0
    """A budget in steps instead, for comparing recipes on a busy computer."""


class Walking:
    """Walks to random goals, rewarded for metres gained. Observations are our actor's, and then our critic's."""

    def __init__(self, recipe: Recipe, seed: int, seconds: float) -> None:
        self.recipe, self.seconds, self.born = recipe, seconds, psutil.Process().create_time()
        self.settings = s = load_settings("a1", "a1", overrides={"robot.poses": False, "randomize.enabled": False})
        self.task = find_task("a1").build(s, Safety(s.safety), recipe.envs, seed, usable_cores())
        self.model, self.rng, self.steps = self.task.observations, np.random.default_rng(seed), 0
        self.actor_inputs = self.model.goal_obs_size + self.model.actor_obs_size
        self.fading = np.isin(self.task.safety_names, s.fade_in)
        self.goals = self.rng.uniform(-GOAL_METRES, GOAL_METRES, (recipe.envs, 2))
        self.time = 8 * self.rng.integers(EPISODE_STEPS // 8, size=recipe.envs)
        self.observe()

    @property
    def done(self) -> float:
        return self.steps / self.recipe.steps if self.recipe.steps else (time.time() - self.born) / self.seconds

    def _decay(self, final: float) -> float:
        return float(1 - (1 - final) * np.clip(2 * self.done - 1, 0, 1))

    @property
    def rate(self) -> float:
        """It falls in the second half of the budget, as ours does."""
        return self.recipe.rate * self._decay(self.recipe.final_rate_share)

    @property
    def most_deviation(self) -> float:
        return self.recipe.deviation * self._decay(self.recipe.final_deviation_share)

    def observe(self) -> None:
        model, task = self.model, self.task
        self.actor_obs, goal_obs = (
            model.actor_obs_from(task.inputs()),
            model.goals.observe(task.inputs_toward(self.goals)),
        )
        critic_obs = torch.cat([self.actor_obs, task.privileged()], dim=1)
        self.obs = torch.cat([goal_obs, critic_obs, model.goal_velocity(goal_obs, critic_obs)], dim=1)

    @torch.no_grad()
    def step(self, action: Tensor) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The reward, who fell, and who ran out of time."""
        task, before = self.task, self.task.gaps(self.goals)
        outcome = task.step(self.model.act(action.clamp(-1, 1), self.actor_obs))
        self.time, self.steps = self.time + 1, self.steps + task.envs
        fade = min(1, self.steps / self.settings.ramp_steps) ** 2
        safety = outcome.safety @ np.where(self.fading, fade, 1)
        reward = self.recipe.progress * (before - task.gaps(self.goals)) * task.control_hz + safety - safety.mean()
        fell = outcome.fell | outcome.diverged
        late = (self.time >= EPISODE_STEPS) & ~fell
        if (over := np.flatnonzero(fell | late)).size:
            task.reset(over)
            self.goals[over], self.time[over] = self.rng.uniform(-GOAL_METRES, GOAL_METRES, (len(over), 2)), 0
        self.observe()
        return np.where(fell, self.recipe.fall, reward) / REWARD_SCALE, fell, late


def train_sb3(world: Walking, seed: int) -> Policy:
    """Its actor and critic share one observation, so its critic has no privileged inputs."""
    from gymnasium import spaces
    from stable_baselines3 import PPO
    from stable_baselines3.common.callbacks import BaseCallback
    from stable_baselines3.common.vec_env import VecEnv

    recipe, size = world.recipe, world.actor_inputs

    class Adapter(VecEnv):
        def reset(self) -> np.ndarray:
            return world.obs[:, :size].numpy()

        def step_async(self, actions: np.ndarray) -> None:
            self.actions = torch.from_numpy(actions)

        def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
            before, (reward, fell, late) = self.reset(), world.step(self.actions)
            infos: list[dict[str, Any]] = [{} for _ in reward]
            for sim in np.flatnonzero(late):
                infos[sim] = {"terminal_observation": before[sim], "TimeLimit.truncated": True}
            return self.reset(), reward, fell | late, infos

        def get_attr(self, *_: Any) -> list[Any]:
            return [None] * recipe.envs

        set_attr = env_method = env_is_wrapped = close = get_attr

    env = Adapter(recipe.envs, spaces.Box(-np.inf, np.inf, (size,)), spaces.Box(-1, 1, (world.model.action_size,)))
    model = PPO(
        "MlpPolicy",
        env,
        lambda _: world.rate,
        n_steps=recipe.rollout_steps,
        batch_size=-(-recipe.envs * recipe.rollout_steps // recipe.minibatches),
        n_epochs=recipe.epochs,
        gamma=recipe.discount,
        gae_lambda=recipe.trace,
        clip_range=recipe.clip,
        max_grad_norm=1.0,
        policy_kwargs={
            "net_arch": [recipe.width] * 2,
            "log_std_init": np.log(recipe.deviation),
            "activation_fn": torch.nn.ELU,
            "optimizer_kwargs": {"fused": True},
        },
        seed=seed,
        device="cpu",
    )

    class Budget(BaseCallback):
        def _on_rollout_start(self) -> None:
            model.policy.log_std.data.clamp_(max=np.log(world.most_deviation))

        def _on_step(self) -> bool:
            return world.done < 1

    model.learn(10**10, Budget())
    policy = model.policy.requires_grad_(False)
    return lambda obs: policy.action_net(policy.mlp_extractor.forward_actor(obs)).clamp(-1, 1)


def train_rsl_rl(world: Walking, seed: int) -> Policy:
    """Its critic has our privileged inputs."""
    from rsl_rl.env import VecEnv
    from rsl_rl.runners import OnPolicyRunner
    from tensordict import TensorDict

    recipe = world.recipe

    class Adapter(VecEnv):
        num_envs, num_actions, max_episode_length = recipe.envs, world.model.action_size, EPISODE_STEPS
        device, cfg = "cpu", None

        def get_observations(self) -> TensorDict:
            return TensorDict({"actor": world.obs[:, : world.actor_inputs], "critic": world.obs}, [recipe.envs])

        def step(self, actions: Tensor) -> tuple[TensorDict, Tensor, Tensor, dict[str, Tensor]]:
            reward, fell, late = map(torch.from_numpy, world.step(actions))
            return self.get_observations(), reward.float(), fell | late, {"time_outs": late}

    network = {"class_name": "MLPModel", "hidden_dims": [recipe.width] * 2}
    config = {
        "num_steps_per_env": recipe.rollout_steps,
        "check_for_nan": False,
        "obs_groups": {"actor": ["actor"], "critic": ["critic"]},
        "actor": network | {"distribution_cfg": {"class_name": "GaussianDistribution", "init_std": recipe.deviation}},
        "critic": network,
        "algorithm": {
            "class_name": "PPO",
            "num_learning_epochs": recipe.epochs,
            "num_mini_batches": recipe.minibatches,
            "clip_param": recipe.clip,
            "gamma": recipe.discount,
            "lam": recipe.trace,
            "entropy_coef": 0,
            "use_clipped_value_loss": False,
            "schedule": "fixed",
        },
    }
    torch.manual_seed(seed)
    with redirect_stdout(sys.stderr):
        runner = OnPolicyRunner(Adapter(), config)
        while world.done < 1:
            for group in runner.alg.optimizer.param_groups:
                group["lr"] = world.rate
            runner.alg.actor.distribution.std_param.data.clamp_(max=world.most_deviation)
            runner.learn(1)
    network = runner.alg.actor.mlp.requires_grad_(False)
    return lambda obs: network(obs).clamp(-1, 1)


def write_bundle(world: Walking, policy: Policy, folder: Path) -> None:
    """The shipped bundle's manifest, round a graph of this policy."""
    ports = Ports(inputs=world.model.inputs, outputs=world.model.outputs)
    module = Traceable(ports, lambda inputs: world.model.drive(policy, inputs))
    graph = to_onnx(module, world.task.inputs_toward(world.goals))
    own = {
        "graphs": {POLICY: ports},
        "sha256": {POLICY: hashlib.sha256(graph).hexdigest()},
        "memory_size": ports.inputs["memory"].size,
        **{"readiness": [], "scores": {"steps": world.steps}, "settings": {}, "command": " ".join(sys.argv)},
    }
    folder.mkdir(parents=True)
    (folder / POLICY).write_bytes(graph)
    manifest = Bundle.open(paths.SHIPPED_BUNDLE).manifest.model_copy(update=own)
    (folder / paths.MANIFEST).write_text(manifest.model_dump_json(), encoding="utf-8")


PEERS = {"sb3": train_sb3, "rsl-rl": train_rsl_rl}


def main() -> None:
    collect_garbage_seldom()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, required=True, help="a new folder for the bundle")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change a field of Recipe")
    options = parser.parse_args()
    recipe = Recipe(**parse_overrides(options.set))
    torch.set_num_threads(recipe.threads or usable_cores())
    world = Walking(recipe, options.seed, options.seconds)
    write_bundle(world, PEERS[options.peer](world, options.seed), options.out)
    print(json.dumps({"steps": world.steps}))


if __name__ == "__main__":
    main()
