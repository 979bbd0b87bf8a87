"""The observation model: all that stands between a task's simulations and its networks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.bundle.manifest import Port
from tldr_robot.observations.goals import StateGoals
from tldr_robot.observations.mirror import Swap
from tldr_robot.observations.terms import Terms

Policy = Callable[[Tensor], Tensor]
GoalObs = Callable[[Tensor, Tensor], Tensor]
"""From a described state and a described goal, to what the goal policy is told of that goal."""


def rotation(quaternion: Tensor, to_axes: Tensor) -> Tensor:
    """The rotation matrix, B×3×3, given `QUATERNION_TO_MATRIX`. Its last row is the vertical in the body's frame."""
    products = (quaternion.unsqueeze(2) * quaternion.unsqueeze(1)).flatten(1)
    return (products @ to_axes / (quaternion * quaternion).sum(1, keepdim=True)).reshape(-1, 3, 3)


class ObservationModel(nn.Module, ABC):
    """Computes all that the networks see. Training calls its parts, and export traces `drive` and `describe`.

    | Network | Sees, in this order |
    |---|---|
    | φ | the `encoded` part of a described state |
    | The explorer | `actor_obs` |
    | The goal policy | `goal_obs`, `actor_obs` |
    | A critic | the same as its actor, then the task's privileged terms, then (for goals) `goal_velocity` |

    Every tensor has one row for each simulation.
    """

    state_terms: Terms
    """Of a described state. The first is always `POSITION`."""
    encoded_size: int
    """The number of columns that `encoded` returns."""
    actor_terms: Terms
    """Of `actor_obs`."""
    world_size: int = 0
    """This many of the last columns of `actor_obs` are the heading and position, which TLDR's goal policy skips."""
    goals: StateGoals = StateGoals()
    goal_terms: Terms
    """Of `goal_obs`."""
    goal_velocity_terms = Terms()
    action_size: int
    action_mirror: Swap | None = None
    """The mirror image of an action, if the body is symmetric."""
    inputs: dict[str, Port]
    """The inputs of the exported policy, in order."""
    outputs: dict[str, Port]
    raw_state: Port
    """The input of the exported encoder."""
    images: Sequence[tuple[Swap, Swap]] = ()
    """The critics' inputs and an action, as they look from each side from which the body is the same."""

    @property
    def state_size(self) -> int:
        return self.state_terms.size

    @property
    def actor_obs_size(self) -> int:
        return self.actor_terms.size

    @property
    def goal_obs_size(self) -> int:
        return self.goal_terms.size

    @abstractmethod
    def describe(self, raw_state: Tensor) -> Tensor:
        """The simulator's state as φ sees it."""

    @abstractmethod
    def goal_obs_between(self, state: Tensor, goal_state: Tensor) -> Tensor:
        """A goal as the policy sees it, from two described states."""

    @abstractmethod
    def goal_obs_from(self, inputs: dict[str, Tensor], goal_obs: GoalObs) -> Tensor:
        """The same, from the exported policy's inputs. If they hold both whole states, it is `goal_obs` of those."""

    @abstractmethod
    def actor_obs_from(self, inputs: dict[str, Tensor]) -> Tensor:
        """The other inputs as the policy sees them."""

    @abstractmethod
    def act(self, action: Tensor, actor_obs: Tensor) -> tuple[Tensor, ...]:
        """The `outputs` for an action in [−1, 1]."""

    @property
    def explorer_inputs(self) -> dict[str, Port]:
        return {name: port for name, port in self.inputs.items() if not name.startswith("goal")}

    @property
    def fixed_goal(self) -> Tensor | None:
        """A described state, 1×state_size, if every episode has that one as its goal."""
        return None

    def practised_goal(self, state: Tensor, goal: Tensor, actor_obs: Tensor) -> Tensor:
        """The described state that the policy is sent to in this step of an episode toward `goal`."""
        return goal

    def encoded(self, state: Tensor) -> Tensor:
        """The part of a described state that φ sees."""
        return state[..., : self.encoded_size]

    def goal_velocity(self, goal_obs: Tensor, critic_obs: Tensor) -> Tensor:
        """Products of the goal's direction and the body's velocity, which critics would be slow to learn.

        `critic_obs` is `actor_obs` followed by the task's privileged terms.
        """
        return goal_obs[:, :0]

    def drive(self, policy: Policy, inputs: dict[str, Tensor], goal_obs: GoalObs | None = None) -> tuple[Tensor, ...]:
        """One whole control step. With no `goal` among the inputs, `policy` is an explorer."""
        actor_obs = self.actor_obs_from(inputs)
        if "goal" not in inputs:
            return self.act(policy(actor_obs), actor_obs)
        return self.act(
            policy(torch.cat([self.goal_obs_from(inputs, goal_obs or self.goal_obs_between), actor_obs], dim=1)),
            actor_obs,
        )

    def keep(self, constants: dict[str, Any]) -> None:
        """Hold each as a float32 tensor that follows the module to its device, and is not saved."""
        for name, value in constants.items():
            self.register_buffer(name, torch.tensor(np.array(value), dtype=torch.float32), persistent=False)


class BenchmarkObservations(ObservationModel):
    """The observations of a task whose policy is given a whole observation, and another as its goal."""

    def __init__(self, observation_size: int, action_size: int) -> None:
        super().__init__()
        self.action_size = action_size
        self.raw_state = Port(size=observation_size, unit="as the task gives it")
        self.inputs = {"observation": self.raw_state, "goal": self.raw_state}
        self.outputs = {"action": Port(size=action_size, unit="from -1 to 1, across the range of each actuator")}

    def goal_obs_from(self, inputs: dict[str, Tensor], goal_obs: GoalObs) -> Tensor:
        return goal_obs(self.describe(inputs["observation"]), self.describe(inputs["goal"]))

    def act(self, action: Tensor, actor_obs: Tensor) -> tuple[Tensor, ...]:
        return (action,)
