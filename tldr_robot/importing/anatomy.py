"""Telling legs from arms, tails and wheels, and finding the feet and which way is up and forward.

A limb is named by its last link, and measured with every joint at zero.
"""

import re
from collections.abc import Sequence
from statistics import mode

import numpy as np

from tldr_robot.errors import InputError, nearest
from tldr_robot.importing.links import Link, Solid

_FRONT = {"front", "fore", "fl", "fr", "lf", "rf"}
_FOOT_SIZE = 0.1  # This is a foot's radius over its shin's length on the A1.


def find_feet(links: list[Link], named: Sequence[str], up: str | None, notes: list[str]) -> list[Link]:
    """Give each leg's last link its `foot`, and return those links.

    Args:
        links: The whole tree, with the trunk first.
        named: The values of `--foot`. With none, the legs are found from the tree.
        up: The value of `--up`.
        notes: What is assumed is appended to this.
    """
    if named:
        places = dict(_named_foot(links, text) for text in named)
    else:
        places = dict.fromkeys(_find_legs(links, _axis("--up", up or "z"), notes))
    if wheels := [link.name for link, place in places.items() if place is None and _is_wheel(link)]:
        raise InputError(
            f"Wheels are not supported, and the robot stands on {', '.join(wheels)}. "
            "To train it to walk with its wheels locked, make their joints fixed."
        )
    if len(places) < 2:
        raise InputError("Found fewer than two legs. Name each foot with --foot, or the trunk with --trunk.")
    for link, place in places.items():
        link.foot = _sphere(link, place)
        if link.foot is None:
            link.foot = _tip(link, place)
            notes.append("The model has no sphere for a foot, so one was put at the end of the leg.")
        link.solids = [solid for solid in link.solids if solid is not link.foot]
    return [link for link in links if link.foot]


def _find_legs(links: list[Link], up: np.ndarray, notes: list[str]) -> list[Link]:
    """The last link of each leg: of the limbs that are not arms, those with the commonest number of joints."""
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


def _named_foot(links: list[Link], text: str) -> tuple[Link, np.ndarray | None]:
    name, _, offset = text.partition("=")
    link = next((link for link in links[1:] if name in link.marks), None)
    if link is None:
        hint = nearest(name, [mark for link in links[1:] for mark in link.marks])
        raise InputError(f"--foot: no leg has a body, geom or site called {name!r}. {hint}")
    if not offset:
        return link, None if name == link.name else link.marks[name]
    try:
        x, y, z = map(float, offset.split(","))
        if not 0 < np.linalg.norm([x, y, z]) < 10:
            raise ValueError
        return link, link.marks[name] + link.frames[name] @ [x, y, z]
    except (ValueError, KeyError):
        raise InputError(f"--foot {text}: write BODY=X,Y,Z, in metres in that body's frame.") from None


def _sphere(link: Link, place: np.ndarray | None) -> Solid | None:
    spheres = [solid for solid in link.solids if solid.type == "sphere"]
    if place is not None:
        return next((s for s in spheres if np.linalg.norm(s.position - place) < s.size[0] / 2), None)
    last = max(spheres, key=lambda sphere: float(np.linalg.norm(sphere.position)), default=None)
    if last and np.linalg.norm(last.position) + last.size[0] > 0.8 * np.linalg.norm(link.far_end()):
        return last
    return None


def _tip(link: Link, place: np.ndarray | None) -> Solid:
    end = link.far_end()
    length = float(np.linalg.norm(end))
    if place is None and length:
        for solid in link.solids:
            if solid.type == "capsule" and solid.reach(end / length) > 0.99 * length:
                half = solid.axes[:, 2] * solid.size[1]
                return Solid("sphere", solid.size[:1].copy(), solid.position + half * np.sign(half @ end))
        place = end / (1 + _FOOT_SIZE)
    if place is None:
        marks = [at for name, at in link.marks.items() if re.search("foot|toe", name.lower())]
        place = max(marks, key=lambda at: at @ at, default=end)
    if np.linalg.norm(place) < 1e-3:
        cause = "whose shape is centred on its joint. Give"
        if not (link.solids or len(link.cloud)):
            cause = "which has no shape. Put the model's mesh files beside it, or give"
        raise InputError(
            f"Cannot find the foot on {link.name}, {cause} each foot's place, like --foot {link.name}=0,0,-0.2."
        )
    return Solid("sphere", np.array([_FOOT_SIZE * np.linalg.norm(place)]), place)


def _axis(flag: str, text: str) -> np.ndarray:
    if not (match := re.fullmatch(r"([-+]?)([xyz])", text.strip().lower())):
        raise InputError(f"{flag} is one of x, y, z, -x, -y and -z, not {text!r}.")
    return np.eye(3)["xyz".index(match[2])] * (-1 if match[1] == "-" else 1)


def _nearest_axis(vector: np.ndarray) -> np.ndarray:
    return np.sign(vector) * np.eye(3)[np.abs(vector).argmax()]


def _is_front(shin: Link) -> bool:
    names = " ".join(f"{link.name} {link.hinge.name}" for link in shin.chain if link.hinge)
    return not _FRONT.isdisjoint(re.findall("[a-z]+", re.sub("([a-z])([A-Z])", r"\1 \2", names).lower()))


def find_axes(shins: list[Link], forward: str | None, up: str | None) -> np.ndarray:
    """Forward, left and up in the source's trunk frame, as the rows of a 3×3 rotation.

    Args:
        shins: The links that have feet.
        forward: The value of `--forward`. By default it is toward the legs whose names say front.
        up: The value of `--up`. By default the hips lie level, with the feet below them.
    """
    hips = np.array([shin.chain[0].origin for shin in shins])
    hips -= (middle := hips.mean(0))
    _, spread, directions = np.linalg.svd(hips)
    z = np.array([0.0, 0, 1])
    if up:
        z = _axis("--up", up)
    elif spread[1] > 0.1 * spread[0] and not (normal := _nearest_axis(directions[2]))[2]:
        feet = np.mean([shin.origin + shin.foot.position for shin in shins if shin.foot], axis=0)
        z = normal if normal @ (feet - middle) < 0 else -normal
    front = [_is_front(shin) for shin in shins]
    if forward:
        x = _axis("--forward", forward)
    elif any(front) and not all(front):
        x = _nearest_axis(hips[front].mean(0))
    elif z[2]:
        x = np.array([1.0, 0, 0])
    else:
        raise InputError(
            "Cannot tell which of the trunk's axes points forward. Name it with --forward. If not all of "
            f"{', '.join(shin.name for shin in shins)} are legs, name each foot with --foot."
        )
    if x @ z or not x.any():
        raise InputError("Forward and up must be different axes. Name both, with --forward and --up.")
    return np.array([x, np.cross(z, x), z])
