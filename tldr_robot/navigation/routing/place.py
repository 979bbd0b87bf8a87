"""A place on disk: a folder of JSON and arrays, so that opening one runs no code."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import ConfigDict, NonNegativeFloat, NonNegativeInt, PositiveFloat
from scipy import ndimage
from scipy.spatial import KDTree

from tldr_robot.bundle.manifest import POLICY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.schema import Schema, validate
from tldr_robot.config.text import read_text
from tldr_robot.errors import InputError, check_format
from tldr_robot.navigation.routing.experience import STALL_SECONDS
from tldr_robot.navigation.routing.guide import RouteGuide
from tldr_robot.navigation.routing.ledges import Ledges, find_ledges, ledge_height
from tldr_robot.navigation.routing.roadmap import Roadmap
from tldr_robot.navigation.routing.route import DESCENT_SPEED
from tldr_robot.robot.footprint import Footprint, footprint
from tldr_robot.robot.occupancy import OCCUPIED, Occupancy
from tldr_robot.robot.scene import Scene, Start, read_arrays

FORMAT = 3
RECORD, GRAPH, SCENE, PICTURE = "place.json", "graph.npz", "scene.npz", "place.png"
_SAME_SIZE = 0.01  # Metres.

T = TypeVar("T")


class Record(Schema):
    """`place.json`: everything about a place that is not an array."""

    model_config = ConfigDict(extra="ignore")  # A later release may add keys within the same format.

    format: int = FORMAT
    source: str
    """The name of the map or the scene."""
    robot: str
    footprint: tuple[PositiveFloat, PositiveFloat]
    """The robot's length and width in metres."""
    policy: str
    """The checksum of the policy that explored."""
    start: tuple[float, float, float]
    """x and y in metres, and the heading in radians."""
    seed: NonNegativeInt
    steps: NonNegativeInt
    seconds: NonNegativeFloat
    """How long exploring took."""
    ended: str
    """`complete`, `time` or `interrupted`."""
    area: NonNegativeFloat
    """Of the cells that were visited, in m²."""
    coverage: float | None
    """The share that was visited of the floor that the robot fits on. Only a map has one."""
    bumps: NonNegativeInt
    falls: NonNegativeInt
    sha256: dict[str, str] | None = None
    """The checksum of each array file, which ties them to this record. Format 1 has none."""


@dataclass(frozen=True, eq=False)
class Place:
    """What a robot learned by exploring.

    Attributes:
        record: Who explored, from where, and how it went.
        scene: The walls and the ground, for a simulator.
        occupancy: The map, or for an MJCF scene a grid of what is in the robot's way. Routes do not come from it.
        roadmap: The graph of the robot's experience.
    """

    record: Record
    scene: Scene
    occupancy: Occupancy
    roadmap: Roadmap

    @classmethod
    def open(cls, folder: str | Path, bundle: Bundle | None = None) -> "Place":
        """Read a place. Raises InputError if it is missing or damaged, or if `bundle` cannot rely on it."""
        folder = Path(folder)
        record = _read_record(folder)
        scene, occupancy = _read(folder / SCENE, _surroundings)
        place = cls(record, scene, occupancy, _read(folder / GRAPH, Roadmap.from_arrays))
        if not (_fit_together(place) if record.format == 1 else record.sha256 == _checksums(folder)):
            raise InputError(
                f"The files in {folder} are not of one place. Copy the whole place again, or explore again."
            )
        place = _from_format_1(place) if record.format == 1 else place
        if bundle and (other := place._other_than(bundle)):
            raise InputError(f"{folder} was explored with {other}. Explore it again with the bundle {bundle.path}.")
        return place

    def _other_than(self, bundle: Bundle) -> str | None:
        """What explored the place, if `bundle` differs from that in a way that matters."""
        robot, record = bundle.robot, self.record
        if robot.name != record.robot:
            return f"the robot {record.robot!r}, and what fits that may not fit {robot.name!r}"
        if not np.allclose(footprint(robot), record.footprint, 0, _SAME_SIZE):
            return "another robot of that name, which has another size"
        if not self.roadmap.level and record.policy != bundle.manifest.sha256[POLICY]:
            return "another policy. It has steps or slopes, and what one policy can climb may topple another"
        return None

    def save(self, folder: Path) -> Record:
        """Write all but the picture into a folder that exists, and return the record as it was written."""
        grid = {} if self.scene.map else self.occupancy.arrays("grid_")
        np.savez_compressed(folder / SCENE, allow_pickle=False, **self.scene.arrays(), **grid)
        np.savez_compressed(folder / GRAPH, allow_pickle=False, **self.roadmap.arrays())
        record = self.record.model_copy(update={"format": FORMAT, "sha256": _checksums(folder)})
        (folder / RECORD).write_text(record.model_dump_json(indent=2) + "\n", encoding="utf-8")
        return record

    @property
    def start(self) -> Start:
        """Where exploring began: x and y in metres, and the heading in radians."""
        return self.record.start

    def keeping_out(self, mask: Occupancy) -> "Place":
        """This place, with no route through the occupied cells of a keep-out mask. It may have a grid of its own."""
        zone, positions = mask.cells == OCCUPIED, self.roadmap.graph.positions[:, :2]
        rim = mask.to_map(np.argwhere(zone & ~ndimage.binary_erosion(zone))[:, ::-1] + 0.5)
        gap = np.where(mask.look_up(zone, positions, False), 0, KDTree(rim).query(positions)[0] - mask.resolution / 2)
        roadmap = self.roadmap.keeping_out(gap, self.record.footprint[1])
        if not len(roadmap.graph.sources):
            raise InputError("The keep-out mask covers the whole place. Its zones must be black, on white.")
        return replace(self, roadmap=roadmap)

    def guide(self, start: Start | None = None, max_speed: float | None = None) -> RouteGuide:
        """A new guide, for one navigator. By default it begins on the floor where exploring did."""
        start = start or self.start
        (height,) = start[3:] or self.scene.levels(np.array([start[:2]]), self.record.footprint[1]).tolist()
        roadmap = self.roadmap.at_most(max(max_speed, DESCENT_SPEED)) if max_speed else self.roadmap
        return RouteGuide(roadmap, self.scene, Footprint(*self.record.footprint), height)


