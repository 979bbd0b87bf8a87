"""A task: many simulations of one world, stepped together, with no reward for progress."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from tldr_robot.observations.base import ObservationModel
from tldr_robot.observations.mirror import Swap
from tldr_robot.observations.terms import Terms
from tldr_robot.tasks.coverage import Coverage


@dataclass(frozen=True)
class Observation:
    """One row per simulation, float32, on the CPU."""

    state: Tensor
    """The described state, for φ."""
    actor_obs: Tensor
    """For the actors."""
    privileged: Tensor
    """For the critics only."""
    picture: np.ndarray
    """What the camera shows now, as bytes. It has no columns if the task has no camera."""


@dataclass(frozen=True)
class Outcome:
    """What a step did to each simulation."""

    safety: np.ndarray
    """N×terms, weighted."""
    fell: np.ndarray
    diverged: np.ndarray
    """The physics blew up. The state means nothing, and the simulation must be reset."""
    truncated: np.ndarray | bool = False
    """A time limit of the task's own has ended the episode. Unlike after a fall, its value is bootstrapped."""
    surprised: np.ndarray | bool = False
    """Something that no action brought about has happened, such as a push. PPO credits no earlier action with it."""


class Task(ABC):
    """A step is `apply`, `simulate`, `outcome`. Only `simulate` is slow."""

    observations: ObservationModel
    envs: int
    rng: np.random.Generator
    control_hz: float
    privileged_terms = Terms()
    """What only the critics see."""
    safety_names: tuple[str, ...] = ()
    fall_value: float | None = None
    """If not None, a fall ends the episode with this value."""
    validation_distance: tuple[float, float]
    """How far away the goals are on which the best policy is chosen."""
    validation_steps: int
    validation_count = 32
    reach = 0.5

    @property
    def mirror(self) -> tuple[Swap, Swap] | None:
        """The mirror images of the goal critics' inputs and of an action, if the body is symmetric."""
        model = self.observations
        if model.action_mirror is None:
            return None
        inputs = (model.goal_terms + model.actor_terms + self.privileged_terms + model.goal_velocity_terms).mirror
        return inputs and (inputs, model.action_mirror)

    @abstractmethod
    def reset(self, ids: np.ndarray) -> None:
        """Start new episodes in the simulations `ids`."""

    @abstractmethod
    def inputs(self) -> dict[str, Tensor]:
        """What the exported policy would be given now, but for `goal`."""

    @abstractmethod
    def goal_input(self, positions: np.ndarray) -> Tensor:
        """What it would be given now as `goal`, to go to `positions` on the floor."""

    @abstractmethod
    def raw_state(self) -> Tensor:
        """What the exported encoder would be given now."""

    @abstractmethod
    def positions(self) -> np.ndarray:
        """Where each body is on the floor, N×2."""

    @abstractmethod
    def apply(self, outputs: tuple[Tensor, ...]) -> None:
        """Take the policy's outputs, as the observation model names them."""

    @abstractmethod
    def simulate(self) -> None:
        """Advance one control step."""

    @abstractmethod
    def outcome(self) -> Outcome:
        """What the last `simulate` led to."""

    def set_out(self, ids: np.ndarray, goals: np.ndarray) -> None:  # noqa: B027
        """Be told where on the floor the goals of these new training episodes are."""

    def validation_goals(self) -> np.ndarray:
        """One for each simulation: evenly spread in direction, alternately near and far, and none of them `eval`'s."""
        number = np.arange(self.envs)
        return np.interp(number * 0.618 % 1, [0, 1], self.validation_distance)[:, None] * circle(self.envs, turn=0.5)

    def begin_validation(self) -> None:  # noqa: B027
        """Make a newly built task the same test for any policy, however far its training has come."""

    def progress(self) -> dict[str, np.ndarray]:
        """The task's own arrays that a checkpoint keeps, and that are filled in place when it is loaded."""
        return {}

    def gauges(self) -> dict[str, float]:
        """Figures to log."""
        return {}

    def inputs_toward(self, goals: np.ndarray) -> dict[str, Tensor]:
        """All that the exported policy would be given now."""
        return {**self.inputs(), "goal": self.goal_input(goals)}

    def gaps(self, goals: np.ndarray) -> np.ndarray:
        """How far each simulation is from its goal."""
        return np.linalg.norm(self.positions() - goals, axis=1)

    def coverage(self) -> Coverage:
        return Coverage()

    def remember(self, size: int) -> None:  # noqa: B027
        """Carry a recurrent policy's `memory` from step to step. A legged robot does so already."""

    def privileged(self) -> Tensor:
        return torch.zeros(self.envs, 0)

    def observe(self, learning: ObservationModel | None = None) -> Observation:
        """`learning` is the method's copy of `observations`, which differs only where it has networks of its own."""
        state, actor_obs = self.observations.describe(self.raw_state()), self.observations.actor_obs_from(self.inputs())
        return Observation(state, actor_obs, self.privileged(), np.zeros((self.envs, 0), np.uint8))

    def step(self, outputs: tuple[Tensor, ...]) -> Outcome:
        self.apply(outputs)
        self.simulate()
        return self.outcome()


def circle(count: int, turn: float = 0) -> np.ndarray:
    """Points evenly round the unit circle, turned by a share `turn` of their spacing."""
    angle = 2 * np.pi * (np.arange(count) + turn) / count
    return np.stack([np.cos(angle), np.sin(angle)], axis=1)


def as_tensor(array: np.ndarray) -> Tensor:
    """A float32 copy."""
    return torch.from_numpy(array.astype(np.float32))
