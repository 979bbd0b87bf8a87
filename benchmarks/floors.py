"""Trips between the floors of a building, by lidar: the figures of "Several floors" in docs/places.md.

python benchmarks/floors.py DIR [--bundle go2-pretrained] [--rise 0.17] [--seed 100] [--buildings 4] [--trips 5]

Each building is explored once. A trip is one `run`, from a room to one on the floor above and back. What is done is
kept in DIR, so run it again to resume, and use a new DIR for another bundle or rise. It takes six minutes of one core.
"""

import argparse
import json
import math
import time
from pathlib import Path
from unittest import mock

import numpy as np

import tldr_robot
from tldr_robot import InputError, Stop
from tldr_robot.bundle.reader import Bundle
from tldr_robot.evaluation.protocol import SENSOR_NOISE
from tldr_robot.robot.frames import heading, to_heading_frame
from tldr_robot.runtime.watch import Watcher
from tldr_robot.session import legged
from tldr_robot.sim.backends.disturbance import Disturbance
from tldr_robot.sim.backends.registry import open_simulator

WALL, SLAB, RAIL = 0.12, 0.2, 0.9  # Metres: two thicknesses, and the height of a railing.


class Building:
    """Two storeys, each with a hall and two rooms off it, whose doors and furniture differ. It is turned by any angle.

    East of the hall are two flights of 8 to 12 steps, 1.1 to 1.4 m wide, with treads of 0.26 to 0.32 m and noses of up
    to 3 cm. With an even seed the landing turns back, and with an odd one it turns left, to a gallery. Of every four
    seeds, two have walls beside solid steps, and two have railings beside open treads.
    """

    def __init__(self, seed, rise):
        self.random = random = np.random.default_rng(seed)
        self.geoms, self.turn, self.rise, self.open = [], random.uniform(0, math.tau), rise, seed % 4 >= 2
        self.width = width = random.uniform(1.1, 1.4)
        self.tread, self.nose = random.uniform(0.26, 0.32), random.uniform(0, 0.03)
        steps, depth = int(random.integers(8, 13 if rise < 0.13 else 10)), width + random.uniform(0, 0.2)
        self.storey = top = 2 * steps * rise
        run, half = (steps - 1) * self.tread, steps * rise
        east, self.flights = run + depth, []
        self.flight((0, width / 2), 0, 0, steps)
        if seed % 2:
            north = width + run + 1.4
            self.box(run, east, 0, width, half - SLAB, half)
            self.flight((east - width / 2, width), math.pi / 2, half, steps)
            self.box(0, east, width + run, north, top - SLAB, top)
            self.guard((0, width + 0.06), (east - width - 0.06, width + 0.06), 0, half)
            self.guard((east - width - 0.06, width), (east - width - 0.06, width + run), half, top)
            self.guard((0, width + run - 0.06), (east - width, width + run - 0.06), top, top)
            self.guard((0.06, 0), (0.06, width + run), top, top)
        else:
            north = 2 * width + WALL
            self.box(run, east, 0, north, half - SLAB, half)
            self.flight((run, north - width / 2), math.pi, half, steps)
            self.guard((0, width + 0.06), (run, width + 0.06), 0, half)
            self.guard((run, width + 0.06), (0, width + 0.06), half, top)
            self.guard((0.06, 0), (0.06, width + WALL), top, top)
        self.box(0, WALL, width + WALL, north, 0, top - SLAB)  # Nothing leads under the stairs.
        hall, side, roof = random.uniform(1.6, 2.0), max(north, 5.0), top + 2.4
        west = -hall - random.uniform(2.6, 3.2)
        for x0, x1, y0, y1 in [
            (west, east, -WALL, 0),
            (west - WALL, west, 0, side),
            (west, 0, side, side + WALL),
            (0, WALL, north, side + WALL),
            (0, east, north, north + WALL),
            (east, east + WALL, 0, north),
        ]:
            self.box(x0, x1, y0, y1, 0, roof)
        self.box(west, 0, 0, side, top - SLAB, top)
        self.box(west, east, 0, side, roof, roof + SLAB)
        self.rooms = [self.storey_of(west, -hall, side, *heights) for heights in ((0, top - SLAB), (top, roof))]

    def box(self, x0, x1, y0, y1, z0, z1, origin=(0, 0), angle=0.0, slope=0.0):
        x, y = to_heading_frame(np.array([x0 + x1, y0 + y1]) / 2, -angle) + origin
        size = f"{(x1 - x0) / 2 / math.cos(slope)} {(y1 - y0) / 2} {(z1 - z0) / 2}"
        self.geoms.append(f'<geom type="box" size="{size}" pos="{x} {y} {(z0 + z1) / 2}" euler="{angle} {-slope} 0"/>')

    def flight(self, foot, angle, bottom, steps):
        """The last step is the edge of the landing or the floor above."""
        self.flights.append((np.array(foot), angle, bottom, (steps - 1) * self.tread, steps * self.rise))
        for i in range(steps):
            begin, top, across = i * self.tread, bottom + (i + 1) * self.rise, (-self.width / 2, self.width / 2)
            end = begin + (self.tread if i < steps - 1 else 0.05)
            self.box(begin - self.nose, end, *across, top - 0.04, top, foot, angle)
            if not self.open:
                self.box(begin, end, *across, top - self.rise - SLAB, top - 0.04, foot, angle)

    def guard(self, begin, end, low, high):
        """A wall, or a handrail on posts, beside ground that rises from `low` to `high`."""
        length, angle = math.dist(begin, end), math.atan2(end[1] - begin[1], end[0] - begin[0])
        if not self.open:
            self.box(0, length, -WALL / 2, WALL / 2, low - SLAB, high + RAIL, begin, angle)
            return
        middle, slope = (low + high) / 2 + RAIL, math.atan2(high - low, length)
        self.box(0, length, -0.025, 0.025, middle, middle + 0.05, begin, angle, slope)
        for along in np.arange(0.02, length, 0.14):
            ground = low + (high - low) * along / length
            self.box(along - 0.012, along + 0.012, -0.012, 0.012, ground - 0.1, ground + RAIL, begin, angle)

    def storey_of(self, west, east, side, floor, ceiling):
        """Returns the part of each room that is 0.6 m from its walls and its cupboard."""
        random, rooms = self.random, []
        middle = side / 2 + random.uniform(-0.3, 0.3)
        self.box(west, east, middle - WALL / 2, middle + WALL / 2, floor, ceiling)
        for south, north in ((0, middle), (middle, side)):
            door, shelf = random.uniform(south + 0.3, north - 1.2), random.uniform(south, north - 0.9)
            self.box(east - WALL, east, south, door, floor, ceiling)
            self.box(east - WALL, east, door + 0.9, north, floor, ceiling)
            self.box(west, west + 0.4, shelf, shelf + 0.9, floor, floor + random.uniform(0.5, 1.1))
            rooms.append(((west + 1.0, south + 0.66), (east - 0.72, north - 0.66)))
        return rooms

    def point(self, floor):
        spot = self.random.uniform(*self.rooms[floor][self.random.integers(2)])
        return tuple(to_heading_frame(spot, -self.turn).round(2).tolist())

    def mjcf(self):
        world = f'<geom type="plane" size="0 0 1"/><body euler="{self.turn} 0 0">{"".join(self.geoms)}</body>'
        return f'<mujoco><compiler angle="radian" eulerseq="zyx"/><worldbody>{world}</worldbody></mujoco>'


