"""The last few steps of every simulation, from which an on-policy learner makes one round of updates."""

import numpy as np
import torch
from torch import Tensor

from tldr_robot.learn.data.replay import Batch


class Rollout:
    """Arrays are T×N×columns. Those of observations have one more row, for the state after the last step.

    An episode's last step leads to a state that is never observed, because the next episode begins at once. A step
    with a surprise counts as `ended` too, so that returns stop short of it.
    """

    def __init__(self, steps: int, envs: int, sizes: tuple[int, int, int, int], device: str) -> None:
        """`sizes` are those of a state, of `goal_obs`, of `critic_obs` and of an action."""
        self.device, self._envs, self._sizes = device, envs, sizes
        self._allocate(steps)

    def _allocate(self, steps: int) -> None:
        def zeros(rows: int, *columns: int) -> np.ndarray:
            return np.zeros((rows, self._envs, *columns), np.float32)

        state, goal_obs, critic_obs, actions = self._sizes
        self.steps, self.filled = steps, 0
        self.state, self.critic_obs = zeros(steps + 1, state), zeros(steps + 1, critic_obs)
        self.goal, self.action, self.noise = zeros(steps, state), zeros(steps, actions), zeros(steps, actions)
        self.goal_obs = zeros(steps, goal_obs)
        """As the policy saw it. Where it comes from φ, it would be another after φ's next update."""
        self.safety = zeros(steps, 3)
        """The steady, the fading-in and the fading-out safety rewards."""
        self.exploring, self.fell, self.ended = zeros(steps), zeros(steps), zeros(steps)

    def begin(self, steps: int) -> None:
        """Start a rollout of this many steps, from the observation at which the last one ended."""
        last = self.state[self.filled], self.critic_obs[self.filled]
        if steps != self.steps:
            self._allocate(steps)
        self.filled = 0
        self.add_observation(*last)

    def add_observation(self, state: np.ndarray, critic_obs: np.ndarray) -> None:
        self.state[self.filled], self.critic_obs[self.filled] = state, critic_obs

    def add_action(self, goal: Tensor, goal_obs: Tensor, action: Tensor, noise: Tensor, exploring: Tensor) -> None:
        """`exploring` has the numbers of the simulations in which the explorer acted."""
        now = self.filled
        self.goal[now], self.action[now], self.noise[now] = (x.cpu().numpy() for x in (goal, action, noise))
        self.goal_obs[now], self.exploring[now] = goal_obs.cpu().numpy(), 0
        self.exploring[now, exploring.cpu().numpy()] = 1

    def add_outcome(self, safety: np.ndarray, fell: np.ndarray, ended: np.ndarray) -> None:
        self.safety[self.filled], self.fell[self.filled], self.ended[self.filled] = safety, fell, ended
        self.filled += 1

    def flat(self, array: np.ndarray) -> Tensor:
        """One of the arrays as a tensor with a row for each step."""
        return torch.from_numpy(array).flatten(0, 1).to(self.device)

    def batch(self) -> Batch:
        """Every step. An episode's last step is taken to go nowhere."""
        later = self.state[1:].copy()
        ended = self.ended > 0
        later[ended] = self.state[:-1][ended]
        state, later_state, fell = self.flat(self.state[:-1]), self.flat(later), self.flat(self.fell)
        ones = torch.ones_like(fell)
        return Batch(
            state=state,
            next_state=later_state,
            later_state=later_state,
            goal=self.flat(self.goal),
            skill=state[:, :0],
            future_state=later_state,
            future_steps=ones,
            critic_obs=self.flat(self.critic_obs[:-1]),
            later_critic_obs=self.flat(self.critic_obs[1:]),
            action=self.flat(self.action),
            safety=self.flat(self.safety),
            steps=ones,
            fell=fell,
        )
