"""Many copies of a robot, which do not meet each other, walking in one scene with the bundle's policy."""

from concurrent.futures import ThreadPoolExecutor

import mujoco
import numpy as np

from tldr_robot.bundle.manifest import POLICY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import RunError
from tldr_robot.places.world import Tile, World
from tldr_robot.robot.frames import FALL_TILT, heading, tilt, to_heading_frame
from tldr_robot.robot.scene import Scene
from tldr_robot.simulators.base import GROUND_NORMAL

_DEEP = 0.015  # Metres into a solid, for a shape other than a foot.


class Crowd:
    """Each robot is one row of `states`, which may be saved, and written back to return to that moment.

    Attributes:
        states: Shape (B, S). The slices `qpos`, `qvel`, `memory` and `footing` name its columns. `footing` is the
            height at which each foot last stood.
        touches: Where each robot touched a wall in the last step, shape (B, 2), or NaN if it did not.
        brushed: Whether a shin touched a solid that is not a map's wall, as it may in climbing a step, shape (B,).
        fallen: Shape (B,).
    """

    def __init__(self, bundle: Bundle, scene: Scene, size: int, workers: int) -> None:
        robot, manifest = bundle.robot, bundle.manifest
        self._world, self._policy, self._only_walls = World(bundle, scene), bundle.session(POLICY), bool(scene.map)
        self._defaults = {name: np.array([value], np.float32) for name, value in manifest.defaults.items()}
        self._outputs = ["joint_target", *["next_memory"] * bool(manifest.memory_size)]
        joints = len(robot.joints)
        ends = np.cumsum([0, 7 + joints, 6 + joints, manifest.memory_size, len(robot.feet)]).tolist()
        self.qpos, self.qvel, self.memory, self.footing = map(slice, ends, ends[1:])
        self.states, self._warm = np.zeros((size, ends[-1])), np.zeros((size, 6 + joints))
        self.touches = np.full((size, 2), np.nan)
        self.brushed, self.fallen = np.zeros(size, bool), np.zeros(size, bool)
        self._robot, self._floor = robot, scene.floor
        self._workers, self._threads = workers, ThreadPoolExecutor(max(1, workers - 1))

    def close(self) -> None:
        self._threads.shutdown()

    def standing(self, position: np.ndarray, orientation: np.ndarray) -> np.ndarray:
        """The state of a robot at rest in its home pose."""
        state = np.zeros(self.states.shape[1])
        state[self.qpos] = *position, *orientation, *self._robot.home_pose
        state[self.footing] = position[2] - self._robot.standing_height
        return state

    def turned(self, state: np.ndarray, angle: float) -> np.ndarray | None:
        """A state turned about the vertical to this heading, or None if that would put it inside a step."""
        state, turn = state.copy(), angle - float(heading(state[3:7]))
        w, x, y, z = state[3:7]
        state[3:7] = np.cos(turn / 2) * state[3:7] + np.sin(turn / 2) * np.array([-z, -y, x, w])
        velocity = state[self.qvel][:2]
        velocity[:] = to_heading_frame(velocity, -turn)
        if self._only_walls:  # A wall cannot be climbed by accident: the first step's touch ends the walk.
            return state
        tile = self._world.tile(*state[:2])
        data = tile.data(0)
        data.qpos[:] = state[self.qpos]
        mujoco.mj_kinematics(tile.model, data)
        mujoco.mj_collision(tile.model, data)
        solid = data.contact.geom.max(axis=1) >= tile.first_solid
        level = abs(data.contact.pos[:, 2] - state[self.footing].mean()) < _DEEP
        return None if (solid & ~(level & (abs(data.contact.frame[:, 2]) > GROUND_NORMAL))).any() else state

    def step(self, robots: np.ndarray, aims: np.ndarray) -> None:
        """Take one control step with some robots, each toward a point given in metres from it in the scene's frame."""
        states = self.states[robots]
        qpos, qvel = states[:, self.qpos], states[:, self.qvel]
        feed = {
            "orientation": qpos[:, 3:7],
            "angular_velocity": qvel[:, 3:6],
            "joint_position": qpos[:, 7:],
            "joint_velocity": qvel[:, 6:],
            "goal": to_heading_frame(aims, heading(qpos[:, 3:7])),
        } | ({"memory": states[:, self.memory]} if len(self._outputs) > 1 else {})
        defaults = {name: value.repeat(len(robots), axis=0) for name, value in self._defaults.items()}
        try:
            targets, *memory = self._policy.run(self._outputs, defaults | {k: np.float32(v) for k, v in feed.items()})
        except Exception as error:  # ONNX Runtime's errors share no base class.
            raise RunError(f"The policy failed: {str(error).splitlines()[0]}") from error
        if not np.isfinite(targets).all():
            raise RunError("The policy's output is not finite.")
        if memory:
            self.states[robots, self.memory] = memory[0]
        self.touches[robots], self.brushed[robots], self.fallen[robots] = np.nan, False, False
        tiles = [self._world.tile(x, y) for x, y in qpos[:, :2].tolist()]
        jobs, count = list(zip(robots.tolist(), tiles, targets, strict=True)), self._workers
        others = [self._threads.submit(self._simulate, i, jobs[i::count]) for i in range(1, count)]
        self._simulate(0, jobs[::count])
        for other in others:
            other.result()
        after = self.states[robots]
        diverged = ~(abs(after[:, :3] - qpos[:, :3]).max(axis=1) < self._robot.standing_height)
        self.fallen[robots] |= diverged | (tilt(after[:, 3:7]) > FALL_TILT)
        self.states[robots[diverged]], self._warm[robots[diverged]] = states[diverged], 0

    def _simulate(self, worker: int, jobs: list[tuple[int, Tile, np.ndarray]]) -> None:
        for robot, tile, target in jobs:
            data, state = tile.data(worker), self.states[robot]
            qpos, qvel, warm = data.qpos, data.qvel, data.qacc_warmstart
            qpos[:], qvel[:], warm[:], data.ctrl[:] = state[self.qpos], state[self.qvel], self._warm[robot], target
            mujoco.mj_step(tile.model, data, tile.substeps)
            state[self.qpos], state[self.qvel], self._warm[robot] = qpos, qvel, warm
            self._feel(robot, data.contact, tile.first_solid)

    def _feel(self, robot: int, contacts: mujoco.MjContact, first_solid: int) -> None:
        world = self._world
        for i, pair in enumerate(contacts.geom.tolist()):
            on_solid = max(pair) >= first_solid
            geom = min(pair) if on_solid else max(pair)
            if not on_solid:
                if geom in world.trunk:
                    self.fallen[robot] = True
                elif geom in world.feet:
                    self.states[robot, self.footing.start + world.feet[geom]] = self._floor
            elif self._only_walls or not (geom in world.feet or geom in world.shins):
                self.touches[robot] = contacts.pos[i, :2]
            elif geom in world.shins:
                self.brushed[robot] |= abs(contacts.frame[i, 2]) < GROUND_NORMAL
            elif abs(contacts.frame[i, 2]) > GROUND_NORMAL:
                surface = contacts.pos[i, 2] - contacts.dist[i] / 2  # A contact is half-way into the overlap.
                self.states[robot, self.footing.start + world.feet[geom]] = surface
