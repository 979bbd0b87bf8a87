"""How well a bundle follows velocities, and how nearly it faces a goal's heading, by the simulators' truth.

    python benchmarks/teleop.py [BUNDLE] [--only velocity|heading] [--backends sim pybullet] [--stress]

The robot steers by its own odometry. A velocity is given at 20 Hz for 6 s from standing, and measured over the last
4 s. The commands then fall silent. Goals with a heading are drawn 0 to 3 m away, in any direction and facing any way.
"""

import argparse
import math
import random
import statistics
from collections.abc import Callable
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import numpy as np

from tldr_robot import Controller, paths
from tldr_robot.evaluation.protocol import stressed
from tldr_robot.navigation.pose import Pose, TruePose, wrap
from tldr_robot.runtime.backend import Command
from tldr_robot.runtime.navigator import Navigator
from tldr_robot.sim.backends.base import Simulator
from tldr_robot.sim.backends.disturbance import Disturbance
from tldr_robot.sim.backends.registry import SIMULATORS, open_simulator

RATED = [(speed, turn) for speed in (0.3, 0.5, 0.8) for turn in (0.0, 0.3, -0.6, 1.0, -1.0)]
OTHERS = [(0.15, 0.0), (0.0, 0.5), (0.0, -1.0)]
SETTLE_SECONDS, MEASURE_SECONDS, COMMAND_HZ = 2, 4, 20


def walk(navigator: Navigator, simulator: Simulator, seconds: float, each_step: Callable[[float], bool]) -> list[Pose]:
    """The true poses on the way. `each_step` is given the time, and returns True to end early."""
    manifest = navigator.controller.bundle.manifest
    gains, poses = (np.array(manifest.kp), np.array(manifest.kd)), [TruePose().update(simulator.read())]
    while len(poses) <= seconds * manifest.control_hz and not each_step(simulator.read().time):
        simulator.send(Command(navigator.step(simulator.read()), *gains))
        poses.append(TruePose().update(simulator.read()))
    return poses


def follow(controller: Controller, simulator: Simulator, speed: float, turn: float) -> tuple[float, float, float]:
    """The mean forward speed and rate of turn, and the metres walked after the last command."""
    navigator, given = Navigator(controller), [-1]

    def command(time: float) -> bool:
        if (tick := int(time * COMMAND_HZ)) > given[0]:
            given[0] = tick
            navigator.drive(speed, 0, turn)
        return False

    walk(navigator, simulator, SETTLE_SECONDS, command)
    poses = walk(navigator, simulator, MEASURE_SECONDS, command)
    forward, _, turned = np.sum([b.relative_to(a) for a, b in pairwise(poses)], axis=0)
    after = walk(navigator, simulator, 4, lambda _: navigator.arrived)
    coasted = math.dist(after[0][:2], after[-1][:2]) if navigator.arrived else math.inf
    return forward / MEASURE_SECONDS, turned / MEASURE_SECONDS, coasted


def velocities(controller: Controller, simulator: Simulator, world: Callable[[int], Disturbance]) -> None:
    print("  asked m/s  rad/s   got m/s  rad/s   m after the last command")
    speed_errors, turn_errors = [], []
    for i, (speed, turn) in enumerate(RATED + OTHERS):
        simulator.reset(world(i))
        got_speed, got_turn, coasted = follow(controller, simulator, speed, turn)
        print(f"  {speed:9.2f} {turn:6.2f} {got_speed:9.2f} {got_turn:6.2f} {coasted:6.2f}", flush=True)
        if (speed, turn) in RATED:
            speed_errors.append(abs(got_speed / speed - 1))
            turn_errors += [abs(got_turn / turn - 1)] if turn else []
    print(f"  From 0.3 to 0.8 m/s, the worst errors: {max(speed_errors):.0%} in speed, {max(turn_errors):.0%} in turn")


def arrive(controller: Controller, simulator: Simulator, goal: Pose) -> tuple[float, float, float]:
    """Degrees and metres from the goal, 1 s after arriving, and the seconds that arriving took."""
    navigator = Navigator(controller, [goal])
    start = walk(navigator, simulator, 60, lambda _: navigator.arrived or navigator.stalled)[0]
    seconds = simulator.read().time if navigator.arrived else math.inf
    end = walk(navigator, simulator, 1, lambda _: False)[-1].relative_to(start)
    return abs(math.degrees(wrap(end.heading - goal.heading))), math.dist(end[:2], goal[:2]), seconds


def headings(controller: Controller, simulator: Simulator, world: Callable[[int], Disturbance], count: int) -> None:
    draw, results = random.Random(15), []
    for i in range(count):
        metres, bearing, heading = 3 * draw.random(), math.tau * draw.random(), math.tau * draw.random()
        simulator.reset(world(i))
        results.append(
            arrive(controller, simulator, Pose(metres * math.cos(bearing), metres * math.sin(bearing), heading))
        )
    degrees, misses, seconds = zip(*results, strict=True)
    print(f"  {sum(map(math.isfinite, seconds))} of {count} arrived, in a median of {statistics.median(seconds):.1f} s")
    print(f"  Heading: median {statistics.median(degrees):.1f}°, worst {max(degrees):.1f}°", end="; ")
    print(f"{sum(d <= 3 for d in degrees)} within 3°, {sum(d <= 10 for d in degrees)} within 10°")
    print(f"  From the goal: median {statistics.median(misses):.2f} m, worst {max(misses):.2f} m", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("bundle", nargs="?", type=Path, default=paths.SHIPPED_BUNDLE)
    parser.add_argument("--only", choices=["velocity", "heading"])
    parser.add_argument("--backends", nargs="+", choices=SIMULATORS, default=SIMULATORS)
    parser.add_argument("--goals", type=int, default=20, help="how many goals with a heading")
    parser.add_argument("--stress", action="store_true", help="the worlds of `eval --stress`, without the pushes")
    options = parser.parse_args()
    controller = Controller.load(options.bundle)
    robot = controller.bundle.robot

    def world(index: int) -> Disturbance:
        return stressed(index, robot).model_copy(update={"push": 0.0}) if options.stress else Disturbance()

    for backend in options.backends:
        print(backend)
        with closing(open_simulator(backend, controller.bundle)) as simulator:
            if options.only != "heading":
                velocities(controller, simulator, world)
            if options.only != "velocity":
                headings(controller, simulator, world, options.goals)


if __name__ == "__main__":
    main()