class Referee(Watcher):
    """Judges by the simulator's truth and by how the building was built."""

    def __init__(self, building):
        self.building, self.ends, self.said = building, [], []
        self.worst = dict.fromkeys(("pose_error", "off_middle", "askew_degrees"), 0.0)

    def observe(self, snapshot):
        truth, building = snapshot.reading.truth, self.building
        found = {"pose_error": math.dist(snapshot.pose[:2], truth.position[:2])}
        for foot, angle, bottom, run, climb in building.flights:
            along, aside = to_heading_frame(to_heading_frame(truth.position, building.turn) - foot, angle)
            above = truth.position[2] - bottom - climb * along / run
            if 0 < along < run and abs(aside) < building.width / 2 and 0 < above < 0.7:
                askew = math.remainder(heading(truth.orientation) - building.turn - angle, math.pi)
                found |= {"off_middle": abs(aside), "askew_degrees": abs(math.degrees(askew))}
        self.worst |= {key: round(max(self.worst[key], float(value)), 2) for key, value in found.items()}
        self.ends += [truth.position.tolist()] * len(snapshot.results)
        where = truth.position.round(2).tolist()
        self.said += [
            (snapshot.time, where, e.text) for e in snapshot.events if e.kind in ("warning", "missed", "stop")
        ]


