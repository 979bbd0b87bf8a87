"""Replays that keep each picture once, as bytes, and describe their states anew as the convolutions learn."""

import dataclasses
from collections.abc import Iterator, Mapping

import numpy as np
import torch
from torch import Tensor

from tldr_robot.learn.data.replay import Batch, Layout, Replay, check_fits
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.observations.pictures import STACK, PictureObservations

MIDDLE_ROWS = 256  # About this many rows are averaged to find the middle of the replay.


class PictureReplay(Replay):
    """A stored state names its own row. A goal whose row has been overwritten becomes the state that is there now."""

    def __init__(
        self,
        layout: Layout,
        rng: np.random.Generator,
        settings: MethodSettings,
        observations: PictureObservations,
        device: str,
    ) -> None:
        collect, shape = settings.collect, (observations.size, observations.size, 3)
        check_fits(collect, 4 * layout.width + 3 * observations.size**2)
        super().__init__(collect.replay_size, layout, rng, device, collect.recency)
        self.observations, self.settings = observations, settings
        self.pictures = np.zeros((self.capacity, *shape), np.uint8)

    def add(self, episode: np.ndarray, pictures: np.ndarray | None = None) -> None:
        assert pictures is not None
        places = (self.written + np.arange(len(episode))) % self.capacity
        self.observations.state_terms.select(episode, "replay_row")[:] = places[:, None]
        self.pictures[places] = pictures
        super().add(episode)

    def stacks(self, rows: np.ndarray) -> np.ndarray:
        """Each row's picture after those before it. The first picture of an episode stands in for earlier ones."""
        order = [rows]
        for _ in range(STACK - 1):
            before = (order[0] - 1) % self.capacity
            order.insert(0, np.where(self.rows[before, self.layout.steps_left] > 0, before, order[0]))
        return self.pictures[np.stack(order, axis=1)]

    def _rows_of(self, stored: Tensor) -> np.ndarray:
        return self.observations.state_terms.select(stored, "replay_row").flatten().long().cpu().numpy()

    def newest_pictures(self, stored: Tensor) -> Tensor:
        return self._tensor(self.pictures[self._rows_of(stored)])

    def look(self, stored: Tensor, learn: bool = False) -> Tensor:
        """The same states with the features that the convolutions give now. With `learn`, gradients reach them."""
        rows = self._rows_of(stored)
        with torch.set_grad_enabled(learn):
            return self.observations.complete(
                self._tensor(self.rows[rows, self.layout.state]), self._tensor(self.stacks(rows))
            )

    def pursued(self, goals: Tensor) -> Tensor:
        """Their features are computed afresh, because the convolutions learn during an episode."""
        return self.look(goals)

    def sample_states(self, count: int) -> Tensor:
        return torch.cat(
            [self.look(part) for part in super().sample_states(count).split(self.settings.collect.batch_size)]
        )

    def sample(self, count: int, steps: int, future_share: float, random_share: float) -> Batch:
        """The convolutions learn from the round's first batch, and `next_state` holds only that."""
        batch, size, observations = (
            super().sample(count, steps, future_share, random_share),
            self.settings.collect.batch_size,
            self.observations,
        )
        state = torch.cat([self.look(part, not number) for number, part in enumerate(batch.state.split(size))])
        next_state = self.look(batch.next_state[:size], learn=True)
        later = next_state.detach() if steps == 1 and count == size else self.look(batch.later_state)
        goal = (
            batch.goal
            if batch.skill.numel()
            else self.look(batch.goal, learn=observations.policy_conv_encoder is not None)
        )
        batch = dataclasses.replace(batch, state=state, next_state=next_state, later_state=later, goal=goal)
        return batch if observations.policy_input == "state" else self._seen(batch)

    def _seen(self, batch: Batch) -> Batch:
        """`batch`, with the features of its states in what the policies see."""
        see, memory_in = self.observations.actor_obs_in, self.observations.memory_in
        return dataclasses.replace(
            batch,
            critic_obs=see(batch.state, memory_in(batch.critic_obs)),
            later_critic_obs=see(batch.later_state, memory_in(batch.later_critic_obs)),
        )

    def arrays(self) -> dict[str, np.ndarray]:
        return {**super().arrays(), "pictures": self.pictures[: len(self)]}

    def restore(self, arrays: Mapping[str, np.ndarray], written: int) -> None:
        super().restore(arrays, written)
        self.pictures[: len(self)] = arrays["pictures"]


class FeatureReplay(PictureReplay):
    """It hands the policies stored features, so that their batches do not pay for the convolutions.

    Features go out of date within a few gradient steps. So φ's steps are saved up and taken together, and then every
    state is described again.
    """

    def _describe(self, rows: np.ndarray) -> None:
        at, size = self.layout, self.settings.pictures.batch_size
        for part in np.split(rows, range(size, len(rows), size)):
            self.rows[part, at.state] = self.look(self._tensor(self.rows[part, at.state])).cpu().numpy()
        goals = self._rows_of(torch.from_numpy(self.rows[rows, at.goal]))
        self.rows[rows, at.goal] = self.rows[goals, at.state]

    def add(self, episode: np.ndarray, pictures: np.ndarray | None = None) -> None:
        """φ may have learned while the episode was under way."""
        super().add(episode, pictures)
        self._describe(np.arange(self.written - len(episode), self.written) % self.capacity)

    def pursued(self, goals: Tensor) -> Tensor:
        """They are moved outward from the middle of the replay."""
        if not len(self):
            return goals
        at, middle = self.layout, self.rows[: len(self) : 1 + len(self) // MIDDLE_ROWS, self.layout.state].mean(0)
        stored = self._tensor(self.rows[self._rows_of(goals), at.state])
        return self.observations.move_beyond(stored, self._tensor(middle[None]), self.settings.pictures.beyond)

    def sample_states(self, count: int) -> Tensor:
        return Replay.sample_states(self, count)

    def encoder_steps(self, batch: Batch, count: int, number: int) -> Iterator[tuple[Tensor, Tensor]]:
        saved_up = self.settings.pictures.refresh or 1
        if number % saved_up:
            return
        for _ in range(saved_up):
            state, next_state = self.sample_steps(self.settings.pictures.batch_size)
            yield self.look(state, learn=True), self.look(next_state, learn=True)
        self._describe(np.arange(len(self)))
        for states in (batch.state, batch.next_state, batch.later_state, batch.goal):
            states.copy_(self.look(states))

    def sample(self, count: int, steps: int, future_share: float, random_share: float) -> Batch:
        batch = Replay.sample(self, count, steps, future_share, random_share)
        length, chance = torch.rand_like(batch.goal[:, :2]).split(1, dim=1)
        further = self.settings.pictures.beyond * length * (chance < self.settings.goal.beyond_share)
        goal = self.observations.move_beyond(batch.goal, batch.state, further)
        return self._seen(dataclasses.replace(batch, goal=goal))
