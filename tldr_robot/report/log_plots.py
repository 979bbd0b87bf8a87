"""The figures of a log's report."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from tldr_robot.navigation.lidar.scan import thinned
from tldr_robot.report.log_replay import Playback, logged_scene
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.recording.log import Log

_WIDTH = 11.0
_COLUMNS = 3
_BLUE, _ORANGE, _GREEN, _GREY, _RED = "#1f77b4", "#e6771e", "#2a9d4a", "#777777", "#d71e32"


def _margins(figure: Figure, top: float) -> None:
    """Fixed, in inches: working them out takes longer than drawing does."""
    height = figure.get_figheight()
    figure.subplots_adjust(0.07, 0.55 / height, 0.99, 1 - top / height, wspace=0.18, hspace=0.35)


def per_joint(names: list[str], unit: str, *curves: tuple[str, str, np.ndarray, np.ndarray]) -> Figure:
    """A panel for each joint. A curve is a label, a colour, times, and values as steps × J."""
    rows = -(-len(names) // _COLUMNS)
    figure = Figure(figsize=(_WIDTH, 1.5 * rows + 0.9))
    _margins(figure, top=0.55)
    panels = figure.subplots(rows, _COLUMNS, sharex=True, squeeze=False).ravel()
    for j, (name, axes) in enumerate(zip(names, panels, strict=False)):
        for label, colour, time, values in curves:
            axes.plot(time, values[:, j], color=colour, linewidth=0.8, label=label)
        axes.set_title(name, y=1, pad=3, fontsize=9, parse_math=False)
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=8)
    figure.supxlabel("seconds", fontsize=9)
    figure.supylabel(unit, fontsize=9)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="upper right", ncols=3, frameon=False)
    return figure


def _draw_solids(plan: Axes, scene: Scene) -> None:
    """Their upward faces, darker the higher they are. They do not widen the view."""
    vertices, faces = scene.triangles()
    corners = vertices[faces]
    corners = corners[np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] > 1e-9]
    heights = corners[:, :, 2].mean(axis=1) - scene.floor
    order = np.argsort(heights)
    shades = np.repeat(0.9 - 0.5 * np.clip(heights[order, None] / 0.5, 0, 1), 3, axis=1)
    solids = PolyCollection(list(corners[order, :, :2]), facecolors=shades, antialiaseds=False, gid="walls", zorder=0)
    plan.add_collection(solids, autolim=False)


def path_figure(log: Log) -> Figure:
    scene = logged_scene(log)
    figure = Figure(figsize=(_WIDTH, 5))
    _margins(figure, top=0.1)
    plan = figure.add_subplot()
    if scene:
        _draw_solids(plan, scene)
        plan.margins(0.2)
    for field, colour, size in (("scan", "#222222", 1), ("obstacles", _RED, 3)):
        points = np.array([value for row in log.messages["/lidar"] for value in row.get(field, [])]).reshape(-1, 2)
        if len(points):
            plan.plot(*points[thinned(points, 0.05)].T, ".", color=colour, markersize=size, label=field)
    routes = [
        np.array([(p["x"], p["y"]) for p in row["points"]]) for row in log.messages["/route"] if row.get("points")
    ]
    for i, route in enumerate(routes):
        plan.plot(*route.T, "--", color=_GREEN, linewidth=1.2, label="_" * bool(i) + "route")
    for field, label, colour in (("pose", "estimated", _BLUE), ("true_pose", "true", _ORANGE)):
        _, poses = log.series("/navigation", field)
        if len(poses):
            plan.plot(poses[:, 0], poses[:, 1], color=colour, label=label)
    _, goals = log.series("/navigation", "goal")
    if len(goals):
        plan.plot(*np.unique(goals, axis=0).T, "k*", markersize=12, label="goal")
    for goal, name in zip(log.settings.get("goals", []), log.settings.get("names", []), strict=False):
        if name:
            plan.annotate(name, goal[:2], (6, 6), textcoords="offset points", parse_math=False)
    start = np.array((log.settings.get("start") or (0, 0))[:2])
    plan.plot(*start, "o", color=_GREY, label="start")
    plan.update_datalim([start - 0.5, start + 0.5])
    plan.set(xlabel="x (m)", ylabel="y (m)")
    plan.set_aspect("equal", adjustable="datalim")
    plan.legend(frameon=bool(scene))
    return figure


def tracking_figure(log: Log) -> Figure:
    time, targets = log.series("/command", "target")
    limp = log.series("/command", "kp")[1] == 0
    return per_joint(
        log.manifest.joint_names,
        "rad",
        ("target", _ORANGE, time, np.where(limp, np.nan, targets)),
        ("measured", _BLUE, *log.series("/state", "joint_position")),
    )


def torque_figure(log: Log) -> Figure:
    return per_joint(log.manifest.joint_names, "N·m", ("measured", _BLUE, *log.series("/state", "joint_torque")))


def replay_figure(log: Log, replay: Playback) -> Figure:
    simulated = ("replayed", _ORANGE, replay.time, replay.simulated)
    return per_joint(log.manifest.joint_names, "rad", simulated, ("logged", _BLUE, replay.time, replay.logged))
