"""The paper's observations: the policies see the whole observation and the whole goal, as they are or normalised."""

from collections.abc import Sequence

import torch
from torch import Tensor

from tldr_robot.observations.base import BenchmarkObservations
from tldr_robot.observations.goals import bounded
from tldr_robot.observations.terms import POSITION, Term, Terms


class RawObservations(BenchmarkObservations):
    """A described state is the observation with its position first, and a zero for y if it has only an x."""

    order: Tensor
    used: Tensor
    mean: Tensor
    deviation: Tensor

    def __init__(self, observation_size: int, action_size: int, position: Sequence[int]) -> None:
        super().__init__(observation_size, action_size)
        order = [position[0], position[-1], *(i for i in range(observation_size) if i not in position)]
        self.state_terms = self.actor_terms = Terms(POSITION, Term("rest", len(order) - POSITION.size))
        self.goal_terms, self.encoded_size = Terms(self.state_terms.as_term("goal")), len(order)
        self.register_buffer("order", torch.tensor(order), persistent=False)
        self.keep({"used": [1, len(position) == 2, *[1] * (len(order) - 2)]})
        self.register_buffer("mean", torch.zeros(len(order)))
        self.register_buffer("deviation", torch.ones(len(order)))

    def normalise_by(self, states: Tensor) -> None:
        self.mean.copy_(states.mean(0))
        self.deviation.copy_(torch.where(states.std(0) > 1e-6, states.std(0), 1))

    def describe(self, raw_state: Tensor) -> Tensor:
        return raw_state.index_select(1, self.order) * self.used

    def encoded(self, state: Tensor) -> Tensor:
        return (state - self.mean) / self.deviation

    def goal_obs_between(self, state: Tensor, goal_state: Tensor) -> Tensor:
        return self.encoded(goal_state)

    def actor_obs_from(self, inputs: dict[str, Tensor]) -> Tensor:
        return self.encoded(self.describe(inputs["observation"]))


class RelativeObservations(RawObservations):
    """The goal is shown as a direction and a distance from the observation. No column is treated unlike another."""

    NEAR, FAR = 2.0, 30.0  # in units of `deviation`

    def __init__(self, observation_size: int, action_size: int, position: Sequence[int]) -> None:
        super().__init__(observation_size, action_size, position)
        self.goal_terms = Terms(self.state_terms.as_term("goal_direction"), Term("goal_distance", 1))

    def goal_obs_between(self, state: Tensor, goal_state: Tensor) -> Tensor:
        return bounded((goal_state - state) / self.deviation, self.NEAR, self.FAR)

    def actor_obs_from(self, inputs: dict[str, Tensor]) -> Tensor:
        """Large values are squashed, because a trained policy goes far beyond where random actions lead."""
        values = super().actor_obs_from(inputs)
        return values.sign() * values.abs().log1p()
