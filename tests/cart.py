"""Stand-ins for a gait, which goes forward and turns but does neither quite as asked, and for a place's guide."""

import math

import numpy as np

from tests.glider import Glider
from tldr_robot import InputError
from tldr_robot.runtime.backend import Command


class Cart(Glider):
    """Driven by `make_pointer`'s policy. It responds unlike the shipped gait, so only feedback can steer it."""

    speed_gain, turn_gain, turn_bias, dithers = 0.8, 1.2, 0.1, False

    def _restart(self, disturbance):
        super()._restart(disturbance)
        self.speed = self.turn = 0.0
        self.trail = []

    def _advance(self, command, substeps):
        if self._steps is None:
            return
        ahead, left, limit = command.target[:3]
        metres, bearing = math.hypot(ahead, left), math.atan2(left, ahead)
        walks = metres > 0.1 and not self.blocked and not (self.dithers and abs(bearing) > 2.9)
        speed = self.speed_gain * limit * (0.7 + 0.3 * min(metres, 1))
        self.speed += 0.15 * (walks * speed - self.speed)
        self.turn += 0.15 * (walks * (np.clip(self.turn_gain * bearing, -1.5, 1.5) + self.turn_bias) - self.turn)
        self.heading += 0.02 * self.turn
        self.velocity = self.speed * np.array([math.cos(self.heading), math.sin(self.heading)])
        self.place = self.place + 0.02 * self.velocity
        self.trail.append(self.place)


class Corners:
    """Leads by way of `corners`. The floor ends at y = `north`."""

    def __init__(self, *corners, share=1.0, north=9.0):
        self.corners, self.share, self.north, self.route = list(corners), share, north, None

    def steer(self, pose, goal, max_speed):
        position = pose[:2]
        if self.corners and math.dist(position, self.corners[0]) < 0.2:
            self.corners.pop(0)
        self.route = np.array([position, *self.corners, goal])
        return self.route[1], self.share * max_speed, np.hypot(*np.diff(self.route, axis=0).T).sum()

    def check_goal(self, goal):
        if not self.contains(goal):
            raise InputError("That is in a wall.")

    def check_journey(self, start, goals):
        for goal in goals:
            self.check_goal(goal)
        return np.hypot(*np.diff([start, *self.corners, *goals], axis=0).T).sum()

    def contains(self, position):
        return position[1] < self.north

    def is_clear(self, points):
        return points[:, 1].max() < self.north


def walk(navigator, backend, seconds, until=lambda: False):
    """The targets that were sent. `until` is called before each step."""
    manifest, targets = navigator.controller.bundle.manifest, []
    while len(targets) < 50 * seconds and not until():
        targets.append(navigator.step(backend.read()))
        backend.send(Command(targets[-1], np.array(manifest.kp), np.array(manifest.kd)))
    return np.array(targets)
