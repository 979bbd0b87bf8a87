"""The robots that explore: a bundle's policy in a batched simulation of a scene, and what each of them feels."""

import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.navigation.routing.route import DESCENT_SPEED
from tldr_robot.places.frontier import RISE
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.frames import compose, heading, heading_quaternion, tilt, to_heading_frame
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.controller import Controller
from tldr_robot.sim.backends.base import GROUND_NORMAL
from tldr_robot.sim.districts import Districts
from tldr_robot.sim.simulation import Simulation

_DEEP = 0.015  # Metres above or below its footing at which a turned robot's foot is inside a step.
_STEEPEST = np.radians(45)  # A greater tilt counts as a fall, which leaves a margin to the limit of `run`.


class Scouts:
    """Each robot is one row of `states`, which may be saved, and given to `restore` to return to that moment.

    Attributes:
        states: Shape (B, S). The slices `qpos`, `qvel`, `memory` and `footing` name its columns. `footing` is the
            height at which each foot last stood.
        touches: Where each robot touched a wall in the last step, shape (B, 2), or NaN if it did not.
        brushed: Whether a shin touched a solid that is not a map's wall, as it may in climbing a step, shape (B,).
        fallen: Shape (B,).
        top_speed: The bundle's speed limit in m/s.
    """

    def __init__(self, bundle: Bundle, scene: Scene, count: int, threads: int) -> None:
        self._robot, self._controller, self._only_walls = bundle.robot, Controller(bundle), bool(scene.map)
        self._size, self._districts = footprint(bundle.robot), Districts(bundle.robot, scene)
        self._simulation = Simulation(bundle.robot, self._districts.at(0, 0), count, threads)
        self.top_speed = bundle.manifest.defaults.get("max_speed", [np.inf])[0]
        joints = len(bundle.robot.joints)
        ends = np.cumsum([0, 7 + joints, 6 + joints, bundle.manifest.memory_size, len(bundle.robot.feet)]).tolist()
        self.qpos, self.qvel, self.memory, self.footing = map(slice, ends, ends[1:])
        self.states, self.touches = np.zeros((count, ends[-1])), np.full((count, 2), np.nan)
        self.brushed, self.fallen = np.zeros(count, bool), np.zeros(count, bool)

    def standing(self, position: np.ndarray, orientation: np.ndarray) -> np.ndarray:
        """The state of a robot at rest in its home pose."""
        state = np.zeros(self.states.shape[1])
        state[self.qpos] = *position, *orientation, *self._robot.home_pose
        state[self.footing] = position[2] - self._robot.standing_height
        return state

    def restore(self, robot: int, state: np.ndarray, angle: float | None) -> None:
        """Put a robot in a state, and turn it to the heading `angle` unless that would put it inside a step."""
        self.states[robot], self.touches[robot], self.fallen[robot] = state, np.nan, False
        if angle is not None:
            turn = angle - heading(state[3:7])
            self.states[robot, 3:7] = compose(heading_quaternion(turn), state[3:7])
            self.states[robot, self.qvel][:2] = to_heading_frame(state[self.qvel], -turn)
        if angle is not None and not self._only_walls:  # A wall cannot be climbed: the first touch ends the walk.
            self._simulation.sense(self._load(np.array([robot])))
            touching, points, _, ground = self._contacts(robot)
            if (touching & ~(ground & (abs(points[:, 2] - state[self.footing].mean()) < _DEEP))).any():
                self.states[robot] = state

    def step(self, robots: np.ndarray, aims: np.ndarray, speeds: np.ndarray | None = None) -> None:
        """Take one control step with some robots, each toward a point given in metres from it in the scene's frame.

        With `speeds`, those are their limits in m/s, and they face their points as a robot on a flight does.
        """
        states, simulation = self.states[self._load(robots)], self._simulation
        qpos, qvel, footing = states[:, self.qpos], states[:, self.qvel], states[:, self.footing]
        speed = np.full((len(robots), 1), self.top_speed) if speeds is None else speeds[:, None]
        if not self._only_walls and speeds is None:  # They slow for a descent, as a robot on a route does.
            way = self._size.length * aims / np.linalg.norm(aims, axis=1, keepdims=True)
            ahead = qpos[:, 2] - simulation.depth(qpos[:, :3] + np.pad(way, ((0, 0), (0, 1))), robots)
            speed[ahead < footing.max(axis=1) - RISE] = min(self.top_speed, DESCENT_SPEED)
        inputs = {"orientation": qpos[:, 3:7], "angular_velocity": qvel[:, 3:6], "max_speed": speed}
        inputs |= {"joint_position": qpos[:, 7:], "joint_velocity": qvel[:, 6:]}
        inputs["goal"] = to_heading_frame(aims, heading(qpos[:, 3:7]))
        if speeds is not None:
            inputs["goal_heading"] = inputs["goal"] / np.linalg.norm(aims, axis=1, keepdims=True)
        targets, states[:, self.memory] = self._controller.act(inputs, states[:, self.memory])
        diverged = simulation.step(targets[:, None], robots)[robots]
        qpos[~diverged], qvel[~diverged] = simulation.qpos[robots[~diverged]], simulation.qvel[robots[~diverged]]

        touching, points, surfaces, ground = self._contacts(robots)
        feet, shins, count = self._districts.feet, self._districts.shins, footing.shape[1]
        for sensors in (np.arange(-count, 0), feet)[: 1 if self._only_walls else 2]:
            np.copyto(footing, surfaces[:, sensors], where=ground[:, sensors])
        self.brushed[robots] = (touching & ~ground)[:, shins].any(axis=1) & (not self._only_walls)
        walls = touching[:, :-count]
        if not self._only_walls:
            walls[:, feet] = walls[:, shins] = False
        first = points[np.arange(len(robots)), walls.argmax(axis=1), :2]
        self.touches[robots] = np.where(walls.any(axis=1, keepdims=True), first, np.nan)
        # On the way down a steep flight, a hind foot may last have stood higher than the trunk now is.
        height = qpos[:, 2] - footing.mean(axis=1) if speeds is None else simulation.depth(qpos[:, :3], robots)
        down = height < self._robot.standing_height / 3
        self.states[robots], self.fallen[robots] = states, diverged | down | (tilt(qpos[:, 3:7]) > _STEEPEST)

    def _load(self, robots: np.ndarray) -> np.ndarray:
        simulation = self._simulation
        simulation.qpos[robots], simulation.qvel[robots] = (
            self.states[robots, self.qpos],
            self.states[robots, self.qvel],
        )
        simulation.set_models([self._districts.at(x, y) for x, y in self.states[:, :2].tolist()])
        return robots

    def _contacts(self, robots: np.ndarray | int) -> tuple[np.ndarray, ...]:
        """For each sensor: whether it touches, where, the height of that surface, and whether that is ground."""
        read = self._simulation.sensors.reshape(len(self.states), -1, 8)[robots]
        surfaces = read[..., 4] - read[..., 1] / 2  # A contact is half-way into the overlap.
        return read[..., 0] > 0, read[..., 2:5], surfaces, abs(read[..., 7]) > GROUND_NORMAL
