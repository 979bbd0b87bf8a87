"""The live view's panel: what is being driven, how it is doing, and the controls."""

import html
from collections.abc import Callable
from typing import Any

import numpy as np
import viser

from tldr_robot.navigation.pose import Goal
from tldr_robot.sim.backends.registry import SIMULATORS
from tldr_robot.viewer.watcher import Frame

_BOX = "margin: 0 0.8em 0.6em; font-size: 0.8em"
_BLUE, _RED, _AMBER, _GREEN, _GREY = "#1f5f9e", "#b3261e", "#9a5b00", "#1e7a3a", "#555"
_NEWS = {"stop": _RED, "warning": _AMBER, "missed": _AMBER, "prompt": _BLUE, "arrived": _GREEN}


def metres_left(route: np.ndarray, position: Any) -> float:
    """Along `route`, shape (K, 2), from its point that is nearest to `position`."""
    gaps = np.linalg.norm(route - position, axis=1)
    return float(gaps.min() + np.hypot(*np.diff(route[gaps.argmin() :], axis=0).T).sum())


def _banner(name: str, colour: str, text: str) -> str:
    style = f"{_BOX}; padding: 0.5em; border-radius: 4px; color: white; background: {colour}"
    return f'<div id="{name}" role="status" style="{style}">{text}</div>'


def _status(frame: Frame, state: str) -> str:
    step = frame.snapshot
    goal, route = "click the floor" if frame.takes_goals else "none", "none"
    battery = step.reading and step.reading.battery
    if step.goal:
        goal = str(Goal(*step.goal, step.goal_heading))
        way = np.array([step.goal]) if step.route is None else step.route
        route = f"{metres_left(way, step.pose[:2]):.1f} m left" + (", straight" if step.route is None else "")
    rows = {
        "State": state,
        "Speed": f"{np.hypot(*step.velocity[:2]):.1f} m/s",
        "Position": "{:z.2f}, {:z.2f} m".format(*step.pose),
        "Goal": goal,
        "Route": route,
        "Steps to go": "none" if step.steps_to_go is None else f"{step.steps_to_go:.0f}",
        "Reached": step.reached,
        **({} if battery is None else {"Battery": f"{battery:.0f}%"}),
        "Slowest step": f"{1000 * step.latency:.1f} ms",
        "Most late": f"{1000 * step.lateness:.1f} ms",
    }
    table = "".join(f"<tr><td>{name}</td><td><b>{value}</b></td></tr>" for name, value in rows.items())
    return f'<div id="status" style="{_BOX}"><table style="width: 100%">{table}</table></div>'


class Panel:
    """`on_stop` is called from viser's threads. `follow` is the box that says whether the camera follows the robot."""

    def __init__(self, gui: viser.GuiApi, on_stop: Callable[[], None], backend: str) -> None:
        """The page cannot tell an emulator from a robot, so it takes every back end but a simulator to be real."""
        gui.configure_theme(show_logo=False, show_share_button=False, control_width="small")
        keys = "Ctrl-C twice in the terminal"
        if backend in SIMULATORS:
            colour, text = _BLUE, f"<b>Simulator</b> ({SIMULATORS[backend]}). No real robot moves."
        else:
            colour, text = _RED, f"<b>Hardware</b>. This moves a real {html.escape(backend.title())}, or its emulator."
            keys += ", or L2+B on the remote"
        self.banner = gui.add_html(_banner("backend", colour, text))
        self._button = gui.add_button("Lie down and end the run", color="gray")
        self._button.on_click(lambda _: on_stop())
        self._last: Frame | None = None
        self.about_stop = gui.add_html(
            f'<div style="{_BOX}">That is not an emergency stop. For one, press {keys}.</div>'
        )
        self._news = gui.add_html("")  # Below the button, which so stays where it is.
        self._status = gui.add_html(f'<div style="{_BOX}">Waiting for the robot.</div>')
        self.follow = gui.add_checkbox("Follow robot", True)
        gui.add_html(
            f'<div style="{_BOX}; color: #666">Click the floor to set a goal. '
            "Hold Shift and drag from it to set its heading too. A plain drag turns the camera.</div>"
        )

    def show(self, frame: Frame) -> None:
        self._status.content, self._last = _status(frame, frame.snapshot.state), frame
        if news := frame.news:
            self.announce(news.kind, f"Stopped: {news.text}." if news.kind == "stop" else news.text)

    def announce(self, kind: str, text: str) -> None:
        """Show an event of this `kind` in place of the last."""
        self._news.content = _banner("news", _NEWS.get(kind, _GREY), f"<big>{html.escape(text)}</big>")

    def end(self) -> None:
        """Say that the run is over. The last event stays."""
        self.banner.content = _banner("backend", _GREY, "<big><b>The run has ended.</b></big> This page is idle.")
        self._button.visible = self.about_stop.visible = False
        if self._last:
            self._status.content = _status(self._last._replace(takes_goals=False), "ended")
