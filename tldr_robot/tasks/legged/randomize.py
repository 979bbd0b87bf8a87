"""A different robot in a different world for each episode, so that the real one is just another of them."""

import numpy as np
from numpy.random import Generator

from tldr_robot.robot.description import MAX_DELAY, Robot
from tldr_robot.sim.dynamics import Dynamics, Motors, centred
from tldr_robot.sim.simulation import Simulation
from tldr_robot.sim.training import BUMPS
from tldr_robot.tasks.settings import RandomizeSettings

FULL_TORQUE_BELOW = 0.4  # of a motor's top speed


class Nominal:
    """The robot exactly as described: what `Randomized` varies."""

    def __init__(self, robot: Robot, envs: int) -> None:
        self.delay = np.full(envs, robot.delay, float)
        self.kd = np.full((envs, len(robot.joints)), robot.control.kd)
        self.friction = np.full(envs, robot.contact.foot_friction[0])
        self.ground = np.zeros(envs)
        """Height of the tallest bump."""
        self.summary = np.zeros((envs, 4))
        """Friction, payload, strength and delay, at about unit scale, for the critics."""

    def redraw(self, ids: np.ndarray) -> None:
        """New conditions for the simulations `ids`."""

    def sense(self, sensors: np.ndarray) -> np.ndarray:
        """What the robot reads of [quaternion, gyro, joint angles, joint speeds]."""
        return sensors

    def actuate(self, targets: np.ndarray, angles: np.ndarray, speeds: np.ndarray) -> np.ndarray:
        """The targets that the simulated motors really follow."""
        return targets

    def push(self, velocity: np.ndarray) -> np.ndarray:
        """Shove some trunks, by changing `velocity` in place, and return which."""
        return np.zeros(len(velocity), bool)


class Randomized(Nominal):
    def __init__(self, robot: Robot, simulation: Simulation, settings: RandomizeSettings, rng: Generator) -> None:
        super().__init__(robot, envs := len(simulation.qpos))
        self.robot, self.simulation, self.settings, self.rng = robot, simulation, settings, rng
        self.joints = len(robot.joints)
        self.max_torque, self.max_speed = robot.max_torque, robot.max_joint_speed
        self.kp = np.zeros_like(self.kd)
        self.strength = np.ones((envs, 1))
        self.bias = np.zeros((envs, 7 + 2 * self.joints))
        s = settings
        self.motors = Motors(robot, s.armature, s.joint_friction, s.fitted)
        self.payloads = centred(s.payload, robot.payload.mass / robot.unladen_mass)
        shortest, longest = centred(s.delay, robot.delay)
        self.delays = min(robot.delay + shortest, MAX_DELAY), min(robot.delay + longest, MAX_DELAY)
        self.noise = self._per_sensor(s.tilt_noise, s.gyro_noise, s.joint_position_noise, s.joint_velocity_noise)
        self.max_bias = self._per_sensor(s.tilt_bias, s.gyro_bias, s.joint_offset, 0)

    def _per_sensor(self, tilt: float, gyro: float, angle: float, speed: float) -> np.ndarray:
        return np.repeat([tilt / 2, gyro, angle, speed], [4, 3, self.joints, self.joints])  # a quaternion halves angles

    def redraw(self, ids: np.ndarray) -> None:
        s, count = self.settings, len(ids)

        def draw(bounds: tuple[float, float], width: int = 1) -> np.ndarray:
            return self.rng.uniform(*bounds, (count, width))

        friction, payload, strength, delay = map(draw, (s.friction, self.payloads, s.motor_strength, self.delays))
        hardness, shift = draw(s.foot_hardness), s.centre_of_mass * draw((-1, 1), 3)
        self.kp[ids] = self.robot.control.kp * strength * draw(s.gains, self.joints)
        self.kd[ids] = self.robot.control.kd * strength * draw(s.gains, self.joints)
        motors = self.motors.draw(self.rng.random, count)
        if s.light_share:
            motors["armature"][self.rng.random(count) < s.light_share] = self.motors.low[0]
        dynamics = Dynamics(
            friction=friction,
            foot_hardness=hardness,
            payload=self.robot.unladen_mass * payload,
            centre_of_mass=shift,
            motor_strength=strength,
            **motors,
        )
        if s.roughness:
            rough = self.rng.random(count) < s.rough_share
            self.ground[ids] = s.roughness * rough
            self.simulation.shapes("pos")[ids, BUMPS, 2] = np.where(rough, -s.roughness / 3, -1)
        self.simulation.set_dynamics(ids, dynamics, self.kp[ids], self.kd[ids])

        self.strength[ids], self.delay[ids], self.friction[ids] = strength, delay[:, 0], friction[:, 0]
        self.bias[ids] = self.max_bias * draw((-1, 1), len(self.max_bias))
        self.summary[ids] = np.hstack([2 * friction - 1.6, 5 * payload, 5 * strength - 5, 2 * delay / MAX_DELAY])

    def sense(self, sensors: np.ndarray) -> np.ndarray:
        return sensors + self.bias + self.noise * self.rng.standard_normal(sensors.shape, dtype=np.float32)

    def actuate(self, targets: np.ndarray, angles: np.ndarray, speeds: np.ndarray) -> np.ndarray:
        targets = targets - self.bias[:, 7 : 7 + self.joints]  # the motor servos on its own, offset, reading
        if not self.settings.torque_speed_limit:
            return targets
        # Bring the target within what the motor can pull toward at its present speed.
        peak, rest = self.max_torque * self.strength / self.kp, angles + self.kd * speeds / self.kp
        headroom, used = 1 / (1 - FULL_TORQUE_BELOW), speeds / (self.max_speed * (1 - FULL_TORQUE_BELOW))
        return np.minimum(np.maximum(targets, rest - peak * (headroom + used)), rest + peak * (headroom - used))

    def push(self, velocity: np.ndarray) -> np.ndarray:
        chance = 1 / (self.settings.push_seconds * self.robot.control.hz)
        for sim in np.flatnonzero(pushed := self.rng.random(len(velocity)) < chance):
            size, angle = self.rng.uniform(0, [self.settings.push, 2 * np.pi])
            velocity[sim, :2] += size * np.cos(angle), size * np.sin(angle)
        return pushed
