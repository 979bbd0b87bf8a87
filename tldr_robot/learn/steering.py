"""Where the goal policy is pointed in a maze, where the straight line to a goal is of no use."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from tldr_robot.learn.encoder import distance

PROBES = [[1.0, 0.0], [-0.5, 0.866], [-0.5, -0.866]]  # metres; smaller ones would magnify float32's rounding
IN_SIGHT, ARRIVED, DASH = 3.0, 1.0, 8.0  # metres
FLAT = 1.0  # steps; a lesser slope says little of the way


def placed(state: Tensor, position: Tensor) -> Tensor:
    return torch.cat([position, state[:, 2:]], dim=1)


def downhill(encoder: Callable[[Tensor], Tensor], state: Tensor, goal: Tensor) -> Tensor:
    """`goal`, swung round `state` to the direction in which ‖φ(s) − φ(g)‖ falls fastest, unless it is in sight."""
    position, target, probes = state[:, :2], encoder(goal), state.new_tensor(PROBES)
    around = torch.stack([distance(encoder(placed(state, position + probe)), target) for probe in probes.unbind()], 1)
    slope, metres = -around @ probes, distance(position, goal[:, :2]).unsqueeze(1)
    steepness = torch.linalg.vector_norm(slope, dim=1, keepdim=True)
    swung = placed(goal, position + metres * slope / steepness.clamp(min=FLAT))
    return torch.where((metres > IN_SIGHT) & (steepness > FLAT), swung, goal)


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
