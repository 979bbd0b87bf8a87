"""Saying why an imported robot does not stand, and what to change."""

import shlex
from collections.abc import Collection

from tldr_robot.importing import trial
from tldr_robot.importing.doubts import Likeness, figures, listed
from tldr_robot.robot.description import Robot


def advice(robot: Robot, like: Likeness, efforts: Collection[str]) -> str:
    """A sentence or two for a robot that failed its trial.

    Args:
        robot: As it was tried.
        like: The A1 at its size.
        efforts: The joints whose torque limit is a URDF's `effort`.
    """
    if len(robot.feet) == 2:
        return (
            f"It has two legs, which end in {' and '.join(robot.feet)}. Feet are spheres here, and two of them cannot "
            "hold a pose: bipeds are not supported. If it has more legs, name each foot with --foot."
        )
    return _weak_motors(robot, like.joint("max_torque"), efforts) or general_advice(list(robot.feet))


def general_advice(feet: list[str]) -> str:
    return (
        f"Its feet were taken to be on {', '.join(feet)}. "
        "Give its pose with --home JOINT=ANGLE or --keyframe, or check --foot and --up."
    )


def _weak_motors(robot: Robot, usual: float, efforts: Collection[str]) -> str | None:
    """Motors are blamed only if it stands once they have the torque `usual`. The weakest are tried first."""
    for share in (0.1, 0.3, 1):
        weak = {joint.name: joint.max_torque for joint in robot.joints if joint.max_torque < share * usual}
        if weak and not trial.why_it_cannot_stand(_with_torque(robot, weak, usual)):
            given = figures(list(weak.values()))
            what = f'effort="{given}"' if set(weak) <= set(efforts) else f"A torque limit of {given} N·m"
            targets = [""] if len(weak) == len(robot.joints) else [f"{name}=" for name in weak]
            flags = " ".join(f"--max-torque {shlex.quote(f'{target}{usual:g}')}" for target in targets)
            return (
                f"{what}, on {listed(list(weak), robot.joints)}, is too weak for {robot.mass:.3g} kg. "
                f"Give the motors' real limit in N·m. It stands with: {flags}"
            )
    return None


def _with_torque(robot: Robot, joints: Collection[str], torque: float) -> Robot:
    bodies = [
        body.model_copy(update={"joint": body.joint.model_copy(update={"max_torque": torque})})
        if body.joint and body.joint.name in joints
        else body
        for body in robot.bodies
    ]
    return robot.model_copy(update={"bodies": tuple(bodies)})
