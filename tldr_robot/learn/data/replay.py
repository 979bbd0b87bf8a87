"""A ring of whole episodes, and batches drawn from it with hindsight goals."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from tldr_robot.cores import usable_memory
from tldr_robot.errors import InputError
from tldr_robot.learn.data.settings import CollectSettings
from tldr_robot.observations.terms import position_of


class Layout:
    """The columns of a row. An episode of T steps is T + 1 rows; the last has no action."""

    def __init__(self, state: int, critic_obs: int, action: int, skill: int = 0) -> None:
        self.state = slice(0, state)
        self.critic_obs = slice(state, state + critic_obs)
        """`actor_obs`, and then the privileged terms."""
        self.action = slice(self.critic_obs.stop, self.critic_obs.stop + action)
        self.safety = slice(self.action.stop, self.action.stop + 3)
        """The steady, the fading-in and the fading-out safety rewards, each summed over the episode so far."""
        self.fallen, self.exploring, self.steps_left = range(self.safety.stop, self.safety.stop + 3)
        self.goal = slice(self.steps_left + 1, self.steps_left + 1 + state)
        self.skill = slice(self.goal.stop, self.goal.stop + skill)
        self.width = self.skill.stop


@dataclass(frozen=True)
class Batch:
    """Transitions of up to n steps. `later` is after all of them, and `next_state` after the first."""

    state: Tensor
    next_state: Tensor
    later_state: Tensor
    goal: Tensor
    skill: Tensor
    future_state: Tensor
    """From later in the same episode, by `future_steps`."""
    future_steps: Tensor
    critic_obs: Tensor
    later_critic_obs: Tensor
    action: Tensor
    safety: Tensor
    steps: Tensor
    fell: Tensor


def check_fits(collect: CollectSettings, row_bytes: int) -> None:
    needed, usable = row_bytes * (collect.replay_size + collect.envs * (collect.episode_steps + 1)), usable_memory()
    if needed > 0.8 * usable:
        raise InputError(
            f"The replay and the running episodes need {needed / 1e9:,.1f} GB, and {usable / 1e9:.1f} GB are free. "
            "Lower collect.replay_size, or collect.envs × collect.episode_steps."
        )


class Replay:
    """The oldest rows are overwritten first, so every row that remains still has its episode's whole future."""

    def __init__(
        self, capacity: int, layout: Layout, rng: np.random.Generator, device: str = "cpu", recency: float = 1
    ) -> None:
        self.recency = recency
        self.capacity, self.layout, self.rng, self.device = capacity, layout, rng, device
        self.rows = np.zeros((capacity, layout.width), np.float32)
        self.written = 0

    def __len__(self) -> int:
        return min(self.written, self.capacity)

    def add(self, episode: np.ndarray, pictures: np.ndarray | None = None) -> None:
        """Store an episode's rows. Only a replay of pictures keeps the `pictures`, one for each row."""
        places = (self.written + np.arange(len(episode))) % self.capacity
        self.rows[places] = episode
        self.rows[places, self.layout.steps_left] = np.arange(len(episode))[::-1]
        self.written += len(episode)

    def pursued(self, goals: Tensor) -> Tensor:
        """The goals of the episodes under way, as the policy is to see them now."""
        return goals

    def arrays(self) -> dict[str, np.ndarray]:
        """What a checkpoint holds."""
        return {"replay": self.rows[: len(self)]}

    def restore(self, arrays: Mapping[str, np.ndarray], written: int) -> None:
        self.written = written
        self.rows[: len(self)] = arrays["replay"]

    def episodes(self, newest: int | None = None) -> list[np.ndarray]:
        """The positions on the floor in each stored episode, or in the `newest` rows, oldest first."""
        order = np.arange(self.written - min(len(self), newest or len(self)), self.written) % self.capacity
        ends = np.flatnonzero(self.rows[order, self.layout.steps_left] == 0)
        return np.split(position_of(self.rows)[order], ends + 1)[:-1]

    def thinned(self, stride: int) -> tuple[Tensor, np.ndarray]:
        """Every `stride`th state, oldest first, and whether the next of them is in the same episode."""
        order = np.arange(self.written - len(self), self.written, stride) % self.capacity
        return self._tensor(self.rows[order, self.layout.state]), self.rows[order, self.layout.steps_left] >= stride

    def _draw(self, count: int) -> np.ndarray:
        age = len(self) * self.rng.random(count) ** self.recency
        return (self.written - 1 - age.astype(int)) % self.capacity

    def _starts(self, count: int) -> np.ndarray:
        """Rows from which a step was taken. None of them is a fallen state."""
        index = self._draw(count)
        while (last := np.flatnonzero(self.rows[index, self.layout.steps_left] == 0)).size:
            index[last] = self._draw(last.size)
        return index

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self.device)

    def sample_states(self, count: int) -> Tensor:
        return self._tensor(self.rows[self._starts(count), self.layout.state])

    def sample_steps(self, count: int) -> tuple[Tensor, Tensor]:
        """States, and the states one step after them."""
        index, columns = self._starts(count), self.layout.state
        return self._tensor(self.rows[index, columns]), self._tensor(self.rows[(index + 1) % self.capacity, columns])

    def encoder_steps(self, batch: Batch, count: int, number: int) -> Iterator[tuple[Tensor, Tensor]]:
        """The batches of steps for φ's update `number`, in a round whose policies learn from `batch`."""
        yield batch.state[:count], batch.next_state[:count]

    def sample_sequences(self, count: int, length: int) -> tuple[Tensor, Tensor]:
        """Successive rows, length×count×columns, and which are real: past an episode's end, its last row repeats."""
        index, ahead = self._starts(count), np.arange(length)[:, None]
        left = self.rows[index, self.layout.steps_left].astype(int)
        return self._tensor(self.rows[(index + np.minimum(ahead, left)) % self.capacity]), self._tensor(ahead <= left)

    def sample(self, count: int, steps: int, future_share: float, random_share: float) -> Batch:
        """The explorer's rows pursued no goal, so those that are not given a random one get one from their future."""
        at = self.layout
        index = self._starts(count)
        now = self.rows[index]
        left = now[:, at.steps_left].astype(int)
        taken = np.minimum(left, steps)
        later = self.rows[(index + taken) % self.capacity, : at.goal.start]

        ends_fallen = self.rows[(index + left) % self.capacity, at.fallen].astype(int)
        last = left - ends_fallen  # a fallen state is never a goal
        draw, share = self.rng.random((2, count))
        ahead = np.minimum(1 + (draw * last).astype(int), last)
        future = (index + ahead) % self.capacity
        source = np.where(share < random_share, np.roll(index, 1), future)
        keep = (share >= random_share + future_share) & (now[:, at.exploring] == 0)
        goal = self.rows[source, at.state]
        goal[keep] = now[keep, at.goal]

        return Batch(
            state=self._tensor(now[:, at.state]),
            next_state=self._tensor(self.rows[(index + 1) % self.capacity, at.state]),
            later_state=self._tensor(later[:, at.state]),
            goal=self._tensor(goal),
            skill=self._tensor(now[:, at.skill]),
            future_state=self._tensor(self.rows[future, at.state]),
            future_steps=self._tensor(ahead.astype(np.float32)),
            critic_obs=self._tensor(now[:, at.critic_obs]),
            later_critic_obs=self._tensor(later[:, at.critic_obs]),
            action=self._tensor(np.ascontiguousarray(now[:, at.action])),
            safety=self._tensor(later[:, at.safety] - now[:, at.safety]),
            steps=self._tensor(taken.astype(np.float32)),
            fell=self._tensor(later[:, at.fallen]),
        )
