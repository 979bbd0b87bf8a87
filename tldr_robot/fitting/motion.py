"""What a robot was told and what it did, from one of our logs or from a table."""

import base64
import csv
import io
import math
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from tldr_robot.config.text import read_text
from tldr_robot.errors import InputError
from tldr_robot.hardware import messages
from tldr_robot.hardware.driver import find_driver
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import GRAVITY
from tldr_robot.runtime.recording.log import Log, read_log
from tldr_robot.runtime.supervision.limits import joints_out_of_range

LONGEST_GAP = 0.1
"""Samples that are more seconds apart than this do not show what happened between them."""
LONGEST = 300.0
"""Only this many seconds of a log are used. More would fill the memory, and tell little more."""
_MOST_BYTES = 300_000_000
_LEVEL = np.array([1, 0, 0, 0, 0, 0, 0, 0, 0, GRAVITY])
_SENSED = ("orientation", "angular_velocity", "acceleration", "joint_position", "joint_torque")


@dataclass(frozen=True)
class Motion:
    """N samples and C commands, each in order of time, for a robot's J joints."""

    path: Path
    time: np.ndarray
    angle: np.ndarray
    """N×J."""
    imu: np.ndarray
    """The trunk's quaternion, spin and acceleration as in a `Reading`, N×10. In a table it is level and still."""
    command_time: np.ndarray
    command: np.ndarray
    """Targets, kp and kd, C×3×J. Each holds until the next."""
    torque: np.ndarray | None = None
    """As the motors report it, N×J. Only packets have it often enough to show its mean."""


