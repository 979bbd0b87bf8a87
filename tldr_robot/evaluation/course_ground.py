"""The obstacles of the course. They are whole solids that stand still, unlike the ground that training uses."""

import math
import random
from typing import Literal, NamedTuple

from tldr_robot.config.schema import Schema
from tldr_robot.robot.description import Robot
from tldr_robot.robot.scene import Scene, Start
from tldr_robot.robot.solids import Solid

Kind = Literal["flat", "stairs", "slope", "rubble"]

_A1_HEIGHT = 0.27
_SEED = 30_000

# Lengths are in metres, for an A1.
_STEPS, _TREADS = 4, (0.28, 0.34)
_RAMP, _RAMP_THICKNESS = 2.0, 0.2
_TILE, _TILES = 0.375, 8
_WIDTH, _TOP, _RUN_OUT, _FLAT = 3.0, 1.2, 1.2, 3.0
_RUN_UP, _ASIDE, _ASKEW = (0.8, 1.2), 0.3, math.radians(15)


class Obstacle(Schema):
    kind: Kind
    level: float = 0.0
    """A step's rise or the highest tile in centimetres, or a slope's angle in degrees."""
    seed: int = 0
    """It draws the treads, the tiles and the start."""


class Ground(NamedTuple):
    """An obstacle that begins at x = 0, is centred on y = 0, and is crossed toward +x."""

    scene: Scene
    start: Start
    goal: tuple[float, float]
    length: float
    width: float


def course_scale(robot: Robot) -> float:
    """The robot's standing height over an A1's, in steps of 19%, so that robots of a size share one course."""
    return 2 ** (round(4 * math.log2(robot.standing_height / _A1_HEIGHT)) / 4)


def lay_out(obstacle: Obstacle, scale: float) -> Ground:
    """The obstacle with its lengths times `scale`. Its level is taken as it is."""
    draw = random.Random(_SEED + obstacle.seed)
    start = (-scale * draw.uniform(*_RUN_UP), scale * draw.uniform(-_ASIDE, _ASIDE), draw.uniform(-_ASKEW, _ASKEW))
    width, top = scale * _WIDTH, scale * _TOP
    if obstacle.kind == "stairs":
        solids, length = _stairs(obstacle.level / 100, scale * draw.uniform(*_TREADS), top, width)
    elif obstacle.kind == "slope":
        solids, length = _slope(math.radians(obstacle.level), scale, top, width)
    elif obstacle.kind == "rubble":
        heights = [draw.uniform(0, obstacle.level / 100) for _ in range(_TILES**2)]
        solids, length = _rubble(heights, scale * _TILE)
    else:
        solids, length = [], scale * _FLAT
    return Ground(Scene(solids), start, (length + scale * _RUN_OUT, 0.0), length, width)


def _block(begin: float, end: float, width: float, height: float, y: float = 0.0) -> Solid:
    """It reaches below the floor, so that even the lowest is thick enough to collide with."""
    depth = (end - begin) / 4
    return Solid(
        "box", ((end - begin) / 2, width / 2, (height + depth) / 2), ((begin + end) / 2, y, (height - depth) / 2)
    )


def _stairs(rise: float, tread: float, top: float, width: float) -> tuple[list[Solid], float]:
    length = 2 * (_STEPS - 1) * tread + top
    return [_block(i * tread, length - i * tread, width, (i + 1) * rise) for i in range(_STEPS)], length


def _slope(angle: float, scale: float, top: float, width: float) -> tuple[list[Solid], float]:
    ramp, half = scale * _RAMP, scale * _RAMP_THICKNESS / 2
    run, height = ramp * math.cos(angle), ramp * math.sin(angle)
    length, x, z = 2 * run + top, run / 2 + half * math.sin(angle), height / 2 - half * math.cos(angle)
    ramps = [
        Solid("box", (ramp / 2, width / 2, half), (at, 0.0, z), (math.cos(pitch / 2), 0.0, math.sin(pitch / 2), 0.0))
        for at, pitch in ((x, -angle), (length - x, angle))
    ]
    return [*ramps, _block(run, run + top, width, height)], length


def _rubble(heights: list[float], tile: float) -> tuple[list[Solid], float]:
    places = [(i // _TILES * tile, (i % _TILES - (_TILES - 1) / 2) * tile) for i in range(len(heights))]
    return [_block(x, x + tile, tile, height, y) for (x, y), height in zip(places, heights, strict=True)], _TILES * tile
