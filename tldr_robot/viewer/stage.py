"""What the live view draws: the robot from its description's primitives, the walls, its goals and what it sees.

The camera follows the robot by moving the world under it. Moving the camera would fight with a user who is turning it.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import trimesh
import viser

from tldr_robot.navigation.pose import Goal
from tldr_robot.robot.description import Body, Robot, Shape
from tldr_robot.robot.drawing import Drawing
from tldr_robot.robot.frames import heading_quaternion, rotation_matrix
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.recording.foxglove import is_drawable
from tldr_robot.viewer.panel import Panel
from tldr_robot.viewer.pointer import Pointer
from tldr_robot.viewer.server import PrivateServer
from tldr_robot.viewer.watcher import Frame

_PATH_STEP, _PATH_POINTS = 0.1, 2000
_TRUNK, _LEG, _PATH, _GOAL = (70, 100, 150), (120, 125, 135), (30, 130, 230), (240, 110, 30)
_WALL, _SCAN, _OBSTACLE = (205, 200, 190), (20, 160, 90), (215, 30, 50)
_SCAN_HEIGHT = 0.1  # Metres above the ground.
_FOLLOW_RATE = 0.2  # In each frame the view closes this share of its distance from the robot.
_FLOOR_METRES = 100.0
_ARROW = [[(0, 0, 0), (0.5, 0, 0)], [(0.5, 0, 0), (0.38, 0.08, 0)], [(0.5, 0, 0), (0.38, -0.08, 0)]]


def _mesh(shape: Shape) -> trimesh.Trimesh:
    size = shape.size
    if shape.type == "box":
        mesh = trimesh.creation.box(2 * np.array(size))
    elif shape.type == "cylinder":
        mesh = trimesh.creation.cylinder(size[0], 2 * size[1], sections=16)
    elif shape.type == "capsule":
        mesh = trimesh.creation.capsule(2 * size[1], size[0], count=[8, 8])
    else:
        mesh = trimesh.creation.icosphere(1, size[0])
    mesh.vertices = mesh.vertices @ rotation_matrix(np.array(shape.orientation)).T + shape.position
    return mesh


class Stage:
    """`on_goal` and `on_stop` are called from viser's threads."""

    def __init__(
        self,
        server: PrivateServer,
        robot: Robot,
        on_goal: Callable[[Goal], None],
        on_stop: Callable[[], None],
        surroundings: Scene | None = None,
        backend: str = "sim",
    ) -> None:
        self._server, self._drawing = server, Drawing(robot, surroundings)
        self._trail: deque[np.ndarray] = deque(maxlen=_PATH_POINTS)
        self._route = np.zeros((0, 2))
        self.stops: list[viser.LabelHandle] = []
        self.panel = Panel(server.gui, on_stop, backend)
        self.pointer = Pointer(self._drawing, on_goal, lambda why: self.panel.announce("warning", f"No goal. {why}"))
        server.on_drop = self.pointer.drop
        self.world = server.scene.add_frame("/world", show_axes=False)
        self._add_floor()
        self._add_marks()
        self._joints: list[viser.FrameHandle] = []
        self._nodes: dict[str | None, str] = {None: "/world"}
        self.trunk, *_ = [self._add_body(body) for body in robot.bodies]
        self._pose_robot((0, 0, 0), np.array([1.0, 0, 0, 0]), robot.home_pose)
        eye = (-6, -10, 22) if self.walls else (-5, -7, 7)  # Among walls, the robot is seen from higher up.
        server.initial_camera.position = robot.standing_height * np.array(eye)
        server.initial_camera.look_at = (0 if self.walls else 2 * robot.standing_height, 0, 0)

    def _add_floor(self) -> None:
        scene, surroundings = self._server.scene, self._drawing.scene
        scene.configure_default_lights(cast_shadow=False)
        scene.configure_environment_map(None)
        scene.add_light_hemisphere("/sky", intensity=2, position=(0, 0, 1))
        self._grid = scene.add_grid("/world/floor", infinite_grid=True, fade_distance=30, shadow_opacity=0)
        self._grid.position = (0, 0, surroundings.floor)
        # A drag must begin on an object, so an unseen sheet lies just under the floor.
        sheet = (_FLOOR_METRES, _FLOOR_METRES, 0.001)
        handle = scene.add_box("/world/floor/sheet", dimensions=sheet, opacity=0, position=(0, 0, -0.02))
        handle.on_drag(modifier="shift")(self.pointer.drag)
        scene.on_click()(self.pointer.click)
        vertices, faces = surroundings.triangles()
        self.walls = None
        if len(faces):
            self.walls = scene.add_mesh_simple("/world/walls", vertices, faces, color=_WALL, flat_shading=True)

    def _add_marks(self) -> None:
        scene, nothing = self._server.scene, np.zeros((1, 2, 3))
        self.goal = scene.add_cylinder("/world/goal", radius=0.15, height=0.01, color=_GOAL, visible=False)
        self.arrow = scene.add_line_segments("/world/goal/heading", np.array(_ARROW), _GOAL, thickness=0.04)
        self.path = scene.add_line_segments("/world/path", nothing, _PATH, thickness=0.02)
        self.route = scene.add_line_segments("/world/route", nothing, _GOAL, thickness=0.03, visible=False)
        self.scan, self.obstacles = (
            scene.add_point_cloud(
                f"/world/{name}", nothing[0], colour, point_size=size, precision="float32", visible=False
            )
            for name, colour, size in (("scan", _SCAN, 0.04), ("obstacles", _OBSTACLE, 0.09))
        )

    def _add_body(self, body: Body) -> viser.FrameHandle:
        """A fixed frame, and in it one that the joint turns. The browser works out the rest."""
        scene = self._server.scene
        node = f"{self._nodes[body.parent]}/body{len(self._nodes)}"
        wxyz = np.array(body.orientation) / np.linalg.norm(body.orientation)
        frame = scene.add_frame(node, show_axes=False, position=body.position, wxyz=wxyz)
        if body.joint:
            node += "/joint"
            self._joints.append(scene.add_frame(node, show_axes=False))
        self._nodes[body.name] = node
        if meshes := [_mesh(shape) for shape in self._drawing.shapes(body)]:
            vertices, faces = trimesh.util.append_faces([m.vertices for m in meshes], [m.faces for m in meshes])
            colour = _LEG if body.parent else _TRUNK
            scene.add_mesh_simple(f"{node}/shape", vertices, faces, color=colour, flat_shading=True)
        return frame

    def _pose_robot(self, pose: Any, orientation: np.ndarray, angles: np.ndarray) -> None:
        self.trunk.position, self.trunk.wxyz = self._drawing.trunk(pose, orientation, angles)
        for frame, turn in zip(self._joints, self._drawing.joint_turns(angles), strict=True):
            frame.wxyz = turn

    def show(self, frame: Frame) -> None:
        self.pointer.frame, step = frame, frame.snapshot
        with self._server.atomic():
            if (reading := step.reading) and is_drawable(step):
                self._pose_robot(step.pose, reading.orientation, reading.joint_position)
                (point,) = self._drawing.lifted([step.pose[:2]])
                self._follow(point)
                self._extend_path(point)
            self.route.visible = step.route is not None and len(step.route) > 1
            if step.route is not None and self.route.visible and not np.array_equal(step.route, self._route):
                self._route, self.route.points = step.route, _segments(self._drawing.lifted(step.route))
            self._show_goal(self.pointer.dragged or (Goal(*step.goal, step.goal_heading) if step.goal else None))
            self._show_points(self.scan, step.scan)
            self._show_points(self.obstacles, step.obstacles)
            if not self.stops:
                self.stops = [self._add_stop(i, *stop) for i, stop in enumerate(step.stops)]
            self.panel.show(frame)

    def _show_points(self, cloud: viser.PointCloudHandle, points: np.ndarray | None) -> None:
        cloud.visible = points is not None and len(points) > 0
        if points is not None and cloud.visible:
            cloud.points = np.add(self._drawing.lifted(points), (0, 0, _SCAN_HEIGHT), dtype=np.float32)

    def _add_stop(self, index: int, x: float, y: float, name: str) -> viser.LabelHandle:
        scene, node, (point,) = self._server.scene, f"/world/stop{index}", self._drawing.lifted([(x, y)])
        scene.add_cylinder(node, radius=0.07, height=0.02, color=_TRUNK, position=point)
        return scene.add_label(f"{node}/name", name or str(index + 1))

    def _follow(self, point: np.ndarray) -> None:
        """The view holds still during a drag, so that the floor stays under the pointer."""
        pointer = self.pointer
        if self.panel.follow.value and not pointer.dragged:
            pointer.offset = pointer.offset + (_FOLLOW_RATE if self._trail else 1) * (point - pointer.offset)
            self.world.position = -pointer.offset
            self._grid.position = np.r_[pointer.offset[:2].round(), self._drawing.scene.floor]

    def _show_goal(self, goal: Goal | None) -> None:
        self.goal.visible = goal is not None
        if goal is not None:
            self.goal.position = self._drawing.lifted([goal.point])[0]
            self.goal.wxyz, self.arrow.visible = heading_quaternion(goal.heading or 0), goal.heading is not None

    def _extend_path(self, point: np.ndarray) -> None:
        if not self._trail or np.linalg.norm(point - self._trail[-1]) > _PATH_STEP:
            self._trail.append(point)
            if len(self._trail) > 1:
                self.path.points = _segments(np.array(self._trail))


def _segments(points: np.ndarray) -> np.ndarray:
    return np.stack([points[:-1], points[1:]], axis=1).astype(np.float32)
