"""Any legged robot on an open floor."""

import math

import mujoco
import numpy as np
import torch
from torch import Tensor

from tldr_robot.observations.legged import LeggedObservations
from tldr_robot.robot.description import MAX_DELAY, Robot
from tldr_robot.robot.frames import FALL_TILT, heading, heading_quaternion, rotation_matrix, to_heading_frame
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.safety.registry import Safety
from tldr_robot.safety.step import Step
from tldr_robot.sim.simulation import Simulation
from tldr_robot.sim.training import training_model
from tldr_robot.tasks.base import Outcome, Task, as_tensor
from tldr_robot.tasks.legged.randomize import Nominal, Randomized
from tldr_robot.tasks.settings import TaskSettings

LIFT_SECONDS, STOP_SECONDS = 0.5, 1.0
START_JITTER = 0.05  # rad
TOP_SPEED_SHARE = 0.6  # of episodes have the highest speed limit, which is the one most used


class LeggedTask(Task):
    observations: LeggedObservations
    observation_kind = LeggedObservations
    validation_distance = (2.0, 5.0)

    def __init__(
        self,
        robot: Robot,
        settings: TaskSettings,
        safety: Safety,
        envs: int,
        rng: np.random.Generator,
        threads: int,
    ) -> None:
        self.robot, self.safety, self.envs, self.rng = robot, safety, envs, rng
        self.observations = self.observation_kind(robot, settings.robot)
        self.control_hz, self.validation_steps = robot.control.hz, round(8 * robot.control.hz)
        self.safety_names, self.fall_value = tuple(safety.names), settings.fall_value
        self.speed_range, share = settings.robot.speed_range, settings.robot.stop_share
        self.go_chance = 1 / (STOP_SECONDS * self.control_hz)
        self.stop_chance: float | np.ndarray = self.go_chance * share / (1 - share)

        varied = settings.randomize
        self.model = self.make_model(settings)
        self.simulation = simulation = Simulation(robot, self.model, envs, threads)
        self.world = Randomized(robot, simulation, varied, rng) if varied.enabled else Nominal(robot, envs)
        self.qpos, self.qvel, self.sensors = simulation.qpos, simulation.qvel, simulation.sensors
        self.substeps = simulation.substeps

        joints, feet = len(robot.joints), len(robot.feet)
        self.foot_radius = np.array([foot.radius for foot in robot.feet.values()])
        self.feet_at_home, self.clearance = Kinematics(robot).positions(robot.home_pose), settings.robot.clearance
        self.targets = np.zeros((envs, 2 + math.ceil(MAX_DELAY * self.control_hz), joints))  # newest first
        self.target_age = np.zeros((envs, self.substeps), int)  # which of them is in force in each substep
        self.memory = torch.zeros(envs, self.observations.memory_terms.size)
        self.walking_speed, self.stopped = np.zeros(envs), np.zeros(envs, bool)
        self.contact = np.zeros((envs, feet), bool)
        self.lift = np.zeros((envs, feet))
        self.velocity = np.zeros((envs, 3))
        self.diverged, self.pushed = np.zeros((2, envs), bool)
        self.on_floor = np.ones(envs, bool)
        """Which simulations have no obstacles to cross."""

        self.privileged_terms = self.observations.privileged_terms

    def make_model(self, settings: TaskSettings) -> mujoco.MjModel:
        own, roughness = settings.robot, settings.randomize.roughness if settings.randomize.enabled else 0
        return training_model(self.robot, own.model, own.cheap_contacts, roughness, own.timestep)

    @property
    def max_speed(self) -> np.ndarray:
        return np.where(self.stopped, 0, self.walking_speed)

    def reset(self, ids: np.ndarray) -> None:
        count = len(ids)
        self.world.redraw(ids)
        self.simulation.reset(ids)
        self.qpos[ids, 2] += self.world.ground[ids]
        self.qpos[ids, 3:7] = heading_quaternion(self.rng.uniform(-np.pi, np.pi, count))
        self.qpos[ids, 7:] += self.rng.uniform(-START_JITTER, START_JITTER, (count, self.observations.action_size))
        self.targets[ids] = self.robot.home_pose
        late = np.round(self.world.delay[ids, None] / self.simulation.timestep) - np.arange(self.substeps)
        self.target_age[ids] = np.ceil(late / self.substeps).clip(min=0)
        top = self.rng.random(count) < TOP_SPEED_SHARE
        self.stopped[ids] = False
        self.walking_speed[ids] = np.where(top, self.speed_range[1], self.rng.uniform(*self.speed_range, count))
        self.memory[ids], self.velocity[ids], self.contact[ids], self.lift[ids] = 0, 0, True, 0

    def inputs(self) -> dict[str, Tensor]:
        true = np.concatenate([self.qpos[:, 3:7], self.qvel[:, 3:6], self.qpos[:, 7:], self.qvel[:, 6:]], axis=1)
        read = as_tensor(self.world.sense(true)).split(
            [4, 3, self.observations.action_size, self.observations.action_size], dim=1
        )
        names = ("orientation", "angular_velocity", "joint_position", "joint_velocity")
        return {
            **dict(zip(names, read, strict=True)),
            "memory": self.memory,
            "max_speed": as_tensor(self.max_speed[:, None]),
        }

    def goal_input(self, positions: np.ndarray) -> Tensor:
        return as_tensor(to_heading_frame(positions - self.qpos[:, :2], heading(self.qpos[:, 3:7])))

    def inputs_toward(self, goals: np.ndarray) -> dict[str, Tensor]:
        return super().inputs_toward(goals) | {"goal_heading": torch.zeros(self.envs, 2)}

    def raw_state(self) -> Tensor:
        return torch.from_numpy(np.concatenate([self.qpos, self.qvel], axis=1, dtype=np.float32))

    def positions(self) -> np.ndarray:
        return self.qpos[:, :2].copy()

    def privileged_parts(self) -> dict[str, np.ndarray]:
        return {
            "velocity": 2 * self.velocity,
            "height": 5 * (self.qpos[:, 2:3] / self.robot.standing_height - 1),
            "foot_contact": self.contact,
            "foot_lift": 8 * self.lift / self.robot.standing_height,
            "conditions": self.world.summary,
        }

    def privileged(self) -> Tensor:
        parts = self.privileged_parts()
        ordered = [parts[term.name] for term in self.privileged_terms.terms]
        return torch.from_numpy(np.concatenate(ordered, axis=1, dtype=np.float32))

    def apply(self, outputs: tuple[Tensor, ...]) -> None:
        target, self.memory = outputs
        self.targets[:, 1:] = self.targets[:, :-1]
        self.targets[:, 0] = target.numpy()
        self.angles_before = self.qpos[:, 7:].copy()
        followed = self.targets[np.arange(self.envs), self.target_age.T]
        self.control = self.world.actuate(followed, self.angles_before, self.qvel[:, 6:]).swapaxes(0, 1)
        self.pushed = self.world.push(self.qvel)

    def simulate(self) -> None:
        self.diverged = self.simulation.step(self.control)

    def outcome(self) -> Outcome:
        self.angles_before[self.diverged] = self.targets[self.diverged] = 0  # so that no safety reward meets a NaN
        step, trunk_contact = self.measure()
        self.velocity, self.contact, self.lift = step.linear_velocity, step.foot_contact, step.foot_lift
        told = self.rng.random(self.envs) < np.where(self.stopped, self.go_chance, self.stop_chance)
        self.stopped ^= told
        fell = (step.up[:, 2] < math.cos(FALL_TILT)) | trunk_contact
        return Outcome(self.safety(step), fell, self.diverged, surprised=self.pushed | told)

    def _lifted(self, height: np.ndarray) -> np.ndarray:
        """Each foot's recent greatest height, given its present one."""
        return np.maximum(height, self.lift * math.exp(-1 / (LIFT_SECONDS * self.control_hz)))

    def measure(self) -> tuple[Step, np.ndarray]:
        """The step as the safety rewards see it, and whether the trunk touches the floor."""
        qpos, qvel, feet = self.qpos.copy(), self.qvel.copy(), len(self.foot_radius)
        axes = rotation_matrix(qpos[:, 3:7])
        touches = self.sensors[:, 6 * feet :]
        mean_speed = (qpos[:, 7:] - self.angles_before) * self.control_hz
        centres = self.sensors[:, : 3 * feet].reshape(self.envs, feet, 3)
        height = centres[..., 2] - self.foot_radius
        step = Step(
            robot=self.robot,
            position=qpos[:, :3],
            orientation=qpos[:, 3:7],
            up=axes[:, :, 2],
            linear_velocity=np.einsum("nij,ni->nj", axes, qvel[:, :3]),
            angular_velocity=qvel[:, 3:6],
            joint_position=qpos[:, 7:],
            joint_velocity=qvel[:, 6:],
            joint_torque=self.simulation.torque.sum(1) / self.substeps - self.world.kd * mean_speed,
            action=self.targets[:, 0],
            previous_action=self.targets[:, 1],
            foot_position=centres,
            foot_height=height,
            foot_lift=self._lifted(height),
            foot_velocity=self.sensors[:, 3 * feet : 6 * feet].reshape(self.envs, feet, 3),
            foot_contact=touches[:, :feet] > 0,
            body_contact=touches[:, -1] > touches[:, :feet].sum(1),
            max_speed=self.max_speed,
            foot_offset=(centres - qpos[:, None, :3]) @ axes - self.feet_at_home,
            clearance=self.clearance * self.robot.standing_height,
        )
        return step, touches[:, -2] > 0
