"""Where the goal policy is pointed, when that is not simply at its goal."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from tldr_robot.learn.encoder import distance
from tldr_robot.learn.extensions.base import Aim, Extension
from tldr_robot.observations.terms import position_of, with_position

PROBES = [[1.0, 0.0], [-0.5, 0.866], [-0.5, -0.866]]  # metres; smaller ones would magnify float32's rounding
IN_SIGHT, ARRIVED, HEADING_METRES = 3.0, 1.0, 8.0  # metres
FLAT = 1.0  # steps; a lesser slope says little of the way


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


class Downhill(Extension):
    """The policy is shown the way that `encoder` points, and not the straight line."""

    def __init__(self, encoder: Callable[[Tensor], Tensor]) -> None:
        super().__init__()
        self.encoder = encoder

    def pursue(self, aim: Aim, state: Tensor, actor_obs: Tensor, time: Tensor) -> Aim:
        return aim._replace(shown=self.show(state, aim.shown))

    @torch.no_grad()
    def show(self, state: Tensor, goal: Tensor) -> Tensor:
        return downhill(self.encoder, state, goal)


class Dashes(Extension):
    """Once an episode has reached its goal, sends it on in random directions, each for about `steps`."""

    def __init__(self, envs: int, steps: int, device: str) -> None:
        super().__init__()
        self.steps, self.arrived = steps, torch.zeros(envs, 1, dtype=torch.bool, device=device)
        self.heading = torch.zeros(envs, 2, device=device)

    def pursue(self, aim: Aim, state: Tensor, actor_obs: Tensor, time: Tensor) -> Aim:
        keep = self.arrived & (torch.rand(len(state), 1, device=state.device) * self.steps > 1)
        self.heading = torch.where(keep, self.heading, nn.functional.normalize(torch.randn_like(self.heading), dim=1))
        near = distance(position_of(state), position_of(aim.final)) < ARRIVED
        self.arrived = self.arrived & (time > 0)[:, None] | near[:, None]
        dash = with_position(state, position_of(state) + HEADING_METRES * self.heading)
        return Aim(aim.final, torch.where(self.arrived, dash, aim.rewarded), torch.where(self.arrived, dash, aim.shown))
