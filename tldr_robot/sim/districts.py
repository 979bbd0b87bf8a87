"""A scene cut into squares, each a small MuJoCo model, so that a step costs as little in a warehouse as in a room."""

from collections import defaultdict
from functools import cache
from itertools import product

import mujoco
import numpy as np

from tldr_robot.robot.description import Robot
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.scene import Scene
from tldr_robot.robot.solids import Solid
from tldr_robot.sim.model import FLOOR, compile_spec, foot_name
from tldr_robot.sim.scene import SCENE, add_scene
from tldr_robot.sim.training import add_contact_sensor, cheap_spec

_SIDE = 2.0  # Metres.
_ON_FLOOR, _ON_SOLIDS = 1, 2  # Collision bits.


class Districts:
    """Builds each model when a robot first needs it. They have training's cheap contacts, and fit in one `Simulation`.

    Each of the robot's shapes has a sensor for its deepest contact with a solid, and then each foot has one for the
    floor. A sensor reads the number of contacts, and that one's distance, position and normal.

    Attributes:
        feet: The sensor of each foot.
        shins: Those of the other shapes on the bodies that carry the feet.
    """

    def __init__(self, robot: Robot, scene: Scene) -> None:
        self._robot, self._scene, self._model = robot, scene, cache(self._build)
        # The models of one batch must have the same meshes, and the same number of geoms.
        self._everywhere = [solid for solid in scene.solids if solid.kind in ("mesh", "hfield", "plane")]
        self._near: dict[tuple[int, ...], tuple[Solid, ...]] = defaultdict(tuple)
        corners = (scene.boxes[:, :, :2] + 1.6 * footprint(robot).radius * np.array([[-1], [1]])) // _SIDE
        for solid, (low, high) in zip(scene.solids, corners.astype(int).tolist(), strict=True):
            if solid not in self._everywhere:
                for square in product(range(low[0], high[0] + 1), range(low[1], high[1] + 1)):
                    self._near[square] += (solid,)
        self._most = max(map(len, self._near.values()), default=1)
        model = self._model(())
        geoms = model.sensor_objid[: -len(robot.feet)]
        self.feet = np.searchsorted(geoms, model.sensor_objid[-len(robot.feet) :])
        legs = np.isin(model.geom_bodyid[geoms], model.geom_bodyid[geoms[self.feet]])
        self.shins = np.setdiff1d(np.flatnonzero(legs), self.feet)

    def at(self, x: float, y: float) -> mujoco.MjModel:
        """The model for a robot whose trunk is at this point."""
        return self._model(self._near.get((int(x // _SIDE), int(y // _SIDE)), ()))

    def _build(self, near: tuple[Solid, ...]) -> mujoco.MjModel:
        spec, floor, kind = cheap_spec(self._robot), self._scene.floor, mujoco.mjtObj
        spare = [Solid("sphere", (0.1, 0, 0), (i, 0, floor - 100)) for i in range(self._most - len(near))]
        spec.geom(FLOOR).contype, spec.geom(FLOOR).conaffinity = 0, _ON_FLOOR
        for geom in add_scene(spec, Scene([*self._everywhere, *near, *spare], floor)):
            geom.contype, geom.conaffinity = 0, _ON_SOLIDS
        for body in self._robot.bodies:
            for number, geom in enumerate(spec.body(body.name).geoms):
                meets_floor = number == 0 or geom.name == foot_name(body.name)
                geom.contype, geom.conaffinity, geom.condim = _ON_SOLIDS | _ON_FLOOR * meets_floor, 0, 3
                geom.name, geom.group = geom.name or f"{body.name}_shape_{number}", 1
                add_contact_sensor(spec, kind.mjOBJ_GEOM, geom.name, kind.mjOBJ_BODY, SCENE, deepest=True)
        for name in self._robot.feet:
            add_contact_sensor(spec, kind.mjOBJ_GEOM, foot_name(name), kind.mjOBJ_GEOM, FLOOR, deepest=True)
        spec.memory = 2_000_000
        model = compile_spec(spec)
        model.actuator_ctrllimited[:] = False
        return model
