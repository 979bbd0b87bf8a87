"""What the live view shows: the robot from its description's primitives, the walls, its route and a panel."""

import html
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import trimesh
import viser

from tldr_robot.config.goals import Goal
from tldr_robot.robot.description import Body, Robot, Shape
from tldr_robot.robot.frames import heading, heading_quaternion, rotation_matrix
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.scene import Scene as Surroundings

MAX_CLICK = 20.0
"""Metres from the robot. Near the horizon, one pixel is a long walk."""
_PATH_STEP, _PATH_POINTS = 0.1, 2000
_TRUNK, _LEG, _PATH, _GOAL = (70, 100, 150), (120, 125, 135), (30, 130, 230), (240, 110, 30)
_WALL = (205, 200, 190)
_RAY_STEP = 0.02  # Metres between the points at which a click's ray is compared with the ground.


def floor_point(origin: Any, direction: Any) -> Goal | None:
    """Where a ray from above meets the floor."""
    if not (origin[2] > 0 > direction[2]):
        return None
    x, y = np.array(origin[:2]) - np.array(direction[:2]) * origin[2] / direction[2]
    return float(x), float(y)


def ground_point(origin: Any, direction: Any, surroundings: Surroundings) -> Goal | None:
    """Where a ray from above meets the ground, which may be raised. It passes through a map's walls."""
    origin, direction = np.array(origin, float), np.array(direction, float)
    end = floor_point(origin - (0, 0, surroundings.floor), direction)
    if end is None or surroundings.map or not surroundings.solids:
        return end
    last = np.array([*end, surroundings.floor])
    ray = np.linspace(origin, last, int(np.clip(np.linalg.norm(last - origin) / _RAY_STEP, 2, 5000)))
    x, y, _ = ray[surroundings.inside(ray) | (np.arange(len(ray)) == len(ray) - 1)][0].tolist()
    return x, y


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


