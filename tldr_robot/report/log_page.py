"""A log as one HTML page that needs no other file."""

from html import escape

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.report import log_plots
from tldr_robot.report.html import image, page, table
from tldr_robot.report.log_replay import replay
from tldr_robot.report.log_story import ending
from tldr_robot.report.log_timeline import timeline
from tldr_robot.runtime.recording.log import Log


def _lead(log: Log) -> str:
    (first, *more), last = ending(log), log.messages["/navigation"][-1]
    reached = sum(row["kind"] == "arrived" for row in log.messages["/events"])
    facts = f"Back end {log.settings.get('backend')}, {last['time']:.1f} s, goals reached: {reached}."
    return f'<p id="ending"><strong>{escape(first)}</strong> {escape(" ".join(more))}</p><p>{escape(facts)}</p>'


def _events(log: Log) -> str:
    events = ((f"{row['time']:.2f}", row["kind"], row["text"]) for row in log.messages["/events"])
    return table(("Seconds", "Event", ""), events)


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
    strays = table(("Joint", "RMS stray (rad)", "Largest", "Mean"), rows)
    return f"<p>{text}</p>{strays}" + image(log_plots.replay_figure(log, played), "Replayed and logged angles")


def _sections(log: Log) -> dict[str, str]:
    sections = {"Timeline": timeline(log)} if log.messages["/command"] else {}
    sections["Events"] = _events(log)
    if log.messages["/state"]:
        sections["Path"] = image(log_plots.path_figure(log), "The path from above")
        sections["Tracking"] = image(log_plots.tracking_figure(log), "Joint targets and measured angles")
        sections["Torques"] = image(log_plots.torque_figure(log), "Joint torques")
        sections["Replay"] = _replay(log)
    return sections


def render_page(log: Log) -> str:
    if not log.messages["/navigation"]:
        raise InputError(f"{log.path} holds no control steps: the run ended before its first.")
    try:
        lead, sections = _lead(log), _sections(log)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{log.path} has messages that are not as tldr-robot writes them ({error}).") from None
    return page(log.path.name, sections, lead)
