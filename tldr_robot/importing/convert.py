"""From a model file to a description that has been seen to stand."""

import fnmatch
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tldr_robot.config.schema import validate
from tldr_robot.config.text import plain
from tldr_robot.errors import InputError, choose, nearest
from tldr_robot.importing import anatomy, doubts, poses, shapes, trial, writer
from tldr_robot.importing.doubts import Likeness, listed
from tldr_robot.importing.links import Hinge, Link, read_links
from tldr_robot.importing.source import load_source, possible_inertia
from tldr_robot.robot.description import FORMAT, Robot, load_robot

_STANDING_KEYFRAMES = ("home", "stand", "standing", "default")
_LIGHTEST_LINK = 0.001


@dataclass(frozen=True)
class Hints:
    """What the user says about the model: the flags of `new-robot`."""

    trunk: str | None = None
    feet: Sequence[str] = ()
    forward: str | None = None
    up: str | None = None
    keyframe: str | None = None
    home: Sequence[str] = ()
    max_torque: Sequence[str] = ()
    max_speed: Sequence[str] = ()


@dataclass(frozen=True)
class Conversion:
    """An imported robot."""

    robot: Robot
    text: str
    """The contents of its `robot.yaml`."""
    notes: list[str]
    """What was assumed or changed."""


def convert(path: Path, name: str, hints: Hints = Hints()) -> Conversion:
    """Describe the robot in a model file, and check that it stands.

    Args:
        path: An MJCF or URDF file, in SI units.
        name: What to call the robot.
        hints: What the user says about the model.

    Raises:
        InputError: The file cannot be used. The message says what to change, or which flag to give.
    """
    try:
        return _convert(path, name, hints, trust_keyframe=True)
    except _CannotStand as error:
        try:
            return _convert(path, name, hints, trust_keyframe=False)
        except _CannotStand:
            raise error from None


def _convert(path: Path, name: str, hints: Hints, trust_keyframe: bool) -> Conversion:
    source = load_source(path)
    notes = source.notes
    links = read_links(source, hints.trunk)
    doubtful = doubts.drop_oversize_shapes(links)
    shins = anatomy.find_feet(links, hints.feet, hints.up, doubtful)
    axes = anatomy.find_axes(shins, hints.forward, hints.up)
    turned = not np.array_equal(axes, np.eye(3))
    if turned:
        notes.append("The trunk's frame was turned to x forward and z up. The IMU must report in that frame.")
        for link in links:
            link.turn(axes)
    legs = [poses.Leg(shin) for shin in shins]
    length = float(np.mean([leg.length for leg in legs]))
    doubts.check_length(links, length, path)
    hinges = [link.hinge for link in links if link.hinge]
    shapes.choose_shapes(links, length, notes)
    _mend_masses(links, notes)
    like = Likeness(load_robot("a1"), sum(link.mass for link in links), length)
    doubtful += doubts.about_masses(links, like) + doubts.about_ranges(hinges)
    _set_poses(legs, hinges, links[0], hints, trust_keyframe, notes)
    stated = {hinge.name: hinge.max_torque for hinge in hinges}
    _set_motors(hinges, like, hints, notes)
    doubtful += doubts.about_motors(hinges, [hinge for leg in legs for hinge in leg.hinges], like)
    data: dict[str, Any] = {
        "format": FORMAT,
        "name": re.sub(r"^\W+|[^\w .-]", "", name) or "robot",
        "standing_height": round(poses.standing_height(legs) + 0.001, 3),
        "control": _gains(like),
        "contact": {"foot_solimp": [0.015, 1, round(min(leg.radius for leg in legs), 4)]},
    }
    if data["standing_height"] <= 0:
        raise _CannotStand(path, "its feet are above its trunk", shins, doubtful)
    parts = path.absolute().parts
    if "pybullet_data" in parts[:-1] and not turned and path.suffix == ".urdf":
        urdf = "/".join(parts[parts.index("pybullet_data") + 1 :])
        data["pybullet"] = {"urdf": urdf, "joints": [hinge.name for hinge in hinges]}
    robot = _without_overlaps(data, links, path, notes)
    if problem := trial.why_it_cannot_stand(robot):
        efforts = [hinge.name for hinge in hinges if source.is_urdf and hinge.max_torque == stated[hinge.name]]
        raise _CannotStand(path, problem, shins, doubtful, trial.weak_motors(robot, like.joint("max_torque"), efforts))
    notes = list(dict.fromkeys(doubtful + notes))
    heading = (
        f"Made by `tldr-robot new-robot` from {ascii(path.name)[1:-1]}. SI units; quaternions are wxyz. With "
        "every joint at zero, all bodies have x forward and z up. The gains are scaled from the A1's."
    )
    return Conversion(robot, writer.render(data, heading, notes), notes)


class _CannotStand(InputError):
    def __init__(self, path: Path, problem: str, shins: list[Link], doubts: list[str], advice: str | None = None):
        feet = [shin.name for shin in shins]
        if len(feet) == 2:
            advice = (
                f"It has two legs, which end in {' and '.join(feet)}. Feet are spheres here, and two of them cannot "
                "hold a pose: bipeds are not supported. If it has more legs, name each foot with --foot."
            )
        advice = advice or (
            f"Its feet were taken to be on {', '.join(feet)}. "
            "Give its pose with --home JOINT=ANGLE or --keyframe, or check --foot and --up."
        )
        lines = [f"The robot in {path} does not stand in simulation: {problem}.", advice]
        super().__init__("\n".join(lines + [f"Check: {doubt}" for doubt in dict.fromkeys(doubts)]))