def sample(time: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """`values`, which has a row for each time, interpolated at an array of times."""
    return np.stack([np.interp(at, time, column) for column in values.T], axis=-1)


def mean_between(time: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The mean, from each of `edges` to the next along their last axis, of rows that each hold until the next."""
    time = np.concatenate([[time[0] - 1], time[1:], [max(time[-1], edges.max()) + 1]])
    sums = np.cumsum(np.vstack([0 * values[0], values * np.diff(time)[:, None]]), axis=0)
    return np.diff(sample(time, sums, edges), axis=-2) / np.diff(edges)[..., None]


def read_motion(path: Path, robot: Robot) -> Motion:
    """Raises InputError for a file that cannot be read, or is not of this robot."""
    if not path.is_file():
        raise InputError(f"There is no log file {path}.")
    with path.open("rb") as file:
        ours = file.read(5) == b"\x89MCAP" or path.suffix.lower() == ".mcap"
    motion = _from_log(read_log(path, wire=True, seconds=LONGEST + 1), robot) if ours else _from_table(path, robot)
    if len(motion.time) < 2 or len(motion.command_time) < 2:
        raise InputError(f"{path} is too short: it holds no motion.")
    if (period := np.median(np.diff(motion.time))) > LONGEST_GAP / 2:
        raise InputError(f"{path} has a sample every {period:g} s. Give time in seconds, at 20 Hz or more.")
    for extreme in np.percentile(motion.angle, (1, 99), axis=0):
        if wrong := joints_out_of_range(robot, extreme):
            raise InputError(f"{path} is not of the robot {robot.name!r}, or not in radians: {wrong[0]}, out of range.")
    if (end := np.searchsorted(motion.time, motion.time[0] + LONGEST)) < len(motion.time):
        warnings.warn(f"Only the first {LONGEST:g} s of {path} are used.", stacklevel=2)
    torque = None if motion.torque is None else motion.torque[:end]
    return replace(motion, time=motion.time[:end], angle=motion.angle[:end], imu=motion.imu[:end], torque=torque)


def _from_log(log: Log, robot: Robot) -> Motion:
    """A real robot's packets are used, because they come ten times as often as control steps, with their own times."""
    logged, names = log.manifest.robot, log.manifest.joint_names
    if logged is None or logged.name != robot.name or sorted(names) != sorted(robot.joint_names):
        raise InputError(f"{log.path} is of the robot {logged and logged.name!r}, not of {robot.name!r}.")
    try:
        if wired := bool(log.messages["/wire/state"]):
            driver, names = find_driver(log.settings["backend"]), messages.JOINT_NAMES
            states = [(time, driver.decode_state(packet)) for time, packet in _packets(log, "/wire/state")]
            sent = [(time, driver.decode_command(packet)) for time, packet in _packets(log, "/wire/command")]
            sensed: list = [[time, *s.quaternion, *s.gyroscope, *s.accelerometer, *s.q, *s.tau] for time, s in states]
            told: list = [[time, *command.q, *command.kp, *command.kd] for time, command in sent]
        else:
            sensed, told = _rows(log, "/state", _SENSED), _rows(log, "/command", ("target", "kp", "kd"))
        count, order = len(names), [names.index(name) for name in robot.joint_names]
        samples, commands = np.reshape(sensed, (-1, 11 + 2 * count)), np.reshape(told, (-1, 1 + 3 * count))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{log.path} has messages that are not as tldr-robot writes them ({error}).") from None
    command = commands[:, 1:].reshape(-1, 3, count)[..., order]
    time, imu, angle, torque = np.split(_freshest(samples), [1, 11, 11 + count], axis=1)
    return Motion(
        log.path, time[:, 0], angle[:, order], imu, commands[:, 0], command, torque[:, order] if wired else None
    )


def _freshest(rows: np.ndarray) -> np.ndarray:
    """Of rows that begin with the same time, the last."""
    return rows[np.diff(rows[:, 0], append=np.inf) > 0]


def _packets(log: Log, topic: str) -> list[tuple[float, bytes]]:
    """Those that differ from the one before."""
    runs = groupby(log.messages[topic], lambda row: row["packet"])
    return [(next(rows)["time"], base64.b64decode(packet)) for packet, rows in runs]


def _rows(log: Log, topic: str, fields: tuple[str, ...]) -> list[np.ndarray]:
    whole = [row for row in log.messages[topic] if all(field in row for field in fields)]
    return [np.hstack([row[field] for field in ("time", *fields)]) for row in whole]


def _key(title: str) -> str:
    """A column's name without its case, its punctuation, the word `joint` or an SI unit in brackets."""
    return re.sub(r"[(\[](s|sec|seconds|rad|radians|n\W?m.*)[)\]]|joint|[\W_]", "", title.lower())


def _from_table(path: Path, robot: Robot) -> Motion:
    titles = ["time", "kp", "kd", *(f"{name}.{part}" for part in ("target", "angle") for name in robot.joint_names)]
    try:
        lines, table = _columns(path, titles)
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as CSV: {error}.") from None
    for wrong, problem in {
        "time goes backward. Give each recording a file of its own": np.diff(table[:, 0], prepend=-np.inf) < 0,
        "kp or kd is negative": table[:, 1:3].min(axis=1) < 0,
    }.items():
        if problem.any():
            raise InputError(f"{path}, line {lines[problem.argmax()]}: {wrong}.")
    if len(rows := _freshest(table)) < 0.75 * len(table):
        raise InputError(f"{path}: many rows have the same time. Save it with more decimals.")
    time, gains, (target, angle) = rows[:, 0] - rows[:1, 0], rows[:, 1:3], np.split(rows[:, 3:], 2, axis=1)
    command = np.stack(np.broadcast_arrays(target, gains[:, :1], gains[:, 1:]), axis=1)
    return Motion(path, time, angle, np.tile(_LEVEL, (len(time), 1)), time, command)


def _columns(path: Path, titles: list[str]) -> tuple[list[int], np.ndarray]:
    """The line of each row below the header, and its numbers under `titles`. Other columns are ignored."""
    text, keys = read_text(path, _MOST_BYTES), [_key(title) for title in titles]
    headers = [
        (separator, line, [_key(cell) for cell in next(csv.reader([header], delimiter=separator), [])])
        for line, header in enumerate(islice(io.StringIO(text), 100), 1)
        for separator in ",;\t| "
    ]
    separator, first, found = max(headers, key=lambda header: len({*keys} & {*header[2]}), default=(",", 0, []))
    for title, key in zip(titles, keys, strict=True):
        if found.count(key) != 1:
            raise InputError(
                f"{path} has {'more than one' if key in found else 'no'} column {title}. A table needs time, kp, kd, "
                "and JOINT.target and JOINT.angle for each of this robot's joints, in seconds and radians."
            )
    columns, rows = [found.index(key) for key in keys], {}
    reader = csv.reader(islice(io.StringIO(text), first, None), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        line, cells = first + reader.line_num, cells + [""] * len(found)
        wanted = [cells[column].strip().lstrip("'") for column in columns]
        if any(cell.strip() for cell in cells[len(found) :]) and separator == ",":
            raise InputError(f"{path}, line {line}: more cells than columns. Decimal commas need semicolons.")
        if any(re.search(r"\d", cell) for cell in wanted[1:]):  # Rows of units, blank rows and notes are skipped.
            rows[line] = [_number(cell, path, line, title) for cell, title in zip(wanted, titles, strict=True)]
    return list(rows), np.reshape(list(rows.values()), (-1, len(titles)))


def _number(cell: str, path: Path, line: int, title: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(cell.replace(",", "."))):
            return value
    raise InputError(f"{path}, line {line}: {title} is {cell[:40]!r}, which is not a number.")
