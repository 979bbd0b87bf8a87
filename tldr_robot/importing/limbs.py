"""Telling legs from arms, tails and wheels. A limb is named by its last link, and measured with every joint at zero."""

import re
from statistics import mode

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.importing.links import Link


def find_legs(links: list[Link], up: np.ndarray, notes: list[str]) -> list[Link]:
    """The last link of each leg: of the limbs that are not arms, those with the commonest number of joints.

    Args:
        links: The whole tree, with the trunk first.
        up: A unit vector in the source's trunk frame.
        notes: What is assumed is appended to this.
    """
    ends = [link for link in links[1:] if all(other.parent is not link for other in links)]
    lower = _lower_limbs(ends, up)
    joints = mode(sorted((len(end.chain) for end in lower), reverse=True)) if lower else 0
    legs = [end for end in lower if len(end.chain) == joints]
    if len(upper := [end.name for end in ends if end not in lower and len(end.chain) > 1]) > 1:
        notes.append(
            f"Found {len(legs) + len(upper)} limbs at two heights. The lower {len(legs)} were taken for legs, "
            f"and not those that end in {', '.join(upper)}. If that is wrong, name each foot with --foot."
        )
    return legs


def _lower_limbs(ends: list[Link], up: np.ndarray) -> list[Link]:
    """If two limbs or more hang down, leave out those that both start and end well above them."""
    if len(ends) < 3:
        return ends
    starts = np.array([_own_first_link(end, ends).origin for end in ends])
    tips = np.array([end.origin + end.far_end() for end in ends])
    start, tip, lengths = starts @ up, tips @ up, np.linalg.norm(tips - starts, axis=1)
    length = lengths[tip.argmin()]
    low = tip < tip.min() + 0.35 * length
    if low.sum() < 2 or not (start - tip > 0.7 * lengths)[low].all():
        return ends
    return [end for end, kept in zip(ends, low | (start < start[low].max() + 0.1 * length), strict=True) if kept]


def _own_first_link(end: Link, ends: list[Link]) -> Link:
    """Where a limb parts from all the others: two arms may share a waist."""
    shared = {link for other in ends if other is not end for link in other.chain}
    return next(link for link in end.chain if link not in shared)


def refuse_wheels(ends: list[Link]) -> None:
    if wheels := [end.name for end in ends if _is_wheel(end)]:
        raise InputError(
            f"Wheels are not supported, and the robot stands on {', '.join(wheels)}. "
            "To train it to walk with its wheels locked, make their joints fixed."
        )


def _is_wheel(link: Link) -> bool:
    """It spins freely, and is either called a wheel or is round about its axis."""
    hinge = link.hinge
    assert hinge
    if hinge.range:
        return False
    if re.search(r"wheel|(?<![a-z])t[iy]re", f"{link.name} {hinge.name}".lower()):
        return True
    across = np.linalg.svd(hinge.axis[None])[2][1:]
    reaches = [link.reach(direction) for direction in (*across, *-across)]
    if max(reaches) > 0:
        return min(reaches) > 0.8 * max(reaches)
    spin = hinge.axis @ link.inertia @ hinge.axis  # With no shape to go by, a wheel is a disc that is balanced.
    is_disc = all(spin > 1.2 * direction @ link.inertia @ direction for direction in across)
    return is_disc and bool(np.linalg.norm(across @ link.centre) < 0.2 * np.sqrt(spin / link.mass))
