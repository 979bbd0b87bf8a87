"""The goal space of poses, and the next pose on the way to one."""

import torch
from torch import Tensor

from tldr_robot.bundle.manifest import Port
from tldr_robot.navigation.pose import NEAR_AHEAD, NEAR_ASIDE, PARKED
from tldr_robot.observations.goals import Inputs, PointGoals
from tldr_robot.observations.terms import Term, Terms, position_of


def angle_of(vector: Tensor) -> Tensor:
    """B×1, of vectors B×2. It is zero for a vector of zeros, for which ONNX's arctangent alone has no value."""
    return torch.atan2(vector[:, 1:] + 1e-12, vector[:, :1] + 1e-6)


def unit(angle: Tensor) -> Tensor:
    """The cosine and sine, B×2, of angles B×1."""
    return torch.cat([angle.cos(), angle.sin()], dim=1)


def turned(vector: Tensor, by: Tensor) -> Tensor:
    """Vectors, B×2, turned by the angles whose cosine and sine are `by`."""
    (x, y), (cos, sin) = vector.unbind(1), by.unbind(1)
    return torch.stack([cos * x - sin * y, sin * x + cos * y], dim=1)


class PoseGoals(PointGoals):
    """Points with a heading, which may be left free.

    Far from a goal its heading hardly changes the distance in φ, and near a half turn no small turn does. So the
    policy pursues a next pose, which is only a short way on and faces the goal until that is near.
    """

    NEAR = 0.08  # metres
    ARRIVED = PARKED / 2  # metres, and radians
    STRIDE, LEAST_STRIDE = 1.5, 0.15  # Metres to the next pose, if a far goal lies ahead, and if it lies behind.
    TURN = 1.2  # The most radians to the next pose.
    terms = PointGoals.terms + Terms(Term.signed("goal_turn", -1, -1, 1))
    velocity_terms = PointGoals.velocity_terms + Terms(Term.signed("aligning", 1))

    def __init__(self, state_terms: Terms) -> None:
        super().__init__(state_terms)
        self.ports["goal_heading"] = Port(size=2, unit="cosine and sine of the turn to the goal's heading, or zeros")

    def pose_of(self, state: Tensor) -> Tensor:
        """The trunk's x and y, and the cosine and sine of its heading, B×4, in described states."""
        select = self.state_terms.select
        return torch.cat([position_of(state) - select(state, "shift"), select(state, "heading")], dim=1)

    def between(self, pose: Tensor, goal: Tensor) -> Inputs:
        """`relative`, for two poses. Zeros for the heading of `goal` leave it free."""
        back = pose[:, 2:] * pose.new_tensor([1, -1])
        return {"goal": turned(goal[:, :2] - pose[:, :2], back), "goal_heading": turned(goal[:, 2:], back)}

    def relative(self, state: Tensor, goal: Tensor) -> Inputs:
        return self.between(self.pose_of(state), self.pose_of(goal))

    def next_goal(self, inputs: Inputs) -> Inputs:
        offset = inputs["goal"].clamp(-1e18, 1e18)
        distance, bearing = torch.linalg.vector_norm(offset, dim=1, keepdim=True), angle_of(offset)
        far = distance > NEAR_AHEAD + (NEAR_ASIDE - NEAR_AHEAD) * (bearing.abs() / self.TURN).clamp(max=1)
        stride = self.LEAST_STRIDE + (self.STRIDE - self.LEAST_STRIDE) * bearing.cos().clamp(min=0) ** 2
        turn = torch.where(far, bearing, angle_of(inputs["goal_heading"])).clamp(-self.TURN, self.TURN)
        shortened = offset * stride / torch.maximum(distance, stride)
        return {"goal": torch.where(far, shortened, offset), "goal_heading": unit(turn)}

    def observe(self, inputs: Inputs) -> Tensor:
        turn = angle_of(inputs["goal_heading"])
        return torch.cat([super().observe(inputs), 1.5 * turn, 2 * turn / (turn.abs() + 0.15), turn.abs()], dim=1)

    def within(self, inputs: Inputs, factor: Tensor | float) -> Tensor:
        """Whether the errors are at most `factor` times those of arriving, B×1."""
        near = torch.linalg.vector_norm(inputs["goal"], dim=1, keepdim=True) <= factor * self.ARRIVED
        return near & (angle_of(inputs["goal_heading"]).abs() <= factor * self.ARRIVED)

    def arrived(self, inputs: Inputs, standing: Tensor) -> Tensor:
        return self.within(inputs, torch.where(standing, PARKED / self.ARRIVED, 1.0))

    def velocity(self, goal_obs: Tensor, linear: Tensor, angular: Tensor) -> Tensor:
        aligning = self.terms.select(goal_obs, "goal_turn")[:, 1:2] * angular[:, 2:] / 2
        return torch.cat([super().velocity(goal_obs, linear, angular), aligning], dim=1)
