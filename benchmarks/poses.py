"""How well a bundle parks, turns on the spot, stands still and follows velocities, by the simulators' truth.

    python benchmarks/poses.py [BUNDLE] [--backends sim pybullet] [--poses 100] [--odometry]

Every walk is in a world of `eval --stress`. The poses are those of the readiness table, and the robot is pushed on its
way to them. It is not pushed in the other tests, which measure how little it moves or how steadily.
A velocity is given at 20 Hz for 6 s from standing, and measured over the last 4 s. The commands then fall silent.
"""

import argparse
import math
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np

from tldr_robot import Controller, paths
from tldr_robot.evaluation.pool import Pool
from tldr_robot.evaluation.protocol import Episode, pose_episodes
from tldr_robot.navigation.pose import Pose, TruePose
from tldr_robot.runtime.backend import Command
from tldr_robot.runtime.navigator import Navigator
from tldr_robot.sim.backends.base import Simulator
from tldr_robot.sim.backends.registry import SIMULATORS

VELOCITIES = {
    "Backward": [(-speed, 0, 0) for speed in (0.1, 0.2, 0.4)],
    "Sideways": [(0, speed, 0) for speed in (0.1, -0.2, 0.3, -0.4)],
    "Turning": [(0, 0, rate) for rate in (0.2, -0.5, 1.0, -1.5)],
    "Forward": [(speed, 0, 0) for speed in (0.1, 0.3, 0.8)],
    "Together": [(0.3, 0, 1.0), (0.8, 0, -0.6), (0.3, 0.2, 0), (-0.2, 0, 0.5), (0.2, -0.2, 0.5)],
}
SETTLE_SECONDS, MEASURE_SECONDS, COMMAND_HZ = 2, 4, 20
UNPUSHED = 10  # half turns, and as many holds


def walk(navigator: Navigator, simulator: Simulator, seconds: float, each_step: Callable[[float], bool]) -> list[Pose]:
    """The true poses on the way. `each_step` is given the time, and returns True to end early."""
    manifest = navigator.controller.bundle.manifest
    gains, poses = (np.array(manifest.kp), np.array(manifest.kd)), [TruePose().update(simulator.read())]
    while len(poses) <= seconds * manifest.control_hz and not each_step(simulator.read().time):
        simulator.send(Command(navigator.step(simulator.read()), *gains))
        poses.append(TruePose().update(simulator.read()))
    return poses


def follow(navigator: Navigator, simulator: Simulator, velocity: tuple[float, float, float]) -> tuple[float, float]:
    """The larger relative error of the speeds and of the turn, and the metres walked after the last command."""
    given = [-1]

    def command(time: float) -> bool:
        if (tick := int(time * COMMAND_HZ)) > given[0]:
            given[0] = tick
            navigator.drive(*velocity)
        return False

    walk(navigator, simulator, SETTLE_SECONDS, command)
    poses = walk(navigator, simulator, MEASURE_SECONDS, command)
    error = np.sum([b.relative_to(a) for a, b in pairwise(poses)], axis=0) / MEASURE_SECONDS - velocity
    parts = [(math.hypot(*error[:2]), math.hypot(*velocity[:2])), (abs(error[2]), abs(velocity[2]))]
    after = walk(navigator, simulator, 4, lambda _: navigator.arrived)
    coasted = math.dist(after[0][:2], after[-1][:2]) if navigator.arrived else math.inf
    return max(off / asked for off, asked in parts if asked), coasted


def unpushed(episode: Episode, **changes: object) -> Episode:
    return episode.model_copy(update={"disturbance": episode.disturbance.model_copy(update={"push": 0.0}), **changes})


def poses(pool: Pool, episodes: list[Episode]) -> None:
    scores = pool.run(episodes)
    seconds = [score.seconds if score.reached else math.inf for score in scores]
    metres, degrees = np.percentile([(score.distance, score.figures["degrees"]) for score in scores], 95, axis=0)
    print(f"  Stands at a pose: median {np.median(seconds):.1f} s, worst {max(seconds):.1f} s", end="; ")
    print(f"{sum(s > 7 for s in seconds)} over 7 s; {sum(score.fell for score in scores)} falls")
    print(f"  Error, 95th percentile: {metres:.3f} m, {degrees:.1f}°")
    turns = pool.run([unpushed(episode, goal=(0, 0), heading=math.pi) for episode in episodes[:UNPUSHED]])
    strays = [score.figures["furthest"] if score.reached else math.inf for score in turns]
    print(f"  A half turn strays: median {np.median(strays):.3f} m, worst {max(strays):.3f} m")
    holds = pool.run([unpushed(episode, hold=True) for episode in episodes[:UNPUSHED]])
    drifts = [math.inf if score.drift is None else score.drift for score in holds]
    print(f"  Drift in 10 s: median {np.median(drifts):.3f} m, worst {max(drifts):.3f} m", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("bundle", nargs="?", type=Path, default=paths.SHIPPED_BUNDLE)
    parser.add_argument("--backends", nargs="+", choices=SIMULATORS, default=SIMULATORS)
    parser.add_argument("--poses", type=int, default=100)
    parser.add_argument("--odometry", action="store_true", help="steer by the estimated pose instead of the true one")
    options = parser.parse_args()
    controller = Controller.load(options.bundle)
    with Pool(controller.bundle) as pool:
        for backend in options.backends:
            print(backend)
            episodes = pose_episodes(controller.bundle.robot, backend, options.poses)
            poses(pool, [episode.model_copy(update={"odometry": options.odometry}) for episode in episodes])
            simulator, worlds = pool.runner.simulator(backend), pose_episodes(controller.bundle.robot, backend, 20)
            for name, velocities in VELOCITIES.items():
                results = []
                for velocity in velocities:
                    simulator.reset(unpushed(worlds.pop()).disturbance)
                    navigator = Navigator(controller, pose_source=None if options.odometry else TruePose())
                    results.append(follow(navigator, simulator, velocity))
                errors = ", ".join(f"{error:.0%}" for error, _ in results)
                print(f"  {name}: errors of {errors}; stands within {max(m for _, m in results):.2f} m", flush=True)


if __name__ == "__main__":
    main()