class Scene:
    """`on_goal` and `on_stop` are called from viser's threads."""

    def __init__(
        self,
        server: viser.ViserServer,
        robot: Robot,
        on_goal: Callable[[Goal], None],
        on_stop: Callable[[], None],
        surroundings: Surroundings | None = None,
    ) -> None:
        self._server, self._robot, self._on_goal = server, robot, on_goal
        self._kinematics = Kinematics(robot)
        self._frame: dict[str, Any] = {"takes_goals": False}
        self._trail: deque[np.ndarray] = deque(maxlen=_PATH_POINTS)
        self._surroundings = surroundings or Surroundings()
        self._add_floor()
        self._joints: list[viser.FrameHandle] = []
        self._nodes: dict[str | None, str] = {None: ""}
        self.trunk, *_ = [self._add_body(body) for body in robot.bodies]
        self._pose_robot((0, 0, 0), np.array([1.0, 0, 0, 0]), robot.home_pose)
        server.gui.configure_theme(show_logo=False, show_share_button=False, control_width="small")
        server.gui.add_button("Stop", color="red", hint="Brake, lie down and end the run").on_click(lambda _: on_stop())
        self._panel = server.gui.add_html("Waiting for the robot.")
        server.scene.on_click()(self._click)

    def _add_floor(self) -> None:
        scene, size = self._server.scene, self._robot.standing_height
        level = (0, 0, self._surroundings.floor)
        scene.configure_default_lights(cast_shadow=False)
        scene.configure_environment_map(None)
        scene.add_light_hemisphere("/sky", intensity=2, position=(0, 0, 1))
        scene.add_grid("/floor", infinite_grid=True, fade_distance=30, shadow_opacity=0).position = level
        self._server.initial_camera.position = (-5 * size, -7 * size, 7 * size)
        self._server.initial_camera.look_at = (2 * size, 0, 0)
        self.goal = scene.add_cylinder("/goal", radius=0.15, height=0.01, color=_GOAL, visible=False)
        self.path = scene.add_line_segments("/path", np.zeros((1, 2, 3)), _PATH, thickness=0.02)
        self.route = scene.add_line_segments("/route", np.zeros((1, 2, 3)), _GOAL, thickness=0.03, visible=False)
        vertices, faces = self._surroundings.triangles()
        self.walls = None
        if len(faces):
            self.walls = scene.add_mesh_simple("/walls", vertices, faces, color=_WALL, flat_shading=True)

    def _look_at(self, point: np.ndarray) -> None:
        """Among walls the robot may start anywhere, and is seen from higher up."""
        eye = point + np.array([-6, -10, 22]) * self._robot.standing_height
        cameras: list[Any] = [self._server.initial_camera, *(c.camera for c in self._server.get_clients().values())]
        for camera in cameras:
            camera.position, camera.look_at = eye, point

    def _lifted(self, points: Any) -> np.ndarray:
        """Points (x, y), just above the ground."""
        points, around = np.array(points, float), self._surroundings
        return np.column_stack([points, 0.01 + around.levels(points, self._robot.standing_height)])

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
        shapes = list(body.shapes)
        if foot := body.foot:  # the shin's collision shape may stop short of the foot
            shapes.append(Shape(type="sphere", size=(foot.radius,), position=foot.position))
        meshes = [_mesh(shape) for shape in shapes]
        ends = [child.position for child in self._robot.bodies if child.parent == body.name]
        for end in filter(any, [*ends, *([foot.position] if foot else [])]):
            bone = np.array([(0, 0, 0), end])
            meshes.append(trimesh.creation.cylinder(0.025 * self._robot.standing_height, segment=bone, sections=8))
        if meshes:
            vertices, faces = trimesh.util.append_faces([m.vertices for m in meshes], [m.faces for m in meshes])
            colour = _LEG if body.parent else _TRUNK
            scene.add_mesh_simple(f"{node}/shape", vertices, faces, color=colour, flat_shading=True)
        return frame

    def _click(self, event: viser.SceneClickEvent) -> None:
        frame, goal = self._frame, ground_point(event.ray_origin, event.ray_direction, self._surroundings)
        if not frame["takes_goals"]:
            problem = "The robot takes goals once it stands and has been started from the terminal."
        elif goal is None or not np.hypot(*np.subtract(goal, frame["pose"][:2])) <= MAX_CLICK:
            problem = f"Click the floor within {MAX_CLICK:g} m of the robot."
        else:
            self._on_goal((round(goal[0], 2), round(goal[1], 2)))
            return
        event.client.add_notification("No goal was set", problem, auto_close_seconds=4)

    def _pose_robot(self, pose: Any, orientation: np.ndarray, angles: np.ndarray) -> None:
        """The IMU's lean with the estimated heading, and the lowest foot on the ground."""
        turn = heading_quaternion(pose[2] - heading(orientation))
        wxyz = trimesh.transformations.quaternion_multiply(turn, orientation / np.linalg.norm(orientation))
        feet = self._kinematics.positions(angles) @ rotation_matrix(wxyz).T
        ground = self._surroundings.levels(feet[:, :2] + pose[:2], self._robot.standing_height)
        height = (ground + self._kinematics.foot_radius - feet[:, 2]).max()
        self.trunk.position = (pose[0], pose[1], max(ground.min(), height))
        self.trunk.wxyz = wxyz
        for frame, joint, angle in zip(self._joints, self._robot.joints, angles, strict=True):
            frame.wxyz = trimesh.transformations.quaternion_about_axis(angle, joint.axis)

    def show(self, frame: dict[str, Any]) -> None:
        """Draw one of the frames that `Viewer` sends."""
        self._frame = frame
        pose, goal = frame["pose"], frame["goal"]
        with self._server.atomic():
            sensed = [*pose, *(frame["orientation"] or [np.nan]), *(frame["joints"] or [])]
            if np.isfinite(sensed).all() and any(frame["orientation"]):
                self._pose_robot(pose, np.array(frame["orientation"]), np.array(frame["joints"]))
                (point,) = self._lifted([pose[:2]])
                if self.walls and not self._trail:
                    self._look_at(point)
                self._extend_path(point)
            if (route := frame.get("route")) is not None:
                self.route.visible = len(route) > 1
                if self.route.visible:
                    points = self._lifted(route).astype(np.float32)
                    self.route.points = np.stack([points[:-1], points[1:]], axis=1)
            self.goal.visible = goal is not None
            if goal is not None:
                self.goal.position = self._lifted([goal[:2]])[0]
            self._panel.content = _panel(frame)

    def _extend_path(self, point: np.ndarray) -> None:
        if not self._trail or np.linalg.norm(point - self._trail[-1]) > _PATH_STEP:
            self._trail.append(point)
            if len(self._trail) > 1:
                points = np.array(self._trail, dtype=np.float32)
                self.path.points = np.stack([points[:-1], points[1:]], axis=1)


def _panel(frame: dict[str, Any]) -> str:
    goal, steps = frame["goal"], frame["steps_to_go"]
    rows = {
        "State": frame["state"],
        "Position": "{:z.2f}, {:z.2f} m".format(*frame["pose"]),
        "Goal": "{:z.2f}, {:z.2f} m".format(*goal) if goal else "click the floor" if frame["takes_goals"] else "none",
        "Steps to go": "none" if steps is None or not goal else f"{steps:.0f}",
        "Reached": frame["reached"],
        "Slowest step": f"{1000 * frame['latency']:.1f} ms",
        "Most late": f"{1000 * frame['lateness']:.1f} ms",
    }
    table = "".join(f"<tr><td>{name}</td><td><b>{value}</b></td></tr>" for name, value in rows.items())
    return (
        '<div id="status" style="padding: 0 0.8em 0.6em; font-size: 0.8em">'
        f'<table style="width: 100%">{table}</table>{html.escape(frame["news"])}</div>'
    )
