"""The picture of a place: what was covered, and how many seconds from the start each point is."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from scipy.sparse import csgraph

from tldr_robot.navigation.routing.place import Place
from tldr_robot.places.floor import plan_of
from tldr_robot.robot.description import Robot
from tldr_robot.robot.occupancy import FREE

_WALL, _LEDGE = "#4a4f57", "#ff7f0e"
_MARGIN = 0.8  # Metres.


def draw_place(place: Place, robot: Robot, path: Path) -> None:
    """Floors that are above one another get a plan each."""
    roadmap, record, cell = place.roadmap, place.record, place.roadmap.cell
    start = roadmap.node_at(np.array(place.start[:2]), place.guide().height)
    seconds = csgraph.dijkstra(roadmap.graph.matrix(roadmap.graph.seconds), indices=start)
    seconds[np.isinf(seconds)] = np.nan
    cells = np.floor(roadmap.graph.positions[:, :2] / cell).astype(int)
    low, high = cells.min(axis=0), cells.max(axis=0) + 1
    limits = np.array([low * cell - _MARGIN, high * cell + _MARGIN])

    shape, count = np.ptp(limits, axis=0), len(roadmap.floors) if roadmap.stacked else 1
    width, height = np.maximum(8 * shape / shape.max(), (4.5, 2))
    figure = Figure((width + 1.6, count * (height + 0.9)), 100 if shape.max() < 35 else 180, layout="compressed")
    for floor, axes in enumerate(figure.subplots(count, squeeze=False)[::-1, 0]):
        nodes, grid = roadmap.on_floor(floor), np.full((high - low)[::-1], np.nan)
        np.fmin.at(grid, tuple((cells[nodes] - low).T[::-1]), seconds[nodes])
        extent = cell * np.column_stack([low, high]).ravel()
        shown = axes.imshow(grid, "viridis_r", origin="lower", extent=extent, vmin=0, vmax=np.nanmax(seconds))
        plan = plan_of(place.scene, robot, roadmap, limits, floor) if floor else place.occupancy
        rows, columns = plan.cells.shape
        frame = Affine2D().scale(plan.resolution).rotate(plan.origin[2]).translate(*plan.origin[:2]) + axes.transData
        walls = np.ma.masked_where(plan.cells == FREE, plan.cells)
        axes.imshow(walls, ListedColormap([_WALL]), origin="lower", extent=(0, columns, 0, rows), transform=frame)
        ledges = roadmap.ledges[nodes[roadmap.graph.space.query(roadmap.ledges[:, :3])[1]]]
        axes.plot(*ledges[:, :2].T, ".", markersize=1, color=_LEDGE)
        axes.plot(*place.start[:2], "o", color="#d62728", markeredgecolor="white", markersize=9, visible=nodes[start])
        label = f"Floor {floor}, at a height of {roadmap.floors[floor]:z.2f} m\n" * (count > 1)
        axes.set(xlim=limits[:, 0], ylim=limits[:, 1], xlabel="x (m)", ylabel=f"{label}y (m)")
    covered = "" if record.coverage is None else f", {record.coverage:.1%} of the floor that it fits on"
    title = f"{record.source}, explored by {record.robot}: {record.area:,.0f} m²{covered}"
    axes.set_title(textwrap.fill(title, round(12 * width)), fontsize=10, parse_math=False)
    figure.colorbar(shown, ax=figure.axes, label="seconds from the start (red)")
    figure.savefig(path, metadata={"Software": None})
