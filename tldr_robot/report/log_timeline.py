"""A log's figures on one time axis that can be zoomed, with the supervisor's events marked."""

import textwrap
from html import escape
from typing import Any, NamedTuple

import numpy as np
from plotly.subplots import make_subplots

from tldr_robot.report import log_story
from tldr_robot.report.log_story import Series
from tldr_robot.runtime.recording.log import Log
from tldr_robot.runtime.timing import ON_TIME

_COLOURS = ("#1f77b4", "#e6771e", "#2a9d4a", "#9467bd", "#8c564b", "#17becf")
_EVENT_COLOURS = {"stop": "#d62728", "warning": "#e6a01e", "missed": "#e6a01e", "arrived": "#2a9d4a"}
_GREY = "#888888"
_ROW_PIXELS = 135
_MOST_LINES = 200  # Each event has a marker, but more lines than this would make zooming slow.


class Band(NamedTuple):
    title: str
    curves: dict[str, Series]
    limit: float | None = None
    stepped: bool = False
    """Whether each value holds until the next, so that only the changes need be drawn."""


def _columns(log: Log, field: str, names: list[str]) -> dict[str, Series]:
    time, values = log.series("/state", field)
    return {name: (time, column) for name, column in zip(names, values.T, strict=False)}


def _milliseconds(series: Series) -> Series:
    return series[0], 1000 * series[1]


def rows(log: Log) -> list[Band]:
    """A curve is empty if this kind of robot does not report it."""
    limits, robot = log.settings.get("limits") or {}, log.manifest.robot
    speeds = {"estimated": log_story.estimated_speed(log), "true": log_story.speed(log, "true_pose")}
    heat, silence = _columns(log, "temperature", list(log.manifest.joint_names)), limits.get("silence")
    time, torques = log.series("/state", "joint_torque")
    watts = np.maximum(torques * log.series("/state", "joint_velocity")[1], 0).sum(axis=-1)
    timing = {field: _milliseconds(log.series("/timing", field)) for field in ("jitter", "latency")}
    return [
        Band("Tilt (°)", {"tilt": log_story.tilt_degrees(log)}, limits.get("tilt")),
        Band("Foot forces (counts)", _columns(log, "foot_force", list(robot.feet) if robot else [])),
        Band("Speed (m/s)", speeds),
        Band("Steps left", {"steps": log.series("/navigation", "steps_to_go")}),
        Band("Power (W)", {"positive power": (time, watts)}),
        Band("Motors (°C)", heat, limits.get("temperature"), stepped=True),
        Band("Battery (%)", {"battery": log.series("/state", "battery")}, limits.get("battery"), stepped=True),
        Band("Link gaps (ms)", {"gap": _milliseconds(log_story.link_gaps(log))}, silence and 1000 * silence),
        Band("Timing (ms)", timing, 1000 * ON_TIME),
    ]


def _changes(series: Series) -> Series:
    time, values = series
    kept = np.r_[True, values[1:] != values[:-1]]
    kept[-1] = True
    return time[kept], values[kept]


def _add_events(figure: Any, log: Log) -> None:
    """The top row has the supervisor's state, and a marker for each event. Stops and warnings cross every row."""
    time, states = _changes(log.series("/command", "state"))
    names = [escape(state) for state in states.tolist()]
    line = {"color": _GREY, "shape": "hv"}
    figure.add_scatter(x=time, y=names, mode="lines", line=line, name="state", showlegend=False, row=1, col=1)
    events = [row for row in log.messages["/events"] if row["kind"] != "state"]
    figure.add_scatter(
        x=[row["time"] for row in events],
        y=["events"] * len(events),
        text=["<br>".join(escape(part, False) for part in textwrap.wrap(row["text"], 60)) for row in events],
        marker={"color": [_EVENT_COLOURS.get(row["kind"], _GREY) for row in events], "size": 10, "symbol": "diamond"},
        mode="markers",
        name="events",
        hovertemplate="%{text}<extra></extra>",
        showlegend=False,
        row=1,
        col=1,
    )
    across = {"type": "line", "xref": "x", "yref": "paper", "y0": 0, "y1": 1}
    marked = [row for row in events if row["kind"] in _EVENT_COLOURS][-_MOST_LINES:]
    figure.layout.shapes += tuple(
        across | {"x0": row["time"], "x1": row["time"], "line": {"color": _EVENT_COLOURS[row["kind"]], "width": 1}}
        for row in marked
    )


def timeline(log: Log) -> str:
    """HTML with the whole of Plotly in it, so that it works offline."""
    every = [row._replace(curves={k: v for k, v in row.curves.items() if len(v[0])}) for row in rows(log)]
    shown = [row for row in every if row.curves]
    figure = make_subplots(len(shown) + 1, 1, shared_xaxes=True, vertical_spacing=0.025)
    for number, row in enumerate(shown, start=2):
        axis = figure.layout[f"yaxis{number}"]
        axis.update(title={"text": row.title, "font": {"size": 12}}, rangemode="tozero")
        legend = f"legend{number}"
        figure.update_layout({legend: {"y": axis.domain[1], "yanchor": "top", "font": {"size": 11}}})
        for index, (name, series) in enumerate(row.curves.items()):
            time, values = _changes(series) if row.stepped else series
            line = {"color": _COLOURS[index % len(_COLOURS)], "width": 1.2, "shape": "hv" if row.stepped else "linear"}
            figure.add_scatter(
                x=time.astype(np.float32),
                y=values.astype(np.float32),
                name=escape(name),
                line=line,
                mode="lines",
                legend=legend,
                showlegend=1 < len(row.curves) <= len(_COLOURS),
                yhoverformat=".3~g",
                row=number,
                col=1,
            )
        if row.limit is not None:
            figure.add_hline(float(row.limit), line={"color": _GREY, "dash": "dash", "width": 1}, row=number, col=1)
    _add_events(figure, log)
    figure.update_xaxes(title="seconds", row=len(shown) + 1, col=1)
    figure.update_yaxes(fixedrange=True)
    margin = {"l": 70, "r": 10, "t": 30, "b": 40}
    figure.update_layout(height=_ROW_PIXELS * (len(shown) + 1) + 70, margin=margin, template="plotly_white")
    figure.update_layout(hovermode="x")
    text = (
        "Drag across any row to zoom all of them, and double-click to zoom out. Point at a diamond to read its event. "
        "Red lines are stops, amber ones warnings and misses, and green ones arrivals. A dashed line is a limit."
    )
    if missing := [row.title.partition(" (")[0].lower() for row in every if not row.curves]:
        text += f" This log has no figures for: {', '.join(missing)}."
    options = {"displaylogo": False, "showSendToCloud": False, "modeBarButtonsToRemove": ["select2d", "lasso2d"]}
    return f"<p>{text}</p>" + str(figure.to_html(options, include_plotlyjs=True, full_html=False, div_id="timeline"))
