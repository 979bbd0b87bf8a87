"""Getting up after a fall: the recovery policy, and how long and how often it may try."""

import math

import numpy as np

from tldr_robot.bundle.manifest import RECOVERY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError
from tldr_robot.robot.frames import tilt
from tldr_robot.robot.reading import Reading
from tldr_robot.runtime.controller import Controller

TRIES = 3
RIGHTING_SECONDS = 5.0
_UPRIGHT, _CALM, _CALM_SECONDS = math.radians(25), 2.0, 0.4  # The second is in rad/s.
_STILL_SECONDS, _STILL_TRUNK, _STILL_JOINT = 0.4, 0.06, 0.15  # The last two are the radians that it may move.


def _has_moved(before: Reading, now: Reading) -> bool:
    one, other = (reading.orientation / np.linalg.norm(reading.orientation) for reading in (before, now))
    turned = 2 * math.acos(min(1.0, abs(one @ other)))
    return turned > _STILL_TRUNK or np.abs(now.joint_position - before.joint_position).max() > _STILL_JOINT


class GetUp:
    """Runs `recovery.onnx`. It has `TRIES` tries, and gets them back whenever the robot reaches a goal."""

    def __init__(self, bundle: Bundle) -> None:
        if RECOVERY not in bundle.graphs:
            raise InputError(
                f"--get-up needs {RECOVERY}, and {bundle.path} has none. "
                "`pretrain` makes it in a run of the default length or longer."
            )
        self._controller, self._hz = Controller(bundle, graph=RECOVERY), bundle.manifest.control_hz
        self._controller.warm_up()
        self.tries = self._reached = self._calm_steps = 0
        self._anchor: Reading | None = None

    def tries_left(self, reached: int) -> int:
        """`reached` is how many goals the robot has reached so far."""
        if reached != self._reached:
            self._reached, self.tries = reached, 0
        return TRIES - self.tries

    def lies_still(self, reading: Reading) -> bool:
        """Call in each step of waiting. It compares angles, because the speeds' noise could make it wait for ever."""
        if self._anchor is None or _has_moved(self._anchor, reading):
            self._anchor = reading
        return reading.time - self._anchor.time >= _STILL_SECONDS

    def begin(self) -> None:
        """Begin a try."""
        self.tries, self._calm_steps, self._anchor = self.tries + 1, 0, None
        self._controller.reset()

    @property
    def righted(self) -> bool:
        """Whether the trunk has been upright and calm for a moment."""
        return self._calm_steps >= _CALM_SECONDS * self._hz

    def step(self, reading: Reading) -> np.ndarray:
        """The joint targets, for the manifest's `kp` and `kd`."""
        calm = tilt(reading.orientation) < _UPRIGHT and np.linalg.norm(reading.angular_velocity) < _CALM
        self._calm_steps = self._calm_steps + 1 if calm else 0
        return self._controller.respond(reading)
