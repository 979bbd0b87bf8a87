"""A stand-in for physics, so that tests know exactly where a robot will be."""

import numpy as np

from tests.bundles import make_bundle
from tldr_robot.robot.frames import heading_quaternion, to_heading_frame
from tldr_robot.simulators.base import Simulator, State


def make_pointer(folder, **options):
    """A bundle whose first two joint targets are the goal it is given, and whose third is the speed limit."""
    return make_bundle(folder, target=0, gains={"goal": np.eye(2, 12), "max_speed": np.eye(1, 12, 2)}, **options)


class Glider(Simulator):
    """Slides toward where `make_pointer`'s policy points, at its speed limit. Over 6 kg, its trunk sinks."""

    def __init__(self, bundle):
        super().__init__(bundle.robot, 50, 0.02)
        self.start, self.heading, self.lean, self.blocked = (0.0, 0.0), 0.0, 0.0, False
        self.reset()

    def push(self, velocity):
        self.place = self.place + 0.1 * velocity

    def _restart(self, disturbance):
        self.place, self.velocity, self._steps = np.array(self.start), np.zeros(2), None

    def _advance(self, command, substeps):
        if self._steps is not None:  # not while settling
            pointed, limit = command.target[:2], command.target[2] * self._disturbance.motor_strength
            wanted = pointed * min(5, limit / max(np.hypot(*pointed), 1e-9)) * (not self.blocked)
            self.velocity = to_heading_frame(wanted, -self.heading)
            self.place = self.place + 0.02 * self.velocity

    def _state(self):
        w, _, _, z = heading_quaternion(self.heading)
        cos, sin, still = np.cos(self.lean / 2), np.sin(self.lean / 2), np.zeros(3)
        return State(
            position=np.array([*self.place, 0.27]),
            orientation=np.array([w * cos, w * sin, z * sin, z * cos]),
            velocity=np.array([*self.velocity, 0]),
            acceleration=still,
            angular_velocity=still,
            joint_position=self.robot.home_pose,
            joint_velocity=np.zeros(12),
            foot_force=np.zeros(4),
            trunk_on_floor=self._disturbance.payload > 6,
            leg_on_floor=False,
        )
