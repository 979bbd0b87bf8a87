"""The live view's panel: what is being driven, how it is doing, and the controls."""

import html
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import viser

from tldr_robot.runtime.navigation.dubins import distances_along

_SIMULATORS = {"sim": "MuJoCo", "pybullet": "PyBullet"}
_BOX = "margin: 0 0.8em 0.6em; font-size: 0.8em"


def metres_left(route: np.ndarray, position: Any) -> float:
    """Along `route`, shape (K, 2), from its point that is nearest to `position`."""
    gaps = np.linalg.norm(route - position, axis=1)
    return float(gaps.min() + distances_along(route[gaps.argmin() :])[-1])


def _banner(backend: str) -> str:
    """The page cannot tell an emulator from a robot, so it takes every back end but a simulator to be real."""
    if backend in _SIMULATORS:
        colour, text = "#1f5f9e", f"<b>Simulator</b> ({_SIMULATORS[backend]}). No real robot moves."
    else:
        colour, text = "#b3261e", f"<b>Hardware</b>. This moves a real {html.escape(backend.title())}, or its emulator."
    style = f"{_BOX}; padding: 0.5em; border-radius: 4px; color: white; background: {colour}"
    return f'<div id="backend" style="{style}">{text}</div>'


def _status(frame: dict[str, Any], route: np.ndarray) -> str:
    goal, steps, heading, battery = frame["goal"], frame["steps_to_go"], frame["goal_heading"], frame["battery"]
    if goal:
        goal_text = "{:z.2f}, {:z.2f} m".format(*goal) + ("" if heading is None else f", {math.degrees(heading):z.0f}°")
        way = route if len(route) else np.array([goal])
        route_text = f"{metres_left(way, frame['pose'][:2]):.1f} m left" + ("" if len(route) else ", straight")
    else:
        goal_text, route_text = "click the floor" if frame["takes_goals"] else "none", "none"
    rows = {
        "State": frame["state"],
        "Speed": f"{frame['speed']:.1f} m/s",
        "Position": "{:z.2f}, {:z.2f} m".format(*frame["pose"]),
        "Goal": goal_text,
        "Route": route_text,
        "Steps to go": "none" if steps is None or not goal else f"{steps:.0f}",
        "Reached": frame["reached"],
        **({} if battery is None else {"Battery": f"{battery:.0f}%"}),
        "Slowest step": f"{1000 * frame['latency']:.1f} ms",
        "Most late": f"{1000 * frame['lateness']:.1f} ms",
    }
    table = "".join(f"<tr><td>{name}</td><td><b>{value}</b></td></tr>" for name, value in rows.items())
    news = html.escape(frame["news"])
    return f'<div id="status" style="{_BOX}"><table style="width: 100%">{table}</table>{news}</div>'


class Panel:
    """`on_stop` is called from viser's threads. `follow` is the box that says whether the camera follows the robot."""

    def __init__(self, gui: viser.GuiApi, on_stop: Callable[[], None]) -> None:
        gui.configure_theme(show_logo=False, show_share_button=False, control_width="small")
        self._banner = gui.add_html("")
        gui.add_button("Lie down and end the run", color="gray").on_click(lambda _: on_stop())
        self._about_stop = gui.add_html("")
        self._status = gui.add_html(f'<div style="{_BOX}">Waiting for the robot.</div>')
        self.follow = gui.add_checkbox("Follow robot", True)
        gui.add_html(
            f'<div style="{_BOX}; color: #666">Click the floor to set a goal. '
            "Hold Shift and drag from it to set its heading too. A plain drag turns the camera.</div>"
        )

    def show(self, frame: dict[str, Any], route: np.ndarray) -> None:
        keys = "Ctrl-C twice in the terminal" + ("" if frame["backend"] in _SIMULATORS else ", or L2+B on the remote")
        self._banner.content = _banner(frame["backend"])
        self._about_stop.content = f'<div style="{_BOX}">That is not an emergency stop. For one, press {keys}.</div>'
        self._status.content = _status(frame, route)
