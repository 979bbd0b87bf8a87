"""What turns a benchmark into a task from pixels: a stack of its last pictures, and a picture as its goal."""

from abc import abstractmethod

import numpy as np
import torch
from torch import Tensor

from tldr_robot.observations.base import ObservationModel
from tldr_robot.observations.pictures import STACK, PictureObservations
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import TaskSpec
from tldr_robot.tasks.base import Observation, Outcome, as_tensor
from tldr_robot.tasks.benchmarks.base import Benchmark
from tldr_robot.tasks.settings import TaskSettings


class Pictured(Benchmark):
    """Comes before the benchmark among a task's bases."""

    observations: PictureObservations
    picture_size = 64

    def __init__(
        self, spec: TaskSpec, settings: TaskSettings, safety: Safety, envs: int, rng: np.random.Generator, threads: int
    ) -> None:
        super().__init__(spec, settings, safety, envs, rng, threads)
        self.observations = PictureObservations(
            self.observations, self.picture_size, settings.pictures, settings.embedding_size
        )
        self.remember(self.observations.memory_size)
        self.stacks = np.zeros((envs, STACK, self.picture_size, self.picture_size, 3), np.uint8)
        self._drawn_goals, self._goal_stacks = np.zeros(0), self.stacks

    @abstractmethod
    def draw(self, observations: np.ndarray) -> np.ndarray:
        """A picture of each, N×size×size×3 bytes."""

    def reset(self, ids: np.ndarray) -> None:
        super().reset(ids)
        self.stacks[ids] = self.draw(self.start[ids])[:, None]

    def outcome(self) -> Outcome:
        outcome = super().outcome()  # type: ignore[safe-super]
        self.stacks = np.concatenate([self.stacks[:, 1:], self.draw(self.observation())[:, None]], axis=1)
        return outcome

    @torch.no_grad()
    def observe(self, learning: ObservationModel | None = None) -> Observation:
        assert isinstance(learning, PictureObservations)
        device = next(learning.buffers()).device
        true = as_tensor(self.observation()).to(device)
        state = learning.describe(torch.from_numpy(self.stacks).to(device), true)
        if learning.policy_input == "state":
            actor_obs = learning.plain.actor_obs_from({"observation": true})
        else:
            actor_obs = learning.actor_obs_in(state, as_tensor(self.memory).to(device))
        return Observation(state.cpu(), actor_obs.cpu(), self.privileged(), self.stacks[:, -1])

    def _ports(self, name: str, stacks: np.ndarray, states: np.ndarray) -> dict[str, Tensor]:
        ports = {key: port for key, port in self.observations.inputs.items() if key.endswith(name)}
        return {key: torch.tensor(stacks) if port.shape else as_tensor(states) for key, port in ports.items()}

    def _observed_inputs(self) -> dict[str, Tensor]:
        return self._ports("observation", self.stacks, self.observation())

    def raw_state(self) -> Tensor:
        return self.inputs()["observation"]

    def inputs_toward(self, goals: np.ndarray) -> dict[str, Tensor]:
        states = self.goal_input(goals).double().numpy()
        if not np.array_equal(states, self._drawn_goals):
            self._drawn_goals, self._goal_stacks = states, self.draw(states)[:, None].repeat(STACK, axis=1)
        return self.inputs() | self._ports("goal", self._goal_stacks, states)
