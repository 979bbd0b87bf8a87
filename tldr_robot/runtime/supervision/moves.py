"""The fixed commands of a run, and the ramps between them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.runtime.backend import Command
from tldr_robot.runtime.supervision.phases import Phase

HOLD_SECONDS = 5.0
"""How long `run --stand` holds the standing pose."""
_NEARLY_STANDING = 0.7  # Legs within this many radians of the standing pose need not fold before they stand.


def ramp(hz: float, start: Command, *stages: tuple[float, Command]) -> Iterator[Command]:
    """One command for each control step, through `stages` of (seconds, where to end up).

    Targets and gains both ease in and out. It counts steps, not time, so a late step never jumps.
    """
    for seconds, end in stages:
        steps = max(1, round(seconds * hz))
        for step in range(1, steps + 1):
            part = (step / steps) ** 2 * (3 - 2 * step / steps)
            yield Command(
                target=(1 - part) * start.target + part * end.target,
                kp=(1 - part) * start.kp + part * end.kp,
                kd=(1 - part) * start.kd + part * end.kd,
            )
        start = end


class Moves:
    """`walk` is the standing pose at the policy's gains, and `stand` is the same pose at the stiffer gains of ramps."""

    def __init__(self, bundle: Bundle) -> None:
        manifest, robot = bundle.manifest, bundle.robot
        home, ones = np.array(manifest.default_pose), np.ones(len(robot.joints))
        self.walk = Command(home, np.array(manifest.kp), np.array(manifest.kd))
        self.stand = Command(home, robot.control.stand_kp * ones, robot.control.stand_kd * ones)
        self.folded = replace(self.stand, target=robot.rest_pose)
        self.damp = Command(0 * ones, 0 * ones, self.stand.kd)
        self.softening = float(self.walk.kp.mean() / robot.control.stand_kp)
        self._hz = manifest.control_hz

    def opening(self, phase: Phase, last: Command) -> Iterator[Command]:
        """The ramp with which `phase` begins, from the `last` command. Most phases have none."""
        crouched = np.abs(last.target - self.stand.target).max() > _NEARLY_STANDING
        stages = {
            Phase.STANDING_UP: [(0.3, replace(self.stand, target=last.target)), (0.7, self.folded), (1.5, self.stand)],
            Phase.RISING: [(1.0, self.folded), (1.5, self.stand)] if crouched else [(0.8, self.stand)],
            Phase.HOLDING: [(0.4, self.stand), (HOLD_SECONDS - 0.4, self.stand)],
            Phase.STANDING: [(0.4, self.walk), (0.2, self.walk)],
            Phase.SINKING: [(1.6, self.folded), (0.4, replace(self.folded, kp=self.damp.kp))],
            Phase.CALIBRATING: [(0.5, replace(self.walk, target=last.target)), (2.5, self.walk)],
            Phase.RELEASING: [(1.0, replace(self.damp, target=last.target))],
        }
        return ramp(self._hz, last, *stages.get(phase, []))
