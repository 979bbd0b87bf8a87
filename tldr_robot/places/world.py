"""A scene cut into tiles, each a small MuJoCo model, so that a step costs as little in a warehouse as in a room."""

import mujoco
import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.physics.model import FLOOR, build_spec, compile_spec, foot_name
from tldr_robot.physics.scene import add_scene
from tldr_robot.physics.training import CHEAP_TIMESTEP
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.scene import Scene

TILE = 2.0
"""Metres."""
_ON_FLOOR, _ON_SOLIDS = 1, 2  # Collision bits.


class Tile:
    """The robot and some solids, with training's cheap contacts. Every shape of the robot can meet a solid.

    Attributes:
        model: The robot's geoms have the same numbers in every tile: after the floor, and before the solids.
        first_solid: The number of the first solid's geom.
        substeps: Physics steps in a control step.
    """

    def __init__(self, bundle: Bundle, scene: Scene) -> None:
        robot, manifest = bundle.robot, bundle.manifest
        spec, period = build_spec(robot), 1 / manifest.control_hz
        self.substeps = max(1, round(period / CHEAP_TIMESTEP))
        option = spec.option
        option.timestep, option.tolerance = period / self.substeps, 1e-4
        option.cone, option.impratio = mujoco.mjtCone.mjCONE_PYRAMIDAL, 5
        option.disableflags |= mujoco.mjtDisableBit.mjDSBL_ISLAND
        for body in robot.bodies:
            for number, geom in enumerate(spec.body(body.name).geoms):
                meets_floor = number == 0 or geom.name == foot_name(body.name)
                geom.contype, geom.conaffinity, geom.condim = _ON_SOLIDS | _ON_FLOOR * meets_floor, 0, 3
        spec.geom(FLOOR).contype, spec.geom(FLOOR).conaffinity = 0, _ON_FLOOR
        for geom in add_scene(spec, scene):
            geom.contype, geom.conaffinity = 0, _ON_SOLIDS
        spec.memory = 2_000_000
        self.model = model = compile_spec(spec)
        model.actuator_ctrllimited[:] = False
        model.actuator_gainprm[:, 0], model.actuator_biasprm[:, 1] = manifest.kp, np.negative(manifest.kp)
        model.dof_damping[6:] = manifest.kd
        self.first_solid = model.ngeom - len(scene.solids)
        self._data: dict[int, mujoco.MjData] = {}

    def data(self, worker: int) -> mujoco.MjData:
        """A worker's scratch space. It holds no robot's state from one step to the next."""
        if worker not in self._data:
            self._data[worker] = mujoco.MjData(self.model)
        return self._data[worker]


class World:
    """Builds each tile when a robot first enters it.

    Attributes:
        feet: The foot that each of the feet's geoms is.
        shins: The foot that each other geom on the same body is above.
        trunk: The geoms of the trunk.
    """

    def __init__(self, bundle: Bundle, scene: Scene) -> None:
        self._bundle, self._scene, self._reach = bundle, scene, 1.6 * footprint(bundle.robot).radius
        self._tiles: dict[tuple[int, int], Tile] = {}
        self._by_solids: dict[tuple[int, ...], Tile] = {(): Tile(bundle, Scene(floor=scene.floor))}
        model, robot = self._by_solids[()].model, bundle.robot

        def geoms(body: str) -> list[int]:
            return np.flatnonzero(model.geom_bodyid == model.body(body).id).tolist()

        self.feet = {model.geom(foot_name(body)).id: i for i, body in enumerate(robot.feet)}
        self.shins = {geom: i for i, body in enumerate(robot.feet) for geom in geoms(body) if geom not in self.feet}
        self.trunk = set(geoms(robot.bodies[0].name))

    def tile(self, x: float, y: float) -> Tile:
        """The model for a robot whose trunk is at this point."""
        key = int(x // TILE), int(y // TILE)
        if key not in self._tiles:
            corner, scene = TILE * np.array(key), self._scene
            near = tuple(scene.within(corner - self._reach, corner + TILE + self._reach))
            if near not in self._by_solids:
                self._by_solids[near] = Tile(self._bundle, Scene([scene.solids[i] for i in near], scene.floor))
            self._tiles[key] = self._by_solids[near]
        return self._tiles[key]