def _checksums(folder: Path) -> dict[str, str]:
    return {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in (GRAPH, SCENE)}


def _fit_together(place: Place) -> bool:
    """With no checksums: whether the nodes cover the record's area, and stand on the scene's ground."""
    (points, heights), cell = np.split(place.roadmap.graph.positions, [2], axis=1), place.roadmap.cell
    area, level = len(np.unique(points // cell, axis=0)) * cell**2, ~place.roadmap.uneven
    if place.scene.map:
        astray = place.occupancy.blocked(points) | (abs(heights[:, 0]) > cell / 2)
    else:
        astray = (abs(place.scene.ground(points, heights[:, 0] + cell / 2) - heights[:, 0]) > cell / 2) & level
    return 0.9 * place.record.area <= area <= place.record.area + cell**2 and astray.mean() < 0.1


def _from_format_1(place: Place) -> Place:
    """That format knew nothing of ledges, and made a move in which the robot often fell dear, but not impossible."""
    graph, width = place.roadmap.graph, place.record.footprint[1]
    roadmap = replace(place.roadmap, graph=graph.with_edges(graph.costs - 6 * graph.seconds < STALL_SECONDS / 4))
    step = ledge_height(width)
    return replace(place, roadmap=roadmap.clear_of(Ledges(find_ledges(place.scene, step), width), width, step))


def _read_record(folder: Path) -> Record:
    file = folder / RECORD
    if not file.is_file():
        if folder.is_file() and folder.name not in (RECORD, GRAPH, SCENE, PICTURE):
            raise InputError(f"{folder} is a file, not a place. Make a place of it with: tldr-robot explore {folder}")
        raise InputError(f"{folder} is not a place: that is a folder with a {RECORD}, from tldr-robot explore.")
    text = read_text(file)
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is damaged: {error}.") from None
    check_format(str(file), data.get("format") if isinstance(data, dict) else None, FORMAT)
    return validate(Record, data, file)


def _surroundings(arrays: dict[str, np.ndarray]) -> tuple[Scene, Occupancy]:
    scene = Scene.from_arrays(arrays)
    return scene, scene.map or Occupancy.from_arrays(arrays, "grid_")


def _read(file: Path, build: Callable[[dict[str, np.ndarray]], T]) -> T:
    try:
        with file.open("rb") as stream:
            return build(read_arrays(stream))
    except (OSError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{file} is missing or damaged ({error}). Copy the place again, or explore again.") from None
