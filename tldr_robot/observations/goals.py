"""The goal spaces. In training every goal is a described state, and a goal space says which part of it counts."""

import torch
from torch import Tensor, nn

from tldr_robot.bundle.manifest import Port
from tldr_robot.observations.terms import Term, Terms, position_of, with_position

Inputs = dict[str, Tensor]


def bounded(offset: Tensor, near: float, far: float) -> Tensor:
    """A direction that fades out within `near` metres, and a distance that saturates beyond `far`."""
    offset = offset.clamp(-1e18, 1e18)  # The squares must stay finite.
    distance = torch.linalg.vector_norm(offset, dim=1, keepdim=True)
    return 2 * torch.cat([offset / (distance + near), torch.tanh(distance / far)], dim=1)


class StateGoals:
    """The paper's goals, which are whole states."""

    def further(self, goal: Tensor, start: Tensor | float, metres: Tensor) -> Tensor:
        """`goal` with its position moved `metres` further from the position `start`."""
        position = position_of(goal)
        return with_position(goal, position + metres * nn.functional.normalize(position - start, dim=1))


class PointGoals(StateGoals):
    """A legged robot's goals as points on the floor. It is given them in the frame of its heading."""

    NEAR, FAR, ARRIVED = 0.15, 1.5, 0.1  # metres
    terms = Terms(Term.signed("goal_direction", 1, -1), Term.signed("goal_distance", 1))
    velocity_terms = Terms(Term.signed("along", 1), Term.signed("across", -1), Term.signed("turning", 1))

    def __init__(self, state_terms: Terms) -> None:
        self.state_terms = state_terms
        self.ports = {"goal": Port(size=2, unit="m from the robot, x along its heading and y to its left")}

    def relative(self, state: Tensor, goal: Tensor) -> Inputs:
        """What the exported policy would be given at `ports`, from two described states."""
        cos, sin = self.state_terms.select(state, "heading").unbind(1)
        x, y = (position_of(goal) - position_of(state)).unbind(1)
        return {"goal": torch.stack([cos * x + sin * y, cos * y - sin * x], dim=1)}

    def observe(self, inputs: Inputs) -> Tensor:
        """The `terms`, which are all that a network sees of the goal."""
        return bounded(inputs["goal"], self.NEAR, self.FAR)

    def next_goal(self, inputs: Inputs) -> Inputs:
        """What the policy pursues on its way to the goal."""
        return inputs

    def arrived(self, inputs: Inputs, standing: Tensor) -> Tensor:
        """Whether the robot is there, given whether it is `standing` already. Both are B×1."""
        return torch.linalg.vector_norm(inputs["goal"], dim=1, keepdim=True) <= self.ARRIVED

    def velocity(self, goal_obs: Tensor, linear: Tensor, angular: Tensor) -> Tensor:
        """The `velocity_terms`, from the trunk's velocities in its own frame."""
        (ahead, left, _), (x, y) = linear.unbind(1), self.terms.select(goal_obs, "goal_direction").unbind(1)
        return torch.stack([x * ahead + y * left, x * left - y * ahead, y * angular[:, 2]], dim=1)
