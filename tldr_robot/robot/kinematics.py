"""Where the feet are, and how they move with the joints. All legs are computed at once."""

from typing import NamedTuple

import numpy as np

from tldr_robot.robot.description import Body, Robot
from tldr_robot.robot.frames import rotation_matrix

_EYE = np.eye(3)
_SKEW = np.cross(_EYE[None], _EYE[:, None]).reshape(3, 9)


def skew(vector: np.ndarray) -> np.ndarray:
    """The matrix [v]× for which [v]×·u = v × u, over any leading axes."""
    return (vector @ _SKEW).reshape(*vector.shape, 3)


class Feet(NamedTuple):
    """The centres of the feet, in the trunk's frame."""

    position: np.ndarray
    """F×3."""
    jacobian: np.ndarray
    """F×3×J: times the joint speeds, each foot's velocity."""
    rotation: np.ndarray
    """F×3×3: the axes of the link that carries each foot."""


def _chain(robot: Robot, name: str) -> list[Body]:
    """The links from the trunk (left out) down to `name`."""
    body = next(body for body in robot.bodies if body.name == name)
    return [*_chain(robot, body.parent), body] if body.parent else []


class Kinematics:
    """Forward kinematics of any robot's legs. Shorter legs are padded with links that do nothing."""

    def __init__(self, robot: Robot) -> None:
        chains = [_chain(robot, name) for name in robot.feet]
        shape = (max(1, *map(len, chains)), len(chains))
        self.foot_radius = np.array([foot.radius for foot in robot.feet.values()])
        self._tip = np.array([[*foot.position, 1] for foot in robot.feet.values()])[..., None]
        self._axis = np.zeros((*shape, 3))
        self._joint = np.zeros((*shape, len(robot.joints)))  # one-hot: the joint that turns each link
        self._fixed = np.tile(np.eye(4), (*shape, 1, 1))
        for leg, chain in enumerate(chains):
            for depth, body in enumerate(chain):
                self._fixed[depth, leg, :3, :3] = rotation_matrix(np.array(body.orientation))
                self._fixed[depth, leg, :3, 3] = body.position
                if body.joint:
                    self._axis[depth, leg] = np.divide(body.joint.axis, np.linalg.norm(body.joint.axis))
                    self._joint[depth, leg, robot.joint_names.index(body.joint.name)] = 1
        turn = np.zeros((*shape, 4, 4))
        turn[..., :3, :3] = skew(self._axis)
        self._sine, self._versine = self._fixed @ turn, self._fixed @ turn @ turn  # Rodrigues' formula

    def positions(self, joint_position: np.ndarray) -> np.ndarray:
        """The feet's centres alone, …×F×3, for any leading axes."""
        return (self._links(joint_position)[..., -1, :, :, :] @ self._tip)[..., :3, 0]

    def feet(self, joint_position: np.ndarray) -> Feet:
        """The feet at one pose of J angles."""
        links = self._links(joint_position)
        position = (links[-1] @ self._tip)[:, :3, 0]
        axes = links[..., :3, :3] @ self._axis[..., None]
        sweep = skew(links[..., :3, 3] - position) @ axes
        joints = self._joint.transpose(1, 0, 2)
        return Feet(position, sweep[..., 0].transpose(1, 2, 0) @ joints, links[-1, :, :3, :3])

    def _links(self, joint_position: np.ndarray) -> np.ndarray:
        """Each link's transform to the trunk, …×depth×F×4×4."""
        angle = np.einsum("dfj,...j->...df", self._joint, joint_position)[..., None, None]
        links = self._fixed + np.sin(angle) * self._sine + (1 - np.cos(angle)) * self._versine
        for depth in range(1, len(self._fixed)):
            links[..., depth, :, :, :] = links[..., depth - 1, :, :, :] @ links[..., depth, :, :, :]
        return links
