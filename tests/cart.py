"""A stand-in for a gait: it goes only forward, turns toward its goal, and does neither quite as asked."""

import math

import numpy as np

from tests.glider import Glider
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


def walk(navigator, backend, seconds, until=lambda: False):
    """The targets that were sent. `until` is called before each step."""
    manifest, targets = navigator.controller.bundle.manifest, []
    while len(targets) < 50 * seconds and not until():
        targets.append(navigator.step(backend.read()))
        backend.send(Command(targets[-1], np.array(manifest.kp), np.array(manifest.kd)))
    return np.array(targets)
