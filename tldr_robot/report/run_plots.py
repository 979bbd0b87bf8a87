"""The pictures of a report on training runs."""

from collections.abc import Mapping, Sequence

import matplotlib
import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tldr_robot.learn.encoder import distance
from tldr_robot.observations.terms import position_of
from tldr_robot.report.runs import Record, safety_shares
from tldr_robot.training.picture import draw_floor, draw_paths
from tldr_robot.training.stored.checkpoint import open_policy, stored_replay
from tldr_robot.training.stored.run_folder import Run

MAP_POINTS = 6000
LEADING_CURVES = {
    "episodes/fell": "share of training episodes that fell",
    "validation/speed": "speed to validation goals (m/s)",
    "validation/reached": "share of validation goals reached",
}
CURVES = {
    "coverage": "cells covered",
    "validation/distance": "metres left",
    "validation/fell": "share of validations that fell",
}
ENCODER_CURVES = {
    "encoder/live_dimensions": "φ's live dimensions",
    "encoder/over_limit": "share of steps over φ's limit",
    "encoder/multiplier": "λ",
}

Groups = Mapping[str, Sequence[Record]]


def across_seeds(records: Sequence[Record], x: str, y: str) -> tuple[np.ndarray, np.ndarray]:
    """Common values of `x`, as far as every run got, and each run's `y` at them."""
    curves = [np.array([(row[x], row[y]) for row in record.rows if x in row and y in row], float) for record in records]
    curves = [curve for curve in curves if curve.size]
    if not curves:
        return np.zeros(0), np.zeros((1, 0))
    places = np.unique(np.minimum(curves[0][:, 0], min(curve[-1, 0] for curve in curves)))
    return places, np.array([np.interp(places, *curve.T) for curve in curves])


def _curves(axes: Axes, groups: Groups, x: str, y: str, label: str) -> None:
    for number, records in enumerate(groups.values()):
        places, values = across_seeds(records, x, y)
        places, colour = places / (60 if x == "seconds" else 1), matplotlib.colormaps["tab10"](number % 10)
        style = ("-", "--", ":")[number // 10 % 3]
        axes.plot(places, values.mean(0), style, color=colour, marker="." if len(places) < 10 else "")
        axes.fill_between(places, values.min(0), values.max(0), color=colour, alpha=0.15, linewidth=0)
    axes.set(xlabel="minutes" if x == "seconds" else "environment steps", ylabel=label)
    axes.locator_params(nbins=5)


def curve_figure(groups: Groups, panels: Sequence[tuple[str, str, str]]) -> Figure:
    """A panel for each (x, y, label): the mean over seeds, and a band from the least to the greatest."""
    rows = -(-len(panels) // 3)
    figure = Figure(figsize=(11, 2.8 * rows + 0.25 * -(-len(groups) // 3)), layout="constrained")
    for number, panel in enumerate(panels):
        _curves(figure.add_subplot(rows, 3, number + 1), groups, *panel)
    figure.legend(figure.axes[0].lines, [f" {name}" for name in groups], loc="outside upper center", ncols=3)
    return figure


def share_figure(record: Record) -> Figure:
    """Each safety reward's share over training, and beside it at the end. The largest comes first."""
    steps, shares = zip(*((row["steps"], found) for row in record.rows if (found := safety_shares(row))), strict=True)
    names = sorted(shares[-1], key=lambda name: -shares[-1][name])
    colours = [matplotlib.colormaps["tab20"](number % 20) for number in range(len(names))]
    figure = Figure(figsize=(11, max(2.4, 0.8 + 0.2 * len(names))), layout="constrained")
    over_time, at_end = figure.subplots(1, 2, width_ratios=(3, 2))
    layers = [[100 * share.get(name, 0) for share in shares] for name in names]
    over_time.stackplot(steps, layers, colors=colours)
    over_time.set(xlabel="environment steps", ylabel="% of all safety rewards", ylim=(0, 100))
    at_end.bar_label(at_end.barh(names, [layer[-1] for layer in layers], color=colours), fmt=" %.0f%%")
    at_end.invert_yaxis()
    at_end.margins(x=0.12)
    at_end.set(xlabel="% at the end")
    return figure


@torch.no_grad()
def floor_figure(run: Run) -> Figure:
    """The last paths; φ's distance from the start to remembered states; and in a maze, the true one beside it."""
    _, method, _ = open_policy(run, last=True)
    replay, maze = stored_replay(run, method), run.spec.maze
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    paths, learned, true = figure.subplots(1, 3)
    draw_paths(paths, replay.episodes(), maze)
    if method.encoder and len(replay):
        states = replay.sample_states(MAP_POINTS)
        start = states[position_of(states).norm(dim=1).argmin(), None]
        steps = distance(method.encoder(states), method.encoder(start)) / method.encoder.step_length
        maps = [(learned, "φ's steps from the start", steps.numpy())]
        maps += [(true, "Shortest path (m)", maze.path_lengths(position_of(states).numpy()))] if maze else []
        for axes, title, values in maps:
            figure.colorbar(axes.scatter(*position_of(states).T, c=values, s=4, linewidths=0), shrink=0.7)
            draw_floor(axes, maze)
            axes.set_title(title)
    for axes in (learned, true):
        axes.set_visible(axes.has_data())
    return figure
