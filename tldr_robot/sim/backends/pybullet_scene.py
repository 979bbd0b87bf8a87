"""A scene's solids in PyBullet. Each body slows every physics step, so they are added as the robot nears them."""

from types import ModuleType
from typing import Any

import numpy as np

from tldr_robot.robot.scene import Scene
from tldr_robot.robot.solids import Solid

_MOST_FACES = 40_000  # PyBullet takes 131,072 vertices in one shape.


class Solids:
    """Holds every solid within `reach` metres of anywhere that the robot has been since the world was made."""

    def __init__(self, bullet: ModuleType, client: int, scene: Scene, reach: float) -> None:
        self._bullet, self._own, self._scene, self._reach = bullet, {"physicsClientId": client}, scene, reach
        self._added: set[int] = set()
        self._centre = np.full(2, np.inf)

    def follow(self, position: np.ndarray) -> None:
        """Call this in each control step, with the trunk's position."""
        if abs(position[:2] - self._centre).max() < self._reach / 2:
            return
        self._centre, far = position[:2], 1.5 * self._reach
        for i in self._scene.within(self._centre - far, self._centre + far):
            if i not in self._added:
                self._added.add(i)
                self._add(self._scene.solids[i])

    def _add(self, solid: Solid) -> None:
        bullet, (w, x, y, z) = self._bullet, solid.orientation
        pose = {"basePosition": solid.position, "baseOrientation": (x, y, z, w), "useMaximalCoordinates": True}
        for kind, settings in self._shapes(solid):
            shape = bullet.createCollisionShape(kind, **settings, **self._own)
            body = bullet.createMultiBody(0, shape, **pose, **self._own)
            bullet.changeDynamics(body, -1, lateralFriction=1, **self._own)

    def _shapes(self, solid: Solid) -> list[tuple[int, dict[str, Any]]]:
        bullet, size = self._bullet, solid.size
        simple: dict[str, tuple[int, dict[str, Any]]] = {
            "box": (bullet.GEOM_BOX, {"halfExtents": size}),
            "sphere": (bullet.GEOM_SPHERE, {"radius": size[0]}),
            "capsule": (bullet.GEOM_CAPSULE, {"radius": size[0], "height": 2 * size[1]}),
            "cylinder": (bullet.GEOM_CYLINDER, {"radius": size[0], "height": 2 * size[1]}),
            "plane": (bullet.GEOM_PLANE, {}),
        }
        if solid.kind in simple:
            return [simple[solid.kind]]
        vertices, faces = solid.own_triangles()
        if solid.kind != "hfield":
            return [(bullet.GEOM_MESH, {"vertices": vertices.tolist()})]
        # With indices a mesh is concave. PyBullet's own height field has no sides, so a robot could walk under it.
        parts = [vertices[faces[i : i + _MOST_FACES].ravel()].tolist() for i in range(0, len(faces), _MOST_FACES)]
        return [(bullet.GEOM_MESH, {"vertices": part, "indices": list(range(len(part)))}) for part in parts]
