"""A place on disk: a folder of JSON and arrays, so that opening one runs no code."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import ConfigDict, NonNegativeFloat, NonNegativeInt, PositiveFloat

from tldr_robot.config.schema import Schema, validate
from tldr_robot.config.text import read_text
from tldr_robot.errors import InputError, check_format
from tldr_robot.robot.description import Robot
from tldr_robot.robot.footprint import Footprint, footprint
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.robot.scene import Scene, Start, read_arrays
from tldr_robot.routing.guide import RouteGuide
from tldr_robot.routing.roadmap import Roadmap

FORMAT = 1
RECORD, GRAPH, SCENE, PICTURE = "place.json", "graph.npz", "scene.npz", "place.png"
TRUSTED_METRES = 10.0
"""How far a robot can walk among walls by odometry alone. docs/places.md has the measurement."""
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
    def open(cls, folder: str | Path, robot: Robot | None = None) -> "Place":
        """Read a place. Raises InputError if it is missing or damaged, or if another robot than `robot` explored it."""
        folder = Path(folder)
        record = _read_record(folder)
        if robot and (robot.name != record.robot or not np.allclose(footprint(robot), record.footprint, 0, _SAME_SIZE)):
            other = "another robot of that name" if robot.name == record.robot else f"the robot {record.robot!r}"
            raise InputError(
                f"{folder} was explored with {other}, and this bundle is for {robot.name!r}. What fits one robot may "
                "not fit another, so explore it again with this bundle."
            )
        scene, occupancy = _read(folder / SCENE, _surroundings)
        return cls(record, scene, occupancy, _read(folder / GRAPH, Roadmap.from_arrays))

    def save(self, folder: Path) -> None:
        """Write all but the picture into a folder that exists."""
        grid = {} if self.scene.map else self.occupancy.arrays("grid_")
        np.savez_compressed(folder / SCENE, allow_pickle=False, **self.scene.arrays(), **grid)
        np.savez_compressed(folder / GRAPH, allow_pickle=False, **self.roadmap.arrays())
        (folder / RECORD).write_text(self.record.model_dump_json(indent=2) + "\n", encoding="utf-8")

    @property
    def start(self) -> Start:
        """Where exploring began: x and y in metres, and the heading in radians."""
        return self.record.start

    def guide(self) -> RouteGuide:
        """A new guide, for one navigator."""
        return RouteGuide(self.roadmap, self.occupancy, Footprint(*self.record.footprint))

    def odometry_warning(self, metres: float) -> str | None:
        """What to tell someone whose robot is about to walk this far by odometry alone, if anything."""
        if metres <= TRUSTED_METRES:
            return None
        return (
            f"Warning: the route is {metres:.0f} m long, and among walls odometry can be trusted for about "
            f"{TRUSTED_METRES:g} m. Past that the robot may walk into them. Correct its pose with --pose ros or a "
            "PoseSource."
        )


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
