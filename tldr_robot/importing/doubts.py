"""Figures that are implausible for a robot of this size: placeholders, and values in the wrong unit.

Each function returns sentences for the user. The yardstick is an A1 that is scaled to the robot's mass and leg length.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.importing.links import Hinge, Link
from tldr_robot.robot.description import Robot

_DIRECTIONS = np.vstack([np.eye(3), -np.eye(3)])
_MOTORS = {"max_torque": ("torque", "N·m", 0.2, 3), "max_speed": ("speed", "rad/s", 0.15, 4)}
"""For each limit: its word, its unit, and the least and the most that is plausible, over the scaled A1's."""
_DENSITY_RATIO = 15
_OVERSIZE = 30
"""A shape that reaches this many times as far as the farthest joint is in other units."""


@dataclass(frozen=True)
class Likeness:
    """The A1, and the mass in kg and leg length in m to which it is scaled.

    Under the same gravity, torques grow as mass × length and times as √length.
    """

    a1: Robot
    mass: float
    length: float

    @property
    def size(self) -> float:
        """The leg's length over the A1's, whose thigh is as long as its shin."""
        return self.length / (2 * abs(next(iter(self.a1.feet.values())).position[2]))

    @property
    def torque(self) -> float:
        return self.mass / self.a1.mass * self.size

    @property
    def time(self) -> float:
        return self.size**0.5

    def joint(self, key: str) -> float:
        """The scaled A1's `max_torque`, `max_speed`, `armature` or `friction`, to three digits."""
        torque, time = self.torque, self.time
        scale = {"max_torque": torque, "max_speed": 1 / time, "armature": torque * time**2, "friction": torque}[key]
        return float(f"{getattr(self.a1.joints[0], key) * scale:.3g}")


def listed(names: list[str], everything: Sequence[object], kind: str = "joint") -> str:
    return f"every {kind}" if len(names) == len(everything) else ", ".join(names)


def figures(values: Sequence[float]) -> str:
    low, high = f"{min(values):.4g}", f"{max(values):.4g}"
    return low if low == high else f"{low} to {high}"


def _reach(link: Link) -> float:
    return max(link.reach(direction) for direction in _DIRECTIONS)


def drop_oversize_shapes(links: list[Link]) -> list[str]:
    """Remove the shapes that dwarf the robot's skeleton, such as a mesh in millimetres that lacks its scale."""
    limit = _OVERSIZE * max(0.05, *(float(np.linalg.norm(link.origin)) for link in links))
    found = {link.name: reach for link in links if (reach := _reach(link)) > limit}
    for link in links:
        link.solids = [solid for solid in link.solids if max(map(solid.reach, _DIRECTIONS)) <= limit]
        link.cloud = link.cloud[:0] if np.abs(link.cloud).max(initial=0) > limit else link.cloud
    if not found:
        return []
    return [
        f"Shapes of {listed(list(found), links, 'body')} reach {figures(list(found.values()))} m, so plain shapes "
        'stand in for them. Are they in millimetres? A mesh in millimetres needs scale="0.001 0.001 0.001".'
    ]


def check_length(links: list[Link], length: float, path: object) -> None:
    """Refuse legs whose `length`, in m, no robot has."""
    if 0.02 < length < 5:
        return
    bones = {link.name: float(np.linalg.norm(link.origin - link.parent.origin)) for link in links if link.parent}
    name = max(bones, key=lambda name: bones[name])
    raise InputError(
        f"The legs in {path} are {length:.3g} m long, and {name} is {bones[name]:.3g} m from its parent. "
        f"The model must be in metres{', and this looks like millimetres or centimetres' if length > 1 else ''}."
    )


def about_motors(hinges: list[Hinge], legs: list[Hinge], like: Likeness) -> list[str]:
    """Only the joints of `legs` can be too weak or too slow: a head or a gripper may well be."""
    found = []
    for key, (word, unit, least, most) in _MOTORS.items():
        usual = like.joint(key)
        high = [hinge for hinge in hinges if getattr(hinge, key) > most * usual]
        low = [hinge for hinge in legs if getattr(hinge, key) < least * usual]
        for verdict, odd in (("high", high), ("low", low)):
            if odd:
                found.append(
                    f"The {word} limit of {listed([hinge.name for hinge in odd], hinges)}, "
                    f"{figures([getattr(hinge, key) for hinge in odd])} {unit}, is very {verdict} for its size: "
                    f"an A1 like it would have {usual:g}. Set it with --{key.replace('_', '-')}."
                )
    return found


def about_ranges(hinges: list[Hinge]) -> list[str]:
    found = []
    if wide := [h.name for h in hinges if 15 < np.abs(h.stated_range).max() <= 360]:
        found.append(f"The range of {listed(wide, hinges)} looks like degrees. In the model it must be in radians.")
    if narrow := [h.name for h in hinges if h.range and h.range[1] - h.range[0] < 0.11]:
        found.append(
            f'The range of {listed(narrow, hinges)} is under 0.11 rad. MJCF takes degrees without angle="radian".'
        )
    return found


def about_masses(links: list[Link], like: Likeness) -> list[str]:
    """Masses, centres and inertias that the links' own sizes rule out."""
    large, small, outside = {}, {}, {}
    for link in links:
        children = [np.linalg.norm(other.origin - link.origin) for other in links if other.parent is link]
        foot = [np.linalg.norm(link.foot.position)] if link.foot else []
        radius = float(np.max([like.length / 4, _reach(link), *children, *foot]))
        for name, (mass, centre, moment) in link.parts.items():
            if moment > max(2 * mass * radius**2, 1e-3 * like.mass * like.length**2):
                large[name] = moment
            if (apart := float(np.linalg.norm(centre))) > 3 * radius and mass > 1e-3 * like.mass:
                outside[name] = apart
        if (moment := np.linalg.eigvalsh(link.inertia)[-1]) < link.mass * (0.07 * radius) ** 2:
            small[link.name] = moment
    sentences = [
        (large, "The inertia of {}, {} kg·m², is too large for its mass and size. Is it a placeholder, or in kg·mm²?"),
        (small, "The inertia of {}, {} kg·m², is very small for its mass and size. Is it a placeholder?"),
        (outside, "The centre of mass of {} is {} m from its joint, far outside it. Is it in millimetres?"),
    ]
    found = [text.format(", ".join(odd), figures(list(odd.values()))) for odd, text in sentences if odd]
    density = like.mass / like.a1.mass / like.size**3
    if not 1 / _DENSITY_RATIO < density < _DENSITY_RATIO:
        verdict = "heavy. Are the masses in grams?" if density > 1 else "light. Are masses missing?"
        found.append(f"With legs of {like.length:.2g} m, {like.mass:.4g} kg is very {verdict}")
    return found
