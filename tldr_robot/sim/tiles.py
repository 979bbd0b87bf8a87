"""The model for rough ground. It has no floor: each leg has six boxes of its own, which are moved under it."""

import mujoco
import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.robot.description import Robot
from tldr_robot.sim.model import FLOOR, build_spec, compile_spec, foot_name, trunk_boxes, trunk_bulk
from tldr_robot.sim.training import training_spec

TILES_PER_LEG = 6
WIDEST = 100
"""The longest side of a tile, in standing heights."""
_MOST_LEGS = 30  # Each takes one of MuJoCo's collision bits.


def tiled_model(robot: Robot, source: str, cheap: bool, timestep: float) -> mujoco.MjModel:
    """The tiles are the first geoms, leg after leg. Only a foot and its link collide with them."""
    if len(robot.feet) > _MOST_LEGS:
        raise InputError(f"Rough ground is for robots with at most {_MOST_LEGS} feet.")
    spec = training_spec(robot, source, cheap, timestep)
    spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_MIDPHASE  # Its tree would hold the tiles' first places.
    if cheap:
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_EULERDAMP  # `Simulation` damps the joints instead.
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_WARMSTART  # After so long a step it only costs time.
    spec.delete(spec.geom(FLOOR))
    for body in robot.bodies:
        for geom in list(spec.body(body.name).geoms):
            solid = geom.contype or geom.conaffinity
            if not (body.foot and solid) or (cheap and geom.name != foot_name(body.name)):
                spec.delete(geom)
    half = WIDEST * robot.standing_height / 2
    for leg, (name, foot) in enumerate(robot.feet.items()):
        link, length = spec.body(name), float(np.linalg.norm(foot.position))
        if cheap and length > 3 * foot.radius:  # One capsule stands for the shin. It ends short of the sinking foot.
            end = np.multiply(foot.position, 1 - 1.5 * foot.radius / length)
            shin = link.add_geom(type=mujoco.mjtGeom.mjGEOM_CAPSULE, size=[0.7 * foot.radius, 0, 0], mass=0)
            shin.fromto, shin.friction[0] = [0, 0, 0, *end], robot.contact.body_friction
        for geom in link.geoms:
            geom.contype, geom.conaffinity, geom.condim = 1 << leg, 0, 3 if cheap else geom.condim
        for _ in range(TILES_PER_LEG):  # MuJoCo would never again read the pose of a geom that began at the origin.
            tile = spec.worldbody.add_geom(
                type=mujoco.mjtGeom.mjGEOM_BOX, size=[half, half, 1], pos=[1, 1, -9], quat=[0.6, 0, 0, 0.8]
            )
            tile.contype, tile.conaffinity, tile.friction[0] = 0, 1 << leg, robot.contact.body_friction
    return compile_spec(spec)


def belly_points(robot: Robot, source: str) -> np.ndarray:
    """Points under the trunk, P×3 in its frame. They are as low as its bulk, or as a shape such as a chin."""
    model = compile_spec(build_spec(robot, source))
    (lows, highs), belly = trunk_boxes(model).swapaxes(0, 1), trunk_bulk(model)[0][2]
    return np.array(
        [
            [x, y, lows[(lows[:, 0] <= x) & (x <= highs[:, 0]), 2].min(initial=belly)]
            for x in np.linspace(lows[:, 0].min(), highs[:, 0].max(), 6)
            for y in (lows[:, 1].min(), highs[:, 1].max())
        ]
    )
