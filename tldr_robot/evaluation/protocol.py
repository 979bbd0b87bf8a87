"""The fixed goals, the time allowed for each, and the worlds that `--stress` draws."""

import math
import random
from typing import Any, Literal

import numpy as np

from tldr_robot.config.schema import Schema
from tldr_robot.evaluation.course_ground import Obstacle
from tldr_robot.robot.description import Robot
from tldr_robot.sim.backends.disturbance import Disturbance
from tldr_robot.sim.dynamics import Motors, centred

GOALS = 100
HALF_SIDE = 15.0
ODOMETRY_METRES = 10.0
HOLD_SECONDS = 10.0

# `random` gives the same numbers in every release of Python, which NumPy's generators do not promise.
_GOAL_SEED, _POSE_SEED, _STRESS_SEED = 2024, 2025, 10_000

ODOMETRY_NOISE = {
    "accelerometer_noise": 0.3,
    "accelerometer_bias": 0.1,
    "heading_drift": 0.001,
    "torque_noise": 0.3,
    "foot_force_noise": 2.0,
    "foot_force_offset": 30.0,
}
"""Faults of the sensors that only odometry reads."""
SENSOR_NOISE = {"gyro_noise": 0.1, "joint_velocity_noise": 0.5} | ODOMETRY_NOISE
CALIBRATION_NOISE = {
    "tilt_noise": 0.002,
    "tilt_bias": 0.01,
    "joint_position_noise": 0.002,
    "joint_offset": 0.01,
    "gyro_bias": 0.01,
}
"""Further faults, which the policy sees as well. They are in the odometry test and not in `--stress`."""


Steering = Literal["place", "astar", "straight"]


class Trip(Schema):
    """What an episode in a place has besides its goal."""

    place: str
    """Its folder."""
    start: tuple[float, float, float]
    steering: Steering
    seconds: float
    """The time allowed."""
    lidar: str | None = None
    """The kind that the robot steers by."""


class Episode(Schema):
    """One walk to one goal, from standing at the origin or at a trip's start."""

    backend: str
    goal: tuple[float, float]
    heading: float | None = None
    """If there is one, the walk goes on until the robot stands at that pose."""
    disturbance: Disturbance = Disturbance()
    model: str = "builtin"
    odometry: bool = False
    """Steer by the estimated position instead of the true one."""
    hold: bool = False
    """Go on to stop at the goal, and stand there for `HOLD_SECONDS`."""
    trip: Trip | None = None
    obstacle: Obstacle | None = None
    """What is to be crossed on the course."""


def time_limit(goal: tuple[float, float]) -> float:
    return 5 + 2 * math.hypot(*goal)


def fixed_goals(count: int = GOALS) -> list[tuple[float, float]]:
    """The first `count` of one endless list, uniform in the square."""
    draw = random.Random(_GOAL_SEED)
    return [(draw.uniform(-HALF_SIDE, HALF_SIDE), draw.uniform(-HALF_SIDE, HALF_SIDE)) for _ in range(count)]


def goals_around(count: int, metres: float) -> list[tuple[float, float]]:
    """Goals at one distance, spread evenly round the robot."""
    angles = [0.5 + 2 * math.pi * i / count for i in range(count)]
    return [(metres * math.cos(angle), metres * math.sin(angle)) for angle in angles]


def stressed(index: int, robot: Robot) -> Disturbance:
    """The world of the `index`-th goal under `--stress`."""
    draw = random.Random(_STRESS_SEED + index)
    world: dict[str, object] = {
        "seed": index,
        "friction": draw.uniform(0.4, 1.2),
        "payload": draw.uniform(*centred((0, 3), robot.payload.mass)),
        "motor_strength": draw.uniform(0.85, 1.1),
        "delay": draw.uniform(*centred((0, 0.025), robot.delay)),
        "push": 0.5,
        "push_interval": 4,
    }
    motors = Motors(robot).draw(lambda shape: np.reshape([draw.random() for _ in range(math.prod(shape))], shape), 1)
    world |= {name: tuple(values[0]) for name, values in motors.items()}
    return Disturbance.model_validate(world | SENSOR_NOISE)


def goal_episodes(robot: Robot, backend: str, count: int, *, stress: bool, **fields: Any) -> list[Episode]:
    """`fields` are those of an `Episode`."""
    return [
        Episode(backend=backend, goal=goal, disturbance=stressed(i, robot) if stress else Disturbance(), **fields)
        for i, goal in enumerate(fixed_goals(count))
    ]


def pose_episodes(robot: Robot, backend: str, count: int) -> list[Episode]:
    """Stressed walks to the first `count` of one endless list of poses, uniform within 1 m and facing any way."""
    draw, episodes = random.Random(_POSE_SEED), []
    for i in range(count):
        metres, bearing, heading = math.sqrt(draw.random()), math.tau * draw.random(), draw.uniform(-math.pi, math.pi)
        goal = metres * math.cos(bearing), metres * math.sin(bearing)
        episodes.append(Episode(backend=backend, goal=goal, heading=heading, disturbance=stressed(i, robot)))
    return episodes


def odometry_episodes(robot: Robot, backend: str, count: int) -> list[Episode]:
    """Stressed walks past `ODOMETRY_METRES`, steered by odometry with every sensor fault.

    They take turns: one is not pushed and ends with a hold; the next is pushed and has a dead foot sensor.
    """
    episodes = []
    for i, goal in enumerate(goals_around(count, ODOMETRY_METRES + 1)):
        faults = {"dead_foot": i // 2 % len(robot.feet)} if i % 2 else {"push": 0.0}
        world = stressed(i, robot).model_copy(update=CALIBRATION_NOISE | faults)
        episodes.append(Episode(backend=backend, goal=goal, disturbance=world, odometry=True, hold=not i % 2))
    return episodes
