"""The picture of a place: what was covered, and how many seconds from the start each point is."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from scipy.sparse import csgraph

from tldr_robot.navigation.routing.place import Place
from tldr_robot.robot.occupancy import FREE

_WALL, _LEDGE = "#4a4f57", "#ff7f0e"
_MARGIN = 0.8  # Metres.


def draw_place(place: Place, path: Path) -> None:
    roadmap, plan, record = place.roadmap, place.occupancy, place.record
    points, cell = roadmap.graph.positions[:, :2], roadmap.cell
    start, _ = roadmap.node_at(np.array(place.start[:2]))
    seconds = csgraph.dijkstra(roadmap.graph.matrix(roadmap.graph.seconds), indices=start)
    cells = np.floor(points / cell).astype(int)
    low, high = cells.min(axis=0), cells.max(axis=0) + 1
    grid = np.full((high - low)[::-1], np.nan)
    np.fmin.at(grid, tuple((cells - low).T[::-1]), np.where(np.isfinite(seconds), seconds, np.nan))
    (left, bottom), (right, top) = low * cell, high * cell

    shape = np.array([right - left, top - bottom]) + 2 * _MARGIN
    width, height = np.maximum(8 * shape / shape.max(), (4.5, 2))
    figure = Figure(figsize=(width + 1.6, height + 0.9), dpi=100 if shape.max() < 35 else 180, layout="compressed")
    axes = figure.add_subplot()
    shown = axes.imshow(grid, colormaps["viridis_r"], origin="lower", extent=(left, right, bottom, top), vmin=0)
    rows, columns = plan.cells.shape
    frame = Affine2D().scale(plan.resolution).rotate(plan.origin[2]).translate(*plan.origin[:2]) + axes.transData
    walls = np.ma.masked_where(plan.cells == FREE, plan.cells)
    axes.imshow(walls, ListedColormap([_WALL]), origin="lower", extent=(0, columns, 0, rows), transform=frame)
    axes.plot(*roadmap.ledges[:, :2].T, ".", markersize=1, color=_LEDGE)
    axes.plot(*place.start[:2], "o", color="#d62728", markeredgecolor="white", markersize=9)
    axes.set(xlim=(left - _MARGIN, right + _MARGIN), ylim=(bottom - _MARGIN, top + _MARGIN))
    axes.set(xlabel="x (m)", ylabel="y (m)")
    covered = "" if record.coverage is None else f", {record.coverage:.1%} of the floor that it fits on"
    title = f"{record.source}, explored by {record.robot}: {record.area:,.0f} m²{covered}"
    axes.set_title(textwrap.fill(title, round(12 * width)), fontsize=10, parse_math=False)
    figure.colorbar(shown, ax=axes, label="seconds from the start (red)")
    figure.savefig(path, metadata={"Software": None})
