"""A puck on an open floor: the smallest task on which the whole method can be seen to work."""

import numpy as np
from torch import Tensor

from tldr_robot.tasks.base import Outcome, Task, as_tensor
from tldr_robot.views.raw import RawView

TOP_SPEED = 1.0  # m/s along each axis
RESPONSE = 0.5  # share of the gap to the commanded velocity that closes in a step


class PointTask(Task):
    """The observation is (x, y, vx, vy), and the action a commanded velocity."""

    control_hz = 10
    trial_distance = (1.0, 3.0)
    trial_steps = 60
    goal_range = 3.0

    def __init__(self, envs: int, rng: np.random.Generator) -> None:
        self.envs, self.rng = envs, rng
        self.view = RawView(observation_size=4, action_size=2)
        self.state = np.zeros((envs, 4))
        self.action = np.zeros((envs, 2))

    def reset(self, ids: np.ndarray) -> None:
        self.state[ids] = self.rng.uniform(-0.1, 0.1, (len(ids), 4))

    def inputs(self) -> dict[str, Tensor]:
        return {"observation": self.raw_state()}

    def goal_input(self, positions: np.ndarray) -> Tensor:
        return as_tensor(np.pad(positions, [(0, 0), (0, 2)]))

    def raw_state(self) -> Tensor:
        return as_tensor(self.state)

    def apply(self, outputs: tuple[Tensor, ...]) -> None:
        self.action = outputs[0].numpy()

    def simulate(self) -> None:
        self.state[:, 2:] += RESPONSE * (TOP_SPEED * self.action - self.state[:, 2:])
        self.state[:, :2] += self.state[:, 2:] / self.control_hz

    def outcome(self) -> Outcome:
        return Outcome(np.zeros((self.envs, 0)), np.zeros(self.envs, bool), ~np.isfinite(self.state.sum(1)))