def _assignments(flag: str, texts: Sequence[str], hinges: list[Hinge]) -> Iterator[tuple[Hinge, float]]:
    """The joints and values in `JOINT=VALUE` texts. JOINT may have wildcards, or be left out for all."""
    for text in texts:
        pattern, _, number = plain(text).rpartition("=")
        try:
            value = float(number.replace(",", "."))
        except ValueError:
            value = math.nan
        if not (abs(value) < 1e6 and (flag == "--home" or value > 0)):
            raise InputError(f"{flag} {text}: expected JOINT=NUMBER, {'in rad' if flag == '--home' else 'above 0'}.")
        found = [h for h in hinges if fnmatch.fnmatchcase(h.name.lower(), pattern.strip().lower() or "*")]
        if not found:
            raise InputError(f"{flag}: no joint matches {pattern!r}. {nearest(pattern, [h.name for h in hinges])}")
        yield from ((hinge, value) for hinge in found)


def _mend_masses(links: list[Link], notes: list[str]) -> None:
    if links[0].mass < _LIGHTEST_LINK:
        raise InputError(f"The trunk, {links[0].name}, has no mass. Give it one in the model, or use --trunk.")
    guessed = []
    if weightless := [link.name for link in links if link.mass < _LIGHTEST_LINK / 2]:
        notes.append(f"A moving link needs a mass, so 1 g was given to {', '.join(weightless)}.")
    for link in links:
        if link.mass < _LIGHTEST_LINK or link.unspread > link.mass / 2:
            link.mass = max(link.mass, _LIGHTEST_LINK)
            link.inertia = link.inertia + shapes.estimate_inertia(link)
            guessed.append(link.name)
        link.inertia = possible_inertia(link.inertia)
    if guessed:
        notes.append(f"The inertia of {listed(guessed, links, 'body')} is estimated from its shape.")


def _set_poses(
    legs: list[poses.Leg], hinges: list[Hinge], trunk: Link, hints: Hints, trust_keyframe: bool, notes: list[str]
) -> None:
    keyframes, given = list(hinges[0].keyframes), dict(_assignments("--home", hints.home, hinges))
    if hints.keyframe and not keyframes:
        raise InputError("--keyframe: the model has no keyframes.")
    usual = next((key for key in keyframes if key.lower() in _STANDING_KEYFRAMES), None)
    key = choose("keyframe", hints.keyframe, keyframes) if hints.keyframe else usual if trust_keyframe else None
    for hinge in hinges:
        hinge.home = float(np.clip(hinge.keyframes[key] if key else 0, *(hinge.range or (None, np.inf))))
    if key is None or (not hints.keyframe and poses.is_folded(legs)):
        poses.find_home(legs)
        why = f"The keyframe `{usual}` is not a pose to stand in" if usual else "The model has no `home` keyframe"
        if len(given) < len(hinges):
            notes.append(f"{why}, so the standing pose is worked out from its legs.")
    for hinge, angle in given.items():
        low, high = hinge.range or (-2 * np.pi, 2 * np.pi)
        if not low <= angle <= high:
            raise InputError(f"--home: {hinge.name} turns from {low:.4g} to {high:.4g} rad, not to {angle:g}.")
        hinge.home = angle
    free = [hinge.name for hinge in hinges if hinge.range is None]
    poses.fill_limits(legs)
    for hinge in hinges:
        hinge.range = hinge.range or (hinge.home - poses.SIDEWAYS, hinge.home + poses.SIDEWAYS)
        hinge.rest = hinge.home
    if free:
        notes.append(f"The model lets {listed(free, hinges)} turn freely, so the range is like the A1's.")
    poses.find_rest(legs, trunk)


def _set_motors(hinges: list[Hinge], like: Likeness, hints: Hints, notes: list[str]) -> None:
    """Take the motors' figures from the flags, else from the model, else from the scaled A1."""
    for key in ("max_torque", "max_speed"):
        for hinge, value in _assignments(f"--{key.replace('_', '-')}", getattr(hints, key), hinges):
            setattr(hinge, key, value)
    for key in ("max_torque", "max_speed", "armature", "friction"):
        value = like.joint(key)
        lacking = [hinge for hinge in hinges if not getattr(hinge, key)]
        for hinge in lacking:
            setattr(hinge, key, value)
        if lacking:
            names = listed([hinge.name for hinge in lacking], hinges)
            flag = f" Set it with --{key.replace('_', '-')}." if key.startswith("max") else ""
            notes.append(f"{key} of {names} is not in the model; {value:g} is scaled from the A1.{flag}")


def _gains(like: Likeness) -> dict[str, float]:
    a1, torque, time = like.a1, like.torque, like.time
    gains = {"kp": torque, "kd": torque * time, "stand_kp": torque, "stand_kd": torque * time}
    return {"hz": round(a1.control.hz)} | {key: _gain(getattr(a1.control, key) * gains[key]) for key in gains}


def _gain(value: float) -> float:
    """A round figure. Sixteenths suit Unitree's wire, and are fine enough for all but a tiny robot."""
    if value >= 10:
        return round(value)
    return round(float(value) * 16) / 16 if value > 0.25 else float(f"{value:.2g}")


def _without_overlaps(data: dict[str, Any], links: list[Link], path: Path, notes: list[str]) -> Robot:
    """Fill in `data`'s bodies, with shapes that are clear of each other in the home pose."""
    shrunk: list[str] = []
    for _ in range(100):
        data["bodies"] = [writer.body_data(link) for link in links]
        robot = validate(Robot, data, path)
        if not (names := trial.shrink_overlaps(robot, links)):
            break
        shrunk += names
    if shrunk:
        notes.append(f"Shapes that overlapped when standing were shrunk, on {', '.join(dict.fromkeys(shrunk))}.")
    return robot
