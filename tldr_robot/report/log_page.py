"""A log as one HTML page that needs no other file."""

import base64
import io
from collections.abc import Iterable
from html import escape

import numpy as np
from matplotlib.figure import Figure

from tldr_robot.errors import InputError
from tldr_robot.report import log_plots
from tldr_robot.report.log_replay import replay
from tldr_robot.runtime.log import Log

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em }
img { width: 100% } table { border-collapse: collapse } th { text-align: left }
td, th { padding: .15em 1.5em .15em 0; border-bottom: 1px solid #ddd; white-space: pre-wrap }
"""


def _image(figure: Figure, about: str) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=100)
    return f'<img alt="{about}" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    def line(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + line(header, "th") + "".join(line(row, "td") for row in rows) + "</table>"


def _summary(log: Log) -> str:
    last = log.messages["/navigation"][-1]
    text = f"Back end {log.settings.get('backend')}, {last['time']:.1f} s, goals reached: {last['reached']}."
    if not log.complete:
        text += " The log ends early, as it does after a crash. This is all of it that can be read."
    events = ((f"{row['time']:.2f}", row["kind"], row["text"]) for row in log.messages["/events"])
    return f"<p>{escape(text)}</p>" + _table(("Seconds", "Event", ""), events)


def _replay(log: Log) -> str:
    played = replay(log)
    if played is None:
        return "<p>The motors were never stiff, so there is nothing to replay.</p>"
    text = (
        "The same commands, sent to the MuJoCo model with no feedback from the policy. A joint that strays "
        "much further than its like on the other legs may have an offset, friction or a weak motor."
    )
    if played.restarts:
        text += f" The model lost its balance and was put back in the logged pose {len(played.restarts)} times."
    stray = played.stray
    figures = np.stack([np.sqrt((stray**2).mean(axis=0)), np.abs(stray).max(axis=0), stray.mean(axis=0)], axis=1)
    rows = (
        (name, *(f"{value:.3f}" for value in row)) for name, row in zip(log.manifest.joint_names, figures, strict=True)
    )
    table = _table(("Joint", "RMS stray (rad)", "Largest", "Mean"), rows)
    return f"<p>{text}</p>{table}" + _image(log_plots.replay_figure(log, played), "Replayed and logged angles")


def _sections(log: Log) -> dict[str, str]:
    sections = {"Events": _summary(log)}
    if log.messages["/state"]:
        sections["Path"] = _image(log_plots.path_figure(log), "The path from above, and the steps left")
        sections["Tracking"] = _image(log_plots.tracking_figure(log), "Joint targets and measured angles")
        sections["Torques"] = _image(log_plots.torque_figure(log), "Joint torques")
        sections["Torques"] += _image(log_plots.effort_figure(log), "Power and temperature")
        sections["Replay"] = _replay(log)
    sections["Timing"] = _image(log_plots.timing_figure(log), "Jitter and latency of each step")
    return sections


def render_page(log: Log) -> str:
    if not log.messages["/navigation"]:
        raise InputError(f"{log.path} holds no control steps: the run ended before its first.")
    try:
        sections = _sections(log)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{log.path} has messages that are not as tldr-robot writes them ({error}).") from None
    title = escape(log.path.name)
    body = "\n".join(f"<h2>{name}</h2>\n{content}" for name, content in sections.items())
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>\n'
        f"<style>{_STYLE}</style>\n<h1>{title}</h1>\n{body}\n</html>\n"
    )
