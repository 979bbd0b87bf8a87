"""Where the goal policy is pointed, when that is not simply at its goal."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from tldr_robot.learn.encoder import distance
from tldr_robot.observations.terms import position_of, with_position

PROBES = [[1.0, 0.0], [-0.5, 0.866], [-0.5, -0.866]]  # metres; smaller ones would magnify float32's rounding
IN_SIGHT, ARRIVED, HEADING_METRES = 3.0, 1.0, 8.0  # metres
FLAT = 1.0  # steps; a lesser slope says little of the way


def move_beyond(goal: Tensor, start: Tensor | float, metres: Tensor) -> Tensor:
    """`goal` with its position moved `metres` further from the position `start`."""
    return with_position(goal, position_of(goal) + metres * nn.functional.normalize(position_of(goal) - start, dim=1))


def downhill(encoder: Callable[[Tensor], Tensor], state: Tensor, goal: Tensor) -> Tensor:
    """`goal`, swung round `state` to the direction in which ‖φ(s) − φ(g)‖ falls fastest, unless it is in sight."""
    position, target, probes = position_of(state), encoder(goal), state.new_tensor(PROBES)
    around = torch.stack(
        [distance(encoder(with_position(state, position + probe)), target) for probe in probes.unbind()], 1
    )
    slope, metres = -around @ probes, distance(position, position_of(goal)).unsqueeze(1)
    steepness = torch.linalg.vector_norm(slope, dim=1, keepdim=True)
    swung = with_position(goal, position + metres * slope / steepness.clamp(min=FLAT))
    return torch.where((metres > IN_SIGHT) & (steepness > FLAT), swung, goal)


class RandomHeadings:
    """Once an episode has reached its goal, sends it on in random directions, each for about `steps`."""

    def __init__(self, envs: int, steps: int, device: str) -> None:
        self.steps, self.arrived = steps, torch.zeros(envs, 1, dtype=torch.bool, device=device)
        self.heading = torch.zeros(envs, 2, device=device)

    def redirect(self, state: Tensor, goal: Tensor, waypoint: Tensor, time: Tensor) -> Tensor:
        keep = self.arrived & (torch.rand(len(state), 1, device=state.device) * self.steps > 1)
        self.heading = torch.where(keep, self.heading, nn.functional.normalize(torch.randn_like(self.heading), dim=1))
        self.arrived = (
            self.arrived & (time > 0)[:, None] | (distance(position_of(state), position_of(goal)) < ARRIVED)[:, None]
        )
        return torch.where(
            self.arrived, with_position(state, position_of(state) + HEADING_METRES * self.heading), waypoint
        )