def trip(args, building, place, number, start, goals):
    """It has arrived if it stopped within 0.5 m of both goals, on their floors. It has a load, delay and noise."""
    draw, referee = np.random.default_rng(number), Referee(building)
    world = {"seed": number, "payload": draw.uniform(0, 2), "delay": draw.uniform(0.002, 0.012)}
    world = Disturbance.model_validate(world | SENSOR_NOISE)

    def disturbed(*given, **named):
        (simulator := open_simulator(*given, **named)).reset(world)
        return simulator

    options = {"place": place, "start": start, "lidar": args.lidar, "backend": args.backend, "quiet": True}
    try:
        with mock.patch.object(legged, "open_simulator", disturbed):
            result = tldr_robot.run(args.bundle, goals, watchers=[referee], max_speed=args.max_speed, **options)
    except InputError as refusal:
        return {"arrived": False, "fell": False, "said": [str(refusal)]}
    height = Bundle.open(args.bundle).robot.standing_height
    wanted = [(*goal, goal.floor * building.storey + height) for goal in goals]
    arrived = result["reached"] == 2 and all(math.dist(*pair) < 0.5 for pair in zip(referee.ends, wanted, strict=True))
    return {
        "arrived": arrived,
        "fell": result["fell"],
        "seconds": result["seconds"],
        "said": referee.said,
    } | referee.worst


def main(args):
    rows = []
    Path(args.folder).mkdir(parents=True, exist_ok=True)
    for seed in range(args.seed, args.seed + args.buildings):
        building, place = Building(seed, args.rise), Path(args.folder, str(seed))
        home = building.point(0)
        if not place.exists():
            place.with_suffix(".xml").write_text(building.mjcf())
            explored = tldr_robot.explore(place.with_suffix(".xml"), args.bundle, start=home, out=place)
            print(seed, {key: explored[key] for key in ("ended", "steps", "falls", "floors")}, flush=True)
        for number in range(args.trips):
            below, above, facing = building.point(0), building.point(1), building.random.uniform(-math.pi, math.pi)
            record = Path(args.folder, f"{seed}-{number}-{args.lidar}-{args.backend}-{args.max_speed}.json")
            if not record.exists():
                goals = [Stop(above, floor=1), Stop(below, floor=0)]
                record.write_text(json.dumps(trip(args, building, place, 100 * seed + number, (*below, facing), goals)))
            rows.append(json.loads(record.read_text()))
            print(seed, number, rows[-1], flush=True)
    totals = {"trips": len(rows)} | {key: sum(row[key] for row in rows) for key in ("arrived", "fell")}
    totals |= {key: max((row.get(key, 0) for row in rows), default=0) for key in Referee(None).worst}
    return totals | {"cpu_seconds": round(time.process_time())}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("--max-speed", type=float)
    defaults = {"bundle": "go2-pretrained", "rise": 0.17, "seed": 100, "buildings": 4, "trips": 5}
    for option, default in (defaults | {"lidar": "go2", "backend": "sim"}).items():
        parser.add_argument(f"--{option}", type=type(default), default=default)
    print(json.dumps(main(parser.parse_args()), indent=1))
