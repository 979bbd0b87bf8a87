"""Pictures of a task's first simulation and its goal, for people to watch."""

import warnings

import mujoco
import numpy as np

from tldr_robot.sim.camera import Camera
from tldr_robot.sim.model import FLOOR, build_spec
from tldr_robot.tasks.base import Task
from tldr_robot.tasks.benchmarks.bodies import Body
from tldr_robot.tasks.benchmarks.maze import CELL, Maze
from tldr_robot.tasks.benchmarks.point import Point
from tldr_robot.tasks.legged.flat import LeggedTask

SIZE = 384
"""Pixels along each side."""
_GEOM = mujoco.mjtGeom
_BODY_COLOUR, _GOAL_COLOUR = (0.95, 0.5, 0.12, 1), (0.2, 0.8, 0.3, 1)


class Drawing:
    """A camera that follows the body. It needs OpenGL, and raises InputError without it."""

    def __init__(self, task: Task) -> None:
        self._task, self._view = task, mujoco.MjvCamera()
        if isinstance(task, LeggedTask):
            spec, height = build_spec(task.robot), task.robot.standing_height
            for geom in spec.geoms:
                geom.rgba = _BODY_COLOUR
            _tile(spec)
            distance, elevation = 7 * height, -25
        elif isinstance(task, Body):
            spec, height = task.describe_model(), 0.5
            distance, elevation = (12, -65) if task.maze else (6, -30)
        else:
            assert isinstance(task, Point)
            spec, height = _puck(task.maze), 0
            distance, elevation = 30 if task.maze else 10, -89
        marker = spec.worldbody.add_body(name="drawn_goal", mocap=True)
        ghost = {"type": _GEOM.mjGEOM_CYLINDER, "rgba": _GOAL_COLOUR, "contype": 0, "conaffinity": 0}
        marker.add_geom(size=(task.reach, 0.02, 0), **ghost)
        spec.visual.headlight.ambient, spec.visual.map.zfar = [0.4] * 3, 200
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*settotalmass")  # This is about another package's file.
            model = spec.compile()
        if isinstance(task, Body):
            model.hfield_data[:] = task.model.hfield_data
        self._view.distance, self._view.elevation, self._view.azimuth = distance, elevation, 90
        self._view.lookat[2] = height
        self._marker, self._camera = model.body("drawn_goal").mocapid[0], Camera(model, self._view, SIZE)

    def draw(self, goal: np.ndarray) -> np.ndarray:
        """SIZE×SIZE×3 bytes, with a disc at `goal`, which is x and y in the world in m."""
        task = self._task
        self._view.lookat[:2] = task.positions()[0]
        self._camera.data.mocap_pos[self._marker] = *goal, 0
        qpos = task.qpos if isinstance(task, LeggedTask | Body) else task.positions()
        return np.ascontiguousarray(self._camera.draw(qpos[:1])[0])


def _tile(spec: mujoco.MjSpec) -> None:
    """Give the floor a pattern, against which motion shows."""
    pattern = {"builtin": mujoco.mjtBuiltin.mjBUILTIN_CHECKER, "rgb1": (0.8, 0.83, 0.87), "rgb2": (0.6, 0.65, 0.72)}
    spec.add_texture(name="drawn_tiles", type=mujoco.mjtTexture.mjTEXTURE_2D, width=64, height=64, **pattern)
    material = spec.add_material(name="drawn_tiles", texuniform=True, texrepeat=(2, 2), specular=0)
    material.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = "drawn_tiles"
    spec.geom(FLOOR).material, spec.geom(FLOOR).rgba = "drawn_tiles", (1, 1, 1, 1)


def _puck(maze: Maze | None) -> mujoco.MjSpec:
    spec = mujoco.MjSpec()
    spec.worldbody.add_geom(name=FLOOR, type=_GEOM.mjGEOM_PLANE, size=(0, 0, 1))
    _tile(spec)
    for x, y in maze.centres("#") if maze else []:
        spec.worldbody.add_geom(type=_GEOM.mjGEOM_BOX, pos=(x, y, 0), size=(CELL / 2, CELL / 2, 0.3))
    puck = spec.worldbody.add_body()
    puck.add_geom(size=(0.5 if maze else 0.2, 0, 0), rgba=_BODY_COLOUR)
    for axis in np.eye(3)[:2]:
        puck.add_joint(type=mujoco.mjtJoint.mjJNT_SLIDE, axis=axis)
    return spec
