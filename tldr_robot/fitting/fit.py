"""`fit`: from logs to a robot's description. Every fourth part of the logs is held out, to judge the result by."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.fitting.balance import BLOCK, STEP, Balance, balance
from tldr_robot.fitting.motion import Motion, read_motion
from tldr_robot.fitting.motors import (
    LEAST_ARMATURE,
    STILL,
    STOP,
    VALUES,
    Motors,
    far_from_twins,
    fit_motors,
    own_values,
)
from tldr_robot.fitting.payload import Weighing, fit_payload
from tldr_robot.fitting.replay import SECONDS, Replay, Window, windows
from tldr_robot.robot.description import FORMAT, MAX_DELAY, Robot

_LEAST_HANGING, _LEAST_STANDING = 8, 2  # seconds
_NEEDS = f"A fit needs {_LEAST_HANGING} s of legs that move in the air, or {_LEAST_STANDING} s of standing or walking."
_MOST_WINDOWS = 80  # More would only take longer.
_ON_ITS_FEET = 5  # A log with this many blocks of load is not of a hanging robot.
_UNEXPLAINED = 0.6  # No robot's replay misses more than this part of its motion, once it is fitted.


@dataclass(frozen=True)
class Comparison:
    """W held-out windows of a hanging robot, with S samples of J joints."""

    time: np.ndarray
    """From each window's start, W×S."""
    logged: np.ndarray
    before: np.ndarray
    """The errors of the robot as it was given, W×S×J."""
    after: np.ndarray


@dataclass(frozen=True)
class Fit:
    given: Robot
    robot: Robot
    hanging: tuple[Motors, Comparison] | None
    standing: tuple[Weighing, Balance] | None
    """With the blocks that were held out."""
    notes: list[str]


def rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def fit(paths: Sequence[Path], given: Robot) -> Fit:
    """Logs of a hanging robot give its motors and its delay, and those of one on its feet give its payload."""
    parts, on_feet = [], []
    for path in {path.resolve(): path for path in paths}.values():
        motion = read_motion(path, given)
        if (seconds := motion.time[-1] - motion.time[0]) < _LEAST_STANDING:
            raise InputError(f"{path} is too short: it lasts {seconds:.1f} s. {_NEEDS}")
        blocks = len(balance(given, motion).wrench)
        if blocks < _ON_ITS_FEET:
            parts += _moving_windows(motion)
        elif (seconds := blocks * BLOCK * STEP) < _LEAST_STANDING:
            raise InputError(f"{path} is too short: the robot is on its feet for {seconds:.1f} s. {_NEEDS}")
        else:
            on_feet.append(motion)
    robot, hanging, standing = given, None, None
    if parts:
        robot, hanging = _fit_hanging(given, parts[:: -(-len(parts) // _MOST_WINDOWS)])
    if on_feet:
        whole = [np.concatenate(part) for part in zip(*(balance(robot, motion) for motion in on_feet), strict=True)]
        held = np.arange(len(whole[0])) % 4 == 3
        weighing = fit_payload(robot, Balance(*(part[~held] for part in whole)))
        robot = robot.model_copy(update={"payload": weighing.payload})
        standing = weighing, Balance(*(part[held] for part in whole))
    notes = [*_motor_notes(robot, hanging and hanging[0]), *_payload_notes(standing and standing[0])]
    return Fit(given, robot.model_copy(update={"format": FORMAT}), hanging, standing, notes)


def _moving_windows(motion: Motion) -> list[Window]:
    stiff = windows(motion)
    moving = [part for part in stiff if motion.angle[part.samples].std(axis=0).max() > STILL]
    if (seconds := len(stiff) * SECONDS) < _LEAST_HANGING:
        problem = f"too short: it has {seconds:g} s with no gap, in which kp and kd are constant and kp is not 0"
        raise InputError(f"{motion.path} is {problem}. {_NEEDS}")
    if (seconds := len(moving) * SECONDS) < _LEAST_HANGING:
        raise InputError(f"{motion.path} is too still: the legs move for {seconds:g} s. {_NEEDS}")
    return moving


def _fit_hanging(given: Robot, parts: list[Window]) -> tuple[Robot, tuple[Motors, Comparison]]:
    motors = fit_motors(given, Replay(given, [part for i, part in enumerate(parts) if i % 4 != 3]))
    data: dict[str, Any] = given.model_dump(exclude_unset=True) | {"delay": round(motors.delay, 4)}
    for j, joint in enumerate(body["joint"] for body in data["bodies"] if body.get("joint")):
        for row in np.flatnonzero(np.isfinite(motors.errors[:STOP, j])):
            joint[VALUES[row]] = float(f"{motors.values[row, j]:.3g}")
            others = [name for name in joint.get("fitted", ()) if name != VALUES[row]]
            joint["fitted"] = others + [VALUES[row]] * int(motors.measured[row, j])
        joint["range"] = motors.ranges[:, j].round(6).tolist()
    robot, replay = Robot.model_validate(data), Replay(given, parts[3::4])
    before, after = (replay.errors(own_values(one), one.joint_range, one.delay) for one in (given, robot))
    logs = ", ".join(sorted({str(part.motion.path) for part in parts}))
    if not rms(after) < _UNEXPLAINED * rms(replay.logged - replay.logged.mean(axis=1, keepdims=True)):
        raise InputError(
            f"The robot {given.name!r} cannot move as in {logs}: its best fit is still {rms(after):.3f} rad off. "
            "Is that another robot, or one that did not hang freely? In a table, check the gains and the columns."
        )
    if not np.isfinite(motors.errors).any():
        raise InputError(f"The motion in {logs} is too still or too slow to determine any value. Use calibrate.")
    return robot, (motors, Comparison(replay.time, replay.logged, before, after))


def _motor_notes(robot: Robot, motors: Motors | None) -> Iterator[str]:
    if motors is None:
        yield "The motors and the delay are left alone, because no log is of a hanging robot."
        return
    names = np.array(robot.joint_names)

    def listed(joints: np.ndarray) -> str:
        return "all the joints" if joints.all() else ", ".join(names[joints])

    yield from far_from_twins(robot, motors)
    for row, kind in enumerate(VALUES):
        found, measured = np.isfinite(motors.errors[row]), motors.measured[row]
        if not found.all():
            yield f"The logs do not determine the {kind} of {listed(~found)}, so it is left alone."
        if (unsure := found & ~measured).any():
            yield f"The {kind} of {listed(unsure)} only makes up for other unknowns, so it is not marked fitted."
    if np.isinf(motors.delay_error):
        yield f"The logs do not determine the delay, or it is over {1000 * MAX_DELAY:g} ms, so it is left alone."
    if (bottomed := np.isfinite(motors.errors[0]) & (motors.values[0] < 2 * LEAST_ARMATURE)).any():
        yield f"The armature of {bottomed.sum()} of the joints ran to its lower limit. Did the trunk swing?"
    for j in np.flatnonzero(np.isfinite(motors.errors[STOP])):
        yield f"{names[j]} meets its end stop {motors.values[STOP, j]:.2f} rad early, so its range is narrowed."


def _payload_notes(weighing: Weighing | None) -> Iterator[str]:
    if weighing is None:
        yield "The payload is left alone, because no log is of standing or walking."
    elif np.isinf(weighing.errors[0]):
        yield "The logs do not determine the payload, so it is left alone. Log `run --stand` with the tether slack."
    elif weighing.payload.mass and (axes := np.array([*"xyz"])[np.isinf(weighing.errors[1:])]).size:
        yield f"The logs do not determine the {' or '.join(axes)} of the payload's centre, so it is left alone."
