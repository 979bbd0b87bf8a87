"""How a simulated world differs from the nominal one. Every simulator reads the same description."""

from dataclasses import replace

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from tldr_robot.errors import InputError
from tldr_robot.robot.frames import compose
from tldr_robot.robot.reading import Reading
from tldr_robot.sim.dynamics import Dynamics


class Disturbance(Dynamics):
    """One robot's dynamics, pushes and sensors. Noise is a standard deviation. A bias or offset is drawn once for each
    channel, within ± its value."""

    seed: NonNegativeInt = 0
    push: NonNegativeFloat = 0
    """The largest sudden change of the trunk's level velocity, m/s."""
    least_push: NonNegativeFloat = 0
    push_interval: PositiveFloat = 4
    roll: float = Field(0, ge=-np.pi, le=np.pi)
    """Unless this is 0, the robot begins fallen: it is laid down at this roll in radians, and goes limp."""

    gyro_noise: NonNegativeFloat = 0
    gyro_bias: NonNegativeFloat = 0
    accelerometer_noise: NonNegativeFloat = 0
    accelerometer_bias: NonNegativeFloat = 0
    tilt_noise: NonNegativeFloat = 0
    tilt_bias: NonNegativeFloat = 0
    heading_drift: NonNegativeFloat = 0
    """rad/s, drawn like a bias."""
    joint_position_noise: NonNegativeFloat = 0
    joint_offset: NonNegativeFloat = 0
    joint_velocity_noise: NonNegativeFloat = 0
    torque_noise: NonNegativeFloat = 0
    foot_force_noise: NonNegativeFloat = 0
    foot_force_offset: NonNegativeFloat = 0
    dead_foot: NonNegativeInt | None = None
    """The foot whose force sensor always reads zero."""


class Sensors:
    """Spoils exact readings as a `Disturbance` says."""

    def __init__(self, disturbance: Disturbance, joints: int, feet: int) -> None:
        d = disturbance
        if d.dead_foot is not None and d.dead_foot >= feet:
            raise InputError(f"dead_foot must be below {feet}, the number of feet (got {d.dead_foot}).")
        channels = {  # size, noise, bias
            "orientation": (3, d.tilt_noise, d.tilt_bias),
            "angular_velocity": (3, d.gyro_noise, d.gyro_bias),
            "acceleration": (3, d.accelerometer_noise, d.accelerometer_bias),
            "joint_position": (joints, d.joint_position_noise, d.joint_offset),
            "joint_velocity": (joints, d.joint_velocity_noise, 0),
            "joint_torque": (joints, d.torque_noise, 0),
            "foot_force": (feet, d.foot_force_noise, d.foot_force_offset),
        }
        sizes, noise, bias = zip(*channels.values(), strict=True)
        ends = np.cumsum(sizes)
        self._slices = {name: slice(e - n, e) for name, n, e in zip(channels, sizes, ends, strict=True)}
        self._random = np.random.default_rng([d.seed, 0])
        self._noise = np.repeat(noise, sizes)
        self._bias = np.repeat(bias, sizes) * self._random.uniform(-1, 1, ends[-1])
        self._bias[2] = 0  # the heading drifts instead
        self._drift = d.heading_drift * self._random.uniform(-1, 1)
        self._dead_foot = d.dead_foot

    def spoil(self, reading: Reading) -> Reading:
        if not (self._noise.any() or self._bias.any() or self._drift) and self._dead_foot is None:
            return reading
        error = self._bias + self._noise * self._random.standard_normal(len(self._noise))
        error[2] += self._drift * reading.time
        sensed = {name: error[part] for name, part in self._slices.items()}
        turn = sensed.pop("orientation")
        for name, values in sensed.items():
            values += getattr(reading, name)
        if self._dead_foot is not None:
            sensed["foot_force"][self._dead_foot] = 0
        if turn.any():  # It is a small one, about the world's axes.
            turned = compose(np.append(1, turn / 2), reading.orientation)
            sensed["orientation"] = turned / np.sqrt(turned @ turned)
        return replace(reading, **sensed)
