"""Where the goal policy is pointed in a maze, where the straight line to a goal is of no use."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from tldr_robot.learn.encoder import distance

PROBE = 0.3  # metres
ARRIVED, DASH = 1.0, 8.0  # metres


def placed(state: Tensor, position: Tensor) -> Tensor:
    return torch.cat([position, state[:, 2:]], dim=1)


def downhill(encoder: Callable[[Tensor], Tensor], state: Tensor, goal: Tensor) -> Tensor:
    """`goal`, swung round `state` to the direction in which ‖φ(s) − φ(g)‖ falls fastest."""
    position, target = state[:, :2], encoder(goal)
    here, east, north = (
        distance(encoder(placed(state, position + position.new_tensor(probe))), target)
        for probe in ([0, 0], [PROBE, 0], [0, PROBE])
    )
    direction = nn.functional.normalize(torch.stack([here - east, here - north], dim=1), dim=1, eps=1e-6)
    metres = distance(position, goal[:, :2]).unsqueeze(1)
    return torch.where(metres > ARRIVED, placed(goal, position + metres * direction), goal)


class Dashes:
    """Once an episode has reached its goal, sends it on in random directions, each for about `steps`."""

    def __init__(self, envs: int, steps: int, device: str) -> None:
        self.steps, self.arrived = steps, torch.zeros(envs, 1, dtype=torch.bool, device=device)
        self.heading = torch.zeros(envs, 2, device=device)

    def redirect(self, state: Tensor, goal: Tensor, waypoint: Tensor, time: Tensor) -> Tensor:
        keep = self.arrived & (torch.rand_like(state[:, :1]) * self.steps > 1)
        self.heading = torch.where(keep, self.heading, nn.functional.normalize(torch.randn_like(self.heading), dim=1))
        self.arrived = self.arrived & (time > 0)[:, None] | (distance(state[:, :2], goal[:, :2]) < ARRIVED)[:, None]
        return torch.where(self.arrived, placed(state, state[:, :2] + DASH * self.heading), waypoint)
