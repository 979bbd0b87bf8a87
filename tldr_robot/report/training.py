"""The picture that closes a run: where the robot went, and how it learned."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tldr_robot.learn.metrics import read_metrics

PATHS_SHOWN = 300


def draw_run(folder: Path, episodes: Sequence[np.ndarray], file: Path) -> None:
    """`episodes` are oldest first, and begin with the position's two columns."""
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    axes = figure.subplot_mosaic([["floor", "coverage"], ["floor", "trial/reached"]])
    paths = [episode[:, :2] for episode in episodes[-PATHS_SHOWN:]]
    floor = axes["floor"]
    floor.add_collection(LineCollection(paths, array=np.arange(len(paths)) % 10, cmap="tab10", linewidths=0.7))
    floor.plot(0, 0, "ko")
    floor.set(title=f"The last {len(paths)} training episodes", xlabel="x (m)", ylabel="y (m)")
    floor.axis("equal")

    rows = read_metrics(folder)
    for key, label in {
        "coverage": "cells of 1 m² visited",
        "trial/reached": "share of trial goals reached",
    }.items():
        known = [row for row in rows if key in row]
        axes[key].plot([row["seconds"] / 60 for row in known], [row[key] for row in known], ".-")
        axes[key].set(xlabel="minutes", ylabel=label, xlim=(0, None), ylim=(0, None))
    figure.savefig(file, dpi=100)
