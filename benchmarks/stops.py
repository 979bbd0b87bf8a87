"""Which way of stopping is gentlest after a motor protects itself, and what to send during a gap in the states.

    python benchmarks/stops.py [BUNDLE] [--moments 4] [--only motor|policy|gap]

The emulator's body walks under the policy with 10 ms from a state to its command. At each of several moments, at
0.5 m/s, at the bundle's speed limit and standing still, the run is copied, and each copy gets one fault and one
response. It does not run in real time, so a busy computer does not change the result.
"""

import argparse
import copy
import itertools
import math
from pathlib import Path

import numpy as np

from tldr_robot import Controller, paths
from tldr_robot.emulator.body import Body
from tldr_robot.hardware.messages import MotorCommand
from tldr_robot.robot.frames import heading, tilt, to_heading_frame
from tldr_robot.runtime.backend import Command
from tldr_robot.runtime.supervision.moves import ramp

DELAY = 0.01
WATCHED, WATCHED_IF_BRAKING = 1.6, 4.0  # Seconds for which a response is followed.
BRAKING = 2.0  # The supervisor waits until the robot is at rest, which takes the shipped policies about this long.


class Walk:
    """A robot under its policy. `copy` branches the run."""

    def __init__(self, controller, speed):
        self.controller, self.speed, self.robot = controller, speed, controller.bundle.robot
        manifest = controller.bundle.manifest
        self.hz, self.body = manifest.control_hz, Body(self.robot, "standing")
        self.command = Command(*map(np.array, (manifest.default_pose, manifest.kp, manifest.kd)))
        self.goal = np.array([20.0, 5.0]) if speed else None
        self.tilt = self.drop = 0.0
        controller.reset()

    def copy(self):
        other = copy.copy(self)
        other.body, other.controller = copy.deepcopy(self.body), copy.copy(self.controller)
        other.tilt = other.drop = 0.0
        return other

    def sense(self, stop=False):
        qpos, qvel = self.body.data.qpos.copy(), self.body.data.qvel.copy()
        ahead = (0, 0) if stop or self.goal is None else to_heading_frame(self.goal - qpos[:2], heading(qpos[3:7]))
        joints = {"joint_position": qpos[7:], "joint_velocity": qvel[6:]}
        limit = self.speed if self.speed and math.isfinite(self.speed) else None
        return {"orientation": qpos[3:7], "angular_velocity": qvel[3:6], "goal": ahead, "max_speed": limit} | joints

    def policy(self, sensed):
        return Command(self.controller.step(**sensed), self.command.kp, self.command.kd)

    def send(self, command):
        body, self.command = self.body, command
        for step in range(round(1 / self.hz / body.timestep)):
            if step == round(DELAY / body.timestep):
                body.obey(MotorCommand(q=command.target, kp=command.kp, kd=command.kd))
            body.step()
            self.drop = max(self.drop, -body.data.qvel[2])
        self.tilt = max(self.tilt, math.degrees(tilt(body.data.qpos[3:7])))

    def walk(self, seconds):
        for _ in range(round(seconds * self.hz)):
            self.send(self.policy(self.sense()))


def damp(kd):
    return lambda run: itertools.repeat(Command(np.zeros(12), np.zeros(12), np.full(12, kd)))


def fold(seconds):
    """Ramp from the measured pose to the lying one, with no policy."""

    def commands(run):
        gains = run.command.kp, np.full(12, run.robot.control.stand_kd)
        here, down = Command(run.body.data.qpos[7:].copy(), *gains), Command(run.robot.rest_pose, *gains)
        return ramp(run.hz, here, (seconds, down))

    return commands


def brake(run):
    """The usual orderly stop."""
    for _ in range(round(BRAKING * run.hz)):
        yield run.policy(run.sense(stop=True))
    control = run.robot.control
    down = Command(run.robot.rest_pose, np.full(12, control.stand_kp), np.full(12, control.stand_kd))
    yield from ramp(run.hz, run.command, (1.6, down))


STOPS = {
    "brake, then lie down": brake,
    "damp, kd 0.5": damp(0.5),
    "damp, kd 1": damp(1),
    "damp, kd 2": damp(2),
    "damp, kd 3": damp(3),
    "damp, kd 6": damp(6),
    "fold in 0.2 s": fold(0.2),
    "fold in 0.4 s": fold(0.4),
}


def stop(run, response, motor):
    """As in the supervisor, a tilt past 50° ends any response in damping."""
    if motor is not None:
        run.body.protect(motor)
    run.walk(1 / run.hz)
    damping, commands = damp(run.robot.control.stand_kd)(run), STOPS[response](run)
    seconds = WATCHED_IF_BRAKING if STOPS[response] is brake else WATCHED
    for _ in range(round(seconds * run.hz)):
        run.send((run.tilt < 50 and next(commands, None)) or next(damping))
    return run


def gap(run, response, seconds):
    frozen, held = run.sense(), run.command
    home = Command(np.array(run.controller.bundle.manifest.default_pose), held.kp, held.kd)
    easing = ramp(run.hz, held, (0.1, home))
    for _ in range(round(seconds * run.hz)):
        if response == "hold the last command":
            run.send(held)
        elif response == "policy on the old state":
            run.send(run.policy(frozen))
        else:
            run.send(next(easing))
    run.walk(1.0)
    return run


def table(title, rows):
    print(f"{title}\n  {'':<28}{'past 50°':>10}{'upside down':>13}{'mean tilt':>11}{'fastest drop, mean':>20}")
    for name, runs in rows:
        tilts, drops = np.array([(run.tilt, run.drop) for run in runs]).T
        counts = f"{(tilts > 50).sum():>6}/{len(tilts):<3}{(tilts > 120).sum():>13}"
        print(f"  {name:<28}{counts}{tilts.mean():>10.1f}°{drops.mean():>16.2f} m/s", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("bundle", nargs="?", type=Path, default=paths.SHIPPED_BUNDLE)
    parser.add_argument("--moments", type=int, default=4, help="moments of the stride at each speed")
    parser.add_argument("--only", choices=("motor", "policy", "gap"))
    options = parser.parse_args()
    controller = Controller.load(options.bundle)

    def moments(count):
        starts = []
        for speed in (0.5, math.inf, 0):
            run = Walk(copy.copy(controller), speed)
            run.walk(1.5)
            for _ in range(count if speed else 1):
                run.walk(0.14)
                starts.append(run.copy())
        return starts

    few, many = moments(options.moments), moments(6 * options.moments)
    if options.only in (None, "motor"):
        trials = list(itertools.product(few, range(12)))
        table("A motor goes limp", ((name, (stop(r.copy(), name, m) for r, m in trials)) for name in STOPS))
    if options.only in (None, "policy"):
        table("All motors work", ((name, (stop(run.copy(), name, None) for run in many)) for name in STOPS))
    if options.only in (None, "gap"):
        names = (
            "hold the last command",
            "policy on the old state",
            "ease to the standing pose",
        )
        table("No state for 100 ms", ((name, (gap(run.copy(), name, 0.1) for run in many)) for name in names))


if __name__ == "__main__":
    main()
