"""The picture that closes a run: where the robot went, and how it learned."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tldr_robot.files import replacing
from tldr_robot.tasks.benchmarks.maze import CELL, Maze
from tldr_robot.training.stored.metrics import read_metrics
from tldr_robot.training.stored.run_folder import Run

PATHS_SHOWN = 300


def draw_floor(axes: Axes, maze: Maze | None) -> None:
    if maze:
        for x, y in maze.centres("#") - CELL / 2:
            axes.add_patch(Rectangle((x, y), CELL, CELL, color="0.8", linewidth=0, zorder=0))
        axes.plot(*maze.centres("G").T, "k*")
        axes.invert_yaxis()
    axes.plot(0, 0, "ko")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.axis("equal")


def draw_paths(axes: Axes, episodes: Sequence[np.ndarray], maze: Maze | None) -> None:
    """The last of `episodes`, from above. Where the body has only an x, time runs up the page."""
    paths = list(episodes[-PATHS_SHOWN:])
    on_a_line = not any(path[:, 1].any() for path in paths)
    if on_a_line:
        paths = [np.stack([path[:, 0], np.arange(len(path))], axis=1) for path in paths]
    axes.add_collection(LineCollection(paths, array=np.arange(len(paths)) % 10, cmap="tab10", linewidths=0.7))
    draw_floor(axes, maze)
    axes.set_title(f"The last {len(paths)} training episodes")
    if on_a_line:
        axes.set(ylabel="step", aspect="auto")


def draw_run(run: Run, episodes: Sequence[np.ndarray], file: Path) -> None:
    """`episodes` are oldest first, and each is a list of positions on the floor."""
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    axes = figure.subplot_mosaic([["floor", "coverage"], ["floor", "validation/reached"]])
    draw_paths(axes["floor"], episodes, run.spec.maze)

    rows = read_metrics(run.path)
    for key, label in {
        "coverage": "cells of 1 m² visited",
        "validation/reached": "share of validation goals reached",
    }.items():
        known = [row for row in rows if key in row]
        axes[key].plot([row["seconds"] / 60 for row in known], [row[key] for row in known], ".-")
        axes[key].set(xlabel="minutes", ylabel=label, xlim=(0, None), ylim=(0, None))
    with replacing(file) as draft:
        figure.savefig(draft, dpi=100)
