"""Benchmarks as the `fast` preset sees them: the body's own state, and the goal, in the body's frame.

One gait then serves every direction and distance. A described state is [position, body, frame], where `body` begins
with the velocity in the body's k axes, and `frame` is the 2×k matrix that takes a floor vector to those axes.
"""

from abc import abstractmethod

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.observations.base import BenchmarkObservations, rotation
from tldr_robot.observations.goals import bounded
from tldr_robot.observations.mirror import Swap, flip, join
from tldr_robot.observations.terms import POSITION, Term, Terms, position_of
from tldr_robot.robot.frames import QUATERNION_TO_MATRIX

NEAR, FAR = 0.3, 3.0  # metres
LIMIT = 8.0


class BodyObservations(BenchmarkObservations):
    goal_velocity_terms = Terms(Term("along", 1))
    scale: Tensor

    def __init__(self, observation_size: int, action_size: int, axes: int, scale: list[float], extent: float) -> None:
        """`scale` brings each element of `body` to about 1, and `extent` is how far the body may get, in metres."""
        super().__init__(observation_size, action_size)
        body = Term("velocity", axes), Term("pose", len(scale) - axes)
        frame = Term("world_x", axes), Term("world_y", axes)
        self.state_terms, self.actor_terms = Terms(POSITION, *body, *frame), Terms(*body, *frame, POSITION)
        self.goal_terms = Terms(Term("direction", axes), Term("distance", 1))
        self.encoded_size, self.world_size = Terms(POSITION, *body).size, Terms(*frame, POSITION).size
        self.extent = extent
        self.keep({"scale": scale})

    @abstractmethod
    def split(self, observation: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The position, the body before scaling, and the frame row by row."""

    def describe(self, raw_state: Tensor) -> Tensor:
        position, body, frame = self.split(raw_state)
        return torch.cat([position, (body * self.scale).clamp(-LIMIT, LIMIT), frame], dim=1)

    def actor_obs_from(self, inputs: dict[str, Tensor]) -> Tensor:
        parts = self.state_terms.split(self.describe(inputs["observation"]))
        return self.actor_terms.join(**parts | {"position": parts["position"] * (3 / self.extent)})

    def goal_obs_between(self, state: Tensor, goal_state: Tensor) -> Tensor:
        x, y = (position_of(goal_state) - position_of(state)).split(1, dim=1)
        select = self.state_terms.select
        return bounded(x * select(state, "world_x") + y * select(state, "world_y"), NEAR, FAR)

    def goal_velocity(self, goal_obs: Tensor, critic_obs: Tensor) -> Tensor:
        direction = self.goal_terms.select(goal_obs, "direction")
        return (direction * self.actor_terms.select(critic_obs, "velocity")).sum(1, keepdim=True)


class PuckObservations(BodyObservations):
    """(x, y, vx, vy)."""

    def __init__(self, top_speed: float, extent: float) -> None:
        super().__init__(4, 2, 2, [1 / top_speed] * 2, extent)

    def split(self, observation: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        return observation[:, :2], observation[:, 2:], 0 * observation + observation.new_tensor([1, 0, 0, 1])


class FreeObservations(BodyObservations):
    """qpos and qvel of a body on a free joint, with one actuator to each other joint."""

    to_axes: Tensor

    def __init__(self, joints: int, speed: float, joint_speed: float, extent: float) -> None:
        scale = [1 / speed] * 3 + [2] * 3 + [2] + [2] * joints + [0.4] * 3 + [1 / joint_speed] * joints
        super().__init__(13 + 2 * joints, joints, 3, scale, extent)
        self.keep({"to_axes": QUATERNION_TO_MATRIX})

    def split(self, observation: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        joints = self.action_size
        position, height, quaternion, angles, velocity, spins = observation.split([2, 1, 4, joints, 3, 3 + joints], 1)
        axes = rotation(quaternion, self.to_axes)
        body = [(axes * velocity.unsqueeze(2)).sum(1), axes[:, 2], height - 0.5, angles, spins]
        return position, torch.cat(body, dim=1), axes[:, :2].flatten(1)


class AntObservations(FreeObservations):
    """The ant is square: four turns, each with its mirror image, leave it as it was."""

    CORNERS = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
    ANKLE_SIGNS = np.array([1, -1, -1, 1])
    MOTORS = np.roll(np.arange(8), 2)
    """The joint that each drives."""

    def __init__(self, speed: float, joint_speed: float, extent: float) -> None:
        super().__init__(8, speed, joint_speed, extent)
        self.images = [self._image(axes, (x, y)) for axes in ((0, 1), (1, 0)) for x in (1, -1) for y in (1, -1)]

    def _image(self, axes: tuple[int, int], signs: tuple[int, int]) -> tuple[Swap, Swap]:
        hand = signs[0] * signs[1] * (1 if axes == (0, 1) else -1)
        vector = np.array([*axes, 2]), np.array([*signs, 1.0])
        spin = vector[0], hand * vector[1]
        legs = (self.CORNERS @ (self.CORNERS[:, axes] * signs).T).argmax(1)
        index = np.stack([2 * legs, 2 * legs + 1], axis=1).ravel()
        sign = np.stack([np.full(4, hand), self.ANKLE_SIGNS * self.ANKLE_SIGNS[legs]], axis=1).ravel()
        body = [vector, vector, flip(1), (index, sign), spin, (index, sign)]
        action = np.argsort(self.MOTORS)[index[self.MOTORS]], sign[self.MOTORS]
        return join([vector, flip(1), *body, vector, vector, flip(1, 1, 1)]), action


class CheetahObservations(BodyObservations):
    """x, z, pitch, six joints, and then their speeds."""

    def __init__(self, extent: float) -> None:
        super().__init__(18, 6, 1, [0.3, 1, 0.4] + [0.12] * 6 + [5, 2, 2] + [2] * 6, extent)

    def split(self, observation: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        x, z, pitch, angles, speeds = observation.split([1, 1, 1, 6, 9], dim=1)
        body = torch.cat([speeds, z, pitch.sin(), pitch.cos() - 1, angles], dim=1)
        return torch.cat([x, 0 * x], dim=1), body, torch.cat([0 * x + 1, 0 * x], dim=1)


class EscapeObservations(BodyObservations):
    """The observation has no heading. The origin in the body's frame, with the position, gives one."""

    def __init__(self, extent: float) -> None:
        own = [2] * 16 + [0.2] * 16 + [2] * 12
        super().__init__(104, 12, 2, [1] * 3 + [1] + [0.05] * 3 + [0.4] * 3 + [0.15] * 24 + own + [0.5] * 20, extent)

    def split(self, observation: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        own, sensors, origin, ranges, position, _ = observation.split([44, 34, 3, 20, 2, 1], dim=1)
        x, y = nn.functional.normalize(position, dim=1, eps=1e-3).unbind(1)
        ahead, left = nn.functional.normalize(-origin[:, :2], dim=1, eps=1e-3).unbind(1)
        cos, sin = x * ahead + y * left, y * ahead - x * left
        return position, torch.cat([sensors, own, ranges], dim=1), torch.stack([cos, -sin, sin, cos], dim=1)
