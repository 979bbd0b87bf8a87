"""The obstacles of the course. They are whole solids that stand still, unlike the ground that training uses."""

import math
import random
from itertools import pairwise
from typing import Literal, NamedTuple

from tldr_robot.config.schema import Schema
from tldr_robot.navigation.pose import Pose
from tldr_robot.robot.description import Robot
from tldr_robot.robot.scene import Scene, Start
from tldr_robot.robot.solids import Solid

Kind = Literal["flat", "stairs-up", "stairs-down", "slope", "rubble"]
Point = tuple[float, float]

_A1_HEIGHT = 0.27
_SEED = 30_000

# Lengths are in metres, for an A1.
_STEPS, _TREADS, _NOSES, _BOARDS, _STAIR_WIDTH = (8, 14), (0.25, 0.32), (0.0, 0.03), (0.04, 0.05), 2.0
_RAMP, _RAMP_THICKNESS = 2.0, 0.2
_TILE, _TILES = 0.375, 8
_WIDTH, _TOP, _CLEAR, _RUN_OUT, _FLAT = 3.0, 1.2, 0.7, 1.2, 3.0
_RUN_UP, _ASIDE, _ASKEW = (0.8, 1.2), 0.3, math.radians(15)


class Obstacle(Schema):
    kind: Kind
    level: float = 0.0
    """A step's rise or the highest tile in centimetres, or a slope's angle in degrees."""
    seed: int = 0
    """It draws the flight, the tiles and the start. Of any 20 in a row, 5 flights turn and 6 have open risers."""


class Ground(NamedTuple):
    scene: Scene
    middle: list[Point]
    """The line along the obstacle's middle: where it is entered, any turn, and where it is left."""
    width: float
    scale: float
    approach: Start
    """The start, in the frame of where the obstacle is entered."""

    @property
    def _legs(self) -> list[Pose]:
        """The far end of each straight part, facing onward."""
        return [Pose(*b, math.atan2(b[1] - a[1], b[0] - a[0])) for a, b in pairwise(self.middle)]

    @property
    def start(self) -> Start:
        return Pose(*self.middle[0], self._legs[0].heading).moved_by(Pose(*self.approach))

    @property
    def waypoints(self) -> list[Point]:
        """What a user would give `run`: the middle of any landing at which to turn, and a goal beyond the far end."""
        return [*self.middle[1:-1], self._legs[-1].moved_by(Pose(self.scale * _RUN_OUT, 0, 0))[:2]]

    def crossed(self, place: Point) -> bool:
        return bool(self._legs[-1].toward(*place)[0] > self.scale * _CLEAR)

    def beside(self, place: Point) -> bool:
        return all(abs(leg.toward(*place)[1]) > self.width / 2 for leg in self._legs)


def course_scale(robot: Robot) -> float:
    """The robot's standing height over an A1's, in steps of 19%, so that robots of a size share one course."""
    return 2 ** (round(4 * math.log2(robot.standing_height / _A1_HEIGHT)) / 4)


def lay_out(obstacle: Obstacle, scale: float) -> Ground:
    """The obstacle with its lengths times `scale`. Its level is taken as it is."""
    draw = random.Random(_SEED + obstacle.seed)
    start = (-scale * draw.uniform(*_RUN_UP), scale * draw.uniform(-_ASIDE, _ASIDE), draw.uniform(-_ASKEW, _ASKEW))
    width, top = scale * _WIDTH, scale * _TOP
    if obstacle.kind.startswith("stairs"):
        solids, middle = _stairs(obstacle, draw, scale)
        middle = middle if obstacle.kind == "stairs-up" else middle[::-1]
        return Ground(Scene(solids), middle, scale * _STAIR_WIDTH, scale, start)
    if obstacle.kind == "slope":
        solids, length = _slope(math.radians(obstacle.level), scale, top, width)
    elif obstacle.kind == "rubble":
        heights = [draw.uniform(0, obstacle.level / 100) for _ in range(_TILES**2)]
        solids, length = _rubble(heights, scale * _TILE)
    else:
        solids, length = [], scale * _FLAT
    return Ground(Scene(solids), [(0.0, 0.0), (length, 0.0)], width, scale, start)


def _box(edge: Pose, along: tuple[float, float], width: float, heights: tuple[float, float]) -> Solid:
    """It spans `along`, in metres ahead of `edge`, and from the first of `heights` up to the second."""
    (begin, end), (bottom, top) = along, heights
    x, y, heading = edge.moved_by(Pose((begin + end) / 2, 0, 0))
    size = (end - begin) / 2, width / 2, (top - bottom) / 2
    return Solid("box", size, (x, y, (top + bottom) / 2), (math.cos(heading / 2), 0.0, 0.0, math.sin(heading / 2)))


def _stairs(obstacle: Obstacle, draw: random.Random, scale: float) -> tuple[list[Solid], list[Point]]:
    """A flight that rises along x from the origin, and its middle. A step is a board, on a block if it is closed."""
    steps, rise, width = draw.randint(*_STEPS), obstacle.level / 100, scale * _STAIR_WIDTH
    tread, nose, board = (scale * draw.uniform(*span) for span in (_TREADS, _NOSES, _BOARDS))
    landing, turn = draw.randint(3, steps - 3) if obstacle.seed % 4 == 1 else 0, draw.choice((-1, 1)) * math.pi / 2
    closed = obstacle.seed % 10 not in (2, 5, 8)
    floor = max(2 * width, 2.5 * steps * rise)  # A narrower block would be taken for a wall, and not be stood on.
    edge, solids, middle = Pose(0.0, 0.0, 0.0), [], [(0.0, 0.0)]

    for step in range(1, steps + 1):
        top = step * rise
        deep, across = {steps: (floor, floor), landing: (width, width)}.get(step, (tread, width))
        solids.append(_box(edge, (0, deep + nose), across, (top - board, top)))
        if closed or step == steps:
            solids.append(_box(edge, (nose if closed else tread, deep + nose), across, (-tread, top - board)))
        if step == landing:
            edge = edge.moved_by(Pose(width / 2 + nose, 0, turn))
            middle.append(edge[:2])
            deep = width / 2 - nose
        if step < steps:
            edge = edge.moved_by(Pose(deep, 0, 0))
    return solids, [*middle, edge[:2]]


def _slope(angle: float, scale: float, top: float, width: float) -> tuple[list[Solid], float]:
    ramp, half = scale * _RAMP, scale * _RAMP_THICKNESS / 2
    run, height = ramp * math.cos(angle), ramp * math.sin(angle)
    length, x, z = 2 * run + top, run / 2 + half * math.sin(angle), height / 2 - half * math.cos(angle)
    ramps = [
        Solid("box", (ramp / 2, width / 2, half), (at, 0.0, z), (math.cos(pitch / 2), 0.0, math.sin(pitch / 2), 0.0))
        for at, pitch in ((x, -angle), (length - x, angle))
    ]
    return [*ramps, _box(Pose(run, 0, 0), (0, top), width, (-top / 4, height))], length


def _rubble(heights: list[float], tile: float) -> tuple[list[Solid], float]:
    """The tiles reach below the floor, so that even the lowest is thick enough to collide with."""
    edges = [Pose(i // _TILES * tile, (i % _TILES - (_TILES - 1) / 2) * tile, 0) for i in range(len(heights))]
    tiles = [_box(edge, (0, tile), tile, (-tile / 4, top)) for edge, top in zip(edges, heights, strict=True)]
    return tiles, _TILES * tile
