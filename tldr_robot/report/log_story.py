"""How a logged run ended and why, in words, and the figures over time that those words draw on."""

import numpy as np

from tldr_robot.robot.frames import tilt
from tldr_robot.runtime.recording.log import Log

Series = tuple[np.ndarray, np.ndarray]
_SPEED_SECONDS = 0.5  # Over about one stride, so that the trunk's sway averages out.
_LOOK_BACK = 1.0
_LONG_GAP, _LATE_STEP = 0.02, 0.01


def tilt_degrees(log: Log) -> Series:
    time, orientation = log.series("/state", "orientation")
    return time, np.degrees(tilt(orientation.reshape(-1, 4)))


def speed(log: Log, field: str) -> Series:
    """Metres a second over the last half second, from one of the poses of `/navigation`."""
    time, poses = log.series("/navigation", field)
    if len(time) < 2:
        return np.zeros(0), np.zeros(0)
    earlier = np.searchsorted(time, time[1:] - _SPEED_SECONDS).clip(max=np.arange(len(time) - 1))
    metres = np.linalg.norm(poses[1:, :2] - poses[earlier, :2], axis=1)
    return time[1:], metres / np.maximum(time[1:] - time[earlier], 1e-6)


def estimated_speed(log: Log) -> Series:
    """Odometry never jumps. A log of the first release has only the pose."""
    by_odometry = speed(log, "odometry")
    return by_odometry if len(by_odometry[0]) else speed(log, "pose")


def link_gaps(log: Log) -> Series:
    """For each control step on a real robot, the longest time in seconds that it has had to wait for a state."""
    steps, packets = log.series("/timing", "jitter")[0], np.sort(log.packet_times)
    steps = steps[steps >= packets[0]] if len(packets) else steps[:0]
    if not len(steps):
        return steps, steps
    gaps = steps - packets[np.searchsorted(packets, steps, side="right") - 1]
    step = np.searchsorted(steps, packets[1:])
    np.maximum.at(gaps, step[step < len(steps)], np.diff(packets)[step < len(steps)])
    return steps, gaps


def _most_before(series: Series, moment: float) -> float:
    time, values = series
    return float(values[(time >= moment - _LOOK_BACK) & (time <= moment)].max(initial=0))


def _circumstances(log: Log, moment: float) -> str:
    """What else was going on just before `moment`."""
    facts = [f"its speed was up to {_most_before(estimated_speed(log), moment):.1f} m/s by its own estimate"]
    if (gap := _most_before(link_gaps(log), moment)) > _LONG_GAP:
        facts.append(f"the link had a gap of {1000 * gap:.0f} ms")
    if (late := _most_before(log.series("/timing", "jitter"), moment)) > _LATE_STEP:
        facts.append(f"a control step began {1000 * late:.0f} ms late")
    text = f"In the second before {moment:.1f} s, {', and '.join(facts)}."
    warnings = [row for row in log.messages["/events"] if row["kind"] == "warning" and row["time"] < moment]
    return text + (
        f" The last warning, at {warnings[-1]['time']:.1f} s, was: {warnings[-1]['text']}" if warnings else ""
    )


def tally(log: Log) -> str:
    kinds = [row["kind"] for row in log.messages["/events"]]
    reached, missed = kinds.count("arrived"), kinds.count("missed")
    return f"{reached} goal{'s' * (reached != 1)} reached" + (f" and {missed} missed" if missed else "")


def ending(log: Log) -> list[str]:
    """Sentences for the top of the report. The first says how the run ended, and why."""
    events, last = log.messages["/events"], log.messages["/navigation"][-1]
    stops = [row for row in events if row["kind"] == "stop"]
    others = [row for row in events if row["kind"] == "missed" or (row["kind"] == "warning" and row["fall"])]
    if stops:
        first, *later = stops
        why = "because the robot fell:" if first["fall"] else "by this cause:"
        sentences = [f"The run was stopped at {first['time']:.1f} s, {why} {first['text'].rstrip('.')}."]
        sentences += [
            f"Then, at {row['time']:.1f} s, {'the robot fell' if row['fall'] else 'came'}: {row['text'].rstrip('.')}."
            for row in later
        ]
    elif log.complete:
        sentences = [f"The run ended by itself after {last['time']:.1f} s, with {tally(log)}."]
    else:
        sentences = [f"The log breaks off at {last['time']:.1f} s with no stop, as after a crash or a loss of power."]
    sentences += [f"At {row['time']:.1f} s: {row['text']}" for row in others]
    troubles = [row["time"] for row in events if row["kind"] == "stop" or row["fall"]]
    if troubles := troubles if log.complete else [*troubles, last["time"]]:
        sentences.append(_circumstances(log, min(troubles)))
    if stops and not log.complete:
        sentences.append("The log ends early, as it does after a crash. This is all of it that can be read.")
    return sentences
