"""`explore`: from a map or a scene to a place on disk."""

import math
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from tldr_robot import files, interrupts, paths
from tldr_robot.bundle.manifest import ENCODER, POLICY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.cores import usable_cores
from tldr_robot.errors import InputError, RunError
from tldr_robot.navigation.pose import Goal
from tldr_robot.navigation.routing.place import PICTURE, Place, Record
from tldr_robot.navigation.routing.roadmap import STOREY
from tldr_robot.places.explorer import Exploration, bounds
from tldr_robot.places.floor import Floor, plan_of
from tldr_robot.places.picture import draw_place
from tldr_robot.places.source import find_source, open_scene
from tldr_robot.places.survey import survey, with_flight
from tldr_robot.robot.footprint import footprint

PLACES = Path("places")
MINUTES = 20.0
MAX_SCENE_SIDE = 200.0
"""Metres."""
_MOST_WORKERS = 4  # More threads would only wait for the interpreter.
REPORT_SECONDS = 1.0
"""Between two calls of `on_progress`."""

Progress = dict[str, Any]


def explore(
    source: str | Path,
    bundle: str | Path | None = None,
    *,
    start: tuple[float, ...] | None = None,
    minutes: float = MINUTES,
    out: str | Path | None = None,
    seed: int = 0,
    unmapped_free: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    robot: str | Path | None = None,
) -> dict[str, Any]:
    """Explore a map or a scene in simulation, and write a place, as `tldr-robot explore` does.

    Ctrl-C ends it early, and what was found is kept. Notes on the map are printed to stderr.

    Args:
        source: A ROS map's YAML file, an MJCF file, or the name of a shipped floor plan.
        bundle: A bundle's folder. The default is the shipped one.
        start: x and y in metres in the map's frame, and perhaps a heading in radians. The default is the origin, or if
            the robot has no room there, a point near it.
        minutes: The most time to spend. It stops sooner when nothing is left to try.
        out: A new folder. The default is one under `places/` that is named after the source.
        seed: Exploring that is not cut short gives the same place for the same seed.
        unmapped_free: Let the grey that a map's saver wrote for unknown floor be free, if its thresholds say so.
        on_progress: Is given `seconds`, `steps`, `area` in m² and `coverage`, about once a second.
        robot: The folder of a fitted robot, to simulate in place of the bundle's own.

    Returns:
        What `--json` prints: the paths `place`, `picture` and `bundle`, then `nodes`, `edges`, `notes`, the heights
        of the `floors`, and the keys of `place.json`. `picture` is None if it could not be drawn.

    Raises:
        InputError: An argument, the map or the bundle cannot be used.
        RunError: The policy failed, or the robot got nowhere.
    """
    began = time.monotonic()
    if not 0 < minutes < math.inf:
        raise InputError(f"--minutes must be a number above 0 (got {minutes:g}).")
    if seed < 0:
        raise InputError(f"--seed must not be negative (got {seed}).")
    file, opened = find_source(source), Bundle.open(bundle or paths.SHIPPED_BUNDLE).on_robot(robot)
    simulated, parent = opened.robot, PLACES if out is None else Path(out).resolve().parent
    if out is not None and Path(out).exists() and (Path(out).is_file() or any(Path(out).iterdir())):
        raise InputError(f"{out} already exists. Remove it, or choose another --out.")
    opened.session(POLICY)  # A bundle with only an explorer is refused here.
    scene = open_scene(file, unmapped_free)
    notes: list[str] = []

    def note(*texts: str) -> None:
        notes.extend(texts)
        sys.stderr.writelines(f"Note: {text}\n" for text in texts)

    note(*scene.notes)
    if ENCODER not in opened.manifest.graphs:
        note(f"{opened.path} has no encoder, so novelty is measured in metres instead of in φ.")
    given = None if start is None else Goal.of(start, "start")
    floor = Floor(scene, simulated, given and (given.x, given.y, given.heading or 0.0))
    limits = bounds(scene, floor.start)
    if not scene.map and (side := np.ptp(limits, axis=0).max()) > MAX_SCENE_SIDE:
        raise InputError(f"{file} with the start spans {side:.0f} m, past the limit of {MAX_SCENE_SIDE:g} m a side.")

    exploration = Exploration(opened, scene, floor.start, seed, min(usable_cores(), _MOST_WORKERS))

    with interrupts.deferred() as interrupted, ExitStack() as stack:
        try:  # Making the draft first shows that the place can be written.
            parent.mkdir(parents=True, exist_ok=True)
            (draft := stack.enter_context(files.scratch(parent)) / "place").mkdir()
        except OSError as error:
            raise InputError(f"Cannot write in {parent}: {error.strerror}.") from None
        with closing(exploration):

            def progress() -> Progress:
                experience = exploration.frontier.experience
                area, seconds = experience.area(STOREY), time.monotonic() - began
                found = {"area": round(area, 2), "coverage": floor.coverage(experience)}
                return {"seconds": round(seconds, 1), "steps": exploration.steps, **found}

            ended = _work(exploration, 60 * minutes, interrupted, lambda: on_progress and on_progress(progress()))
        if ended == "complete" and not exploration.frontier.experience.moves:
            raise RunError("The robot got nowhere. Try another --start, and see that the bundle walks: tldr-robot eval")
        about: dict[str, Any] = {"source": file.name, "robot": simulated.name, "footprint": footprint(simulated)}
        about |= {"start": floor.start, "policy": opened.manifest.sha256[POLICY], "seed": seed, "ended": ended}
        record = Record.model_validate(about | progress() | {"bumps": exploration.bumps, "falls": exploration.falls})
        roadmap, width = survey(exploration.frontier), exploration.frontier.width
        for flight in exploration.flights:
            if flight.speeds:
                roadmap = with_flight(roadmap, flight, width)
            else:
                begin, end = (Goal(x, y, height=z) for x, y, z in flight.line[[0, -1]].round(2))
                note(f"The robot fell or stuck at every speed on the stairs from {begin} to {end}.")
        roadmap = roadmap.clear_of(exploration.ledges, width, exploration.step_height)
        place = Place(record, scene, plan_of(scene, simulated, roadmap, limits), roadmap)
        record, picture = place.save(draft), PICTURE
        try:
            draw_place(place, simulated, draft / PICTURE)
        except Exception as error:  # Whatever went wrong with the picture, the place is worth keeping.
            picture = ""
            note(f"The picture could not be drawn: {error}")
        name = file.resolve().parent.name if file.stem in ("map", "scene") else file.stem
        folder = _moved(draft, PLACES / name if out is None else Path(out))
    written = {"place": str(folder), "picture": str(folder / picture) if picture else None}
    written |= {"bundle": str(bundle or paths.SHIPPED_BUNDLE.name), **record.model_dump(mode="json")}
    floors = [round(height, 2) + 0.0 for height in roadmap.floors]
    return written | {
        "floors": floors,
        "nodes": len(roadmap.graph),
        "edges": len(roadmap.graph.targets),
        "notes": notes,
    }


def _work(exploration: Exploration, seconds: float, interrupted: threading.Event, report: Callable[[], object]) -> str:
    """Explore, and say why that ended."""
    end, due = time.monotonic() + seconds, 0.0
    while exploration.step():
        if (now := time.monotonic()) >= due:
            due = now + REPORT_SECONDS
            report()
        if interrupted.is_set() or now >= end:
            return "interrupted" if interrupted.is_set() else "time"
    return "complete"


def _moved(draft: Path, wanted: Path) -> Path:
    """Give a finished place its name, with a number if that is taken, as another `explore` may just have done."""
    folder, numbers = wanted, count(2)
    while True:
        try:
            draft.rename(folder.resolve())  # It replaces nothing but an empty folder.
            return folder
        except OSError:
            if not folder.exists():
                raise
            folder = wanted.parent / f"{wanted.resolve().name}-{next(numbers)}"
