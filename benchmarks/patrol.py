"""The figures of docs/patrol.md. Places must have been explored with the bundle's robot.

python benchmarks/patrol.py rounds PLACE [--count 10] [--lidar go2] [--pose true]    # Among boxes and people.
python benchmarks/patrol.py blocked DIR          # A corridor that is shut, with another way round and with none.
python benchmarks/patrol.py lost PLACE --other PLACE    # Carried 3 m away, and given the wrong map.
python benchmarks/patrol.py recording FILE.npz   # Real scans: `odometry`, `reference`, `ranges` and `angles`.
python benchmarks/patrol.py emulator PLACE --other MAP [--count 60]    # Minutes on the Go2's emulator. Keep it quiet.
"""

import argparse
import gc
import json
import math
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
from PIL import Image

import tldr_robot
from tldr_robot import Pose
from tldr_robot.bundle.reader import Bundle
from tldr_robot.evaluation.place import draw_pairs
from tldr_robot.evaluation.protocol import stressed
from tldr_robot.navigation.lidar.scan import placed
from tldr_robot.navigation.routing.place import Place
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.frames import heading_quaternion, to_heading_frame
from tldr_robot.robot.solids import Solid
from tldr_robot.runtime.lookout import Lookout
from tldr_robot.runtime.watch import Inbox, Watcher
from tldr_robot.session import legged
from tldr_robot.sim.backends.registry import open_simulator
from tldr_robot.sim.clearance import centres, clearance, floor_that_fits
from tldr_robot.sim.lidar import SimulatedLidar

STOPS, BOXES, PEOPLE = 7, 5, 3
LEG, BODY = 0.07, 0.2  # The radii of a person's leg and body, in metres.
WALKING_INTO = 0.15  # m/s toward a person, over the 0.2 s before they touch.


class Person:
    """Paces a stretch of the robot's own route, and never gives way: they walk straight through it."""

    def __init__(self, line, draw):
        self.line, self.along = line @ (1, 1j), np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
        self.speed, self.phase = draw.uniform(0.6, 1.4), draw.uniform(0, 2 * self.along[-1])
        self.first_seen = self.last_seen = -math.inf
        self.touching = False

    def at(self, seconds, stride=0.0):
        metres = abs((self.phase + self.speed * seconds + stride) % (2 * self.along[-1]) - self.along[-1])
        point = np.interp(metres, self.along, self.line)
        return np.array([point.real, point.imag])

    def legs(self, seconds):
        swing = 0.2 * math.sin(5 * seconds)
        return [self.at(seconds, side * swing) + side * 0.06 for side in (-1, 1)]


class Crowded(SimulatedLidar):
    """It also sees people's legs, and notes the processor time of casting rays, which is not the robot's work."""

    people, seconds, spent, scans = (), 0.0, 0.0, 0

    def take(self, reading):
        began, self.seconds = time.thread_time(), reading.time
        scan = super().take(reading)
        self.spent, self.scans = time.thread_time() - began, self.scans + bool(scan)
        return scan

    def ranges(self, origin, directions):
        ranges, flat = super().ranges(origin, directions), directions[:, :2]
        square = (flat**2).sum(axis=1)
        for person in self.people:
            for leg in person.legs(self.seconds) if math.dist(person.at(self.seconds), origin[:2]) < 12 else ():
                way = leg - origin[:2]
                inside = (flat @ way) ** 2 - square * (way @ way - LEG**2)
                if inside.max() <= 0:
                    continue
                metres = (flat @ way - np.sqrt(inside.clip(0))) / square
                met = (inside > 0) & (metres > 0) & (metres < ranges)
                ranges[met] = metres[met]
                if met.any():
                    person.first_seen = person.first_seen if self.seconds - person.last_seen < 1 else self.seconds
                    person.last_seen = self.seconds
        return ranges


class Referee(Watcher):
    def __init__(self, size, people=(), act=lambda snapshot: None):
        self.size, self.people, self.act, self.bumps = size, people, act, 0
        self.track, self.errors, self.said, self.touches, self.walked_into = [], [], [], 0, 0

    def observe(self, snapshot):
        self.act(snapshot)
        self.said += [(snapshot.time, event.text) for event in snapshot.events if event.kind in ("warning", "missed")]
        here = np.array(snapshot.true_pose[:2])
        if self.simulator.bumps > self.bumps:
            self.bumps = self.simulator.bumps
            self.said.append((snapshot.time, f"A bump at {np.round(snapshot.true_pose, 2)}"))
        self.track.append(here)
        self.errors.append(math.dist(here, snapshot.pose[:2]))
        for person in self.people:
            way = person.at(snapshot.time) - here
            if math.hypot(*way) > 1:
                continue
            outside = (abs(to_heading_frame(way, snapshot.true_pose[2])) - np.array(self.size) / 2).clip(0)
            touching, person.touching = person.touching, np.hypot(*outside) < BODY
            if person.touching and not touching:
                closing = (here - self.track[max(0, len(self.track) - 11)]) / 0.2 @ way / np.hypot(*way)
                self.touches += 1
                if closing > WALKING_INTO and snapshot.time - person.first_seen >= 1:
                    self.walked_into += 1
                    self.said.append((snapshot.time, f"It met someone at {closing:.2f} m/s"))


def walk(args, folder, goals, scene, start, referee, seed, **options):
    """A run under stress. Returns its result, with the processor time of each step's work on scans."""
    bundle, work = Bundle.open(args.bundle), []
    lidar, observe = Crowded(args.lidar, bundle.robot, scene, seed=seed), Lookout.observe
    lidar.people = referee.people

    def simulator(*given, **_):
        referee.simulator = open_simulator(*given, scene=scene, start=start)
        referee.simulator.reset(stressed(seed, bundle.robot))
        return referee.simulator

    def timed(lookout, snapshot):
        began = time.thread_time()
        observe(lookout, snapshot)
        work.append((lidar.scans, 1000 * (time.thread_time() - began - lidar.spent)))

    options = {"place": folder, "start": start, "lidar": lidar, "pose": args.pose, "backend": args.backend} | options
    gc.collect()
    gc.disable()  # The loop does the same on a real robot.
    with mock.patch.object(legged, "open_simulator", simulator), mock.patch.object(Lookout, "observe", timed):
        return tldr_robot.run(args.bundle, goals, watchers=[referee], quiet=True, **options) | {"work": np.array(work)}


def route_through(place, points):
    graph, nodes = place.roadmap.graph, [place.roadmap.node_at(np.array(point[:2])) for point in points]
    return graph.positions[[n for ends in pairwise(nodes) for n in next(filter(None, graph.search(*ends)))], :2]


def a_round(place, robot, draw):
    """Stops with headings, in the order of their bearings. Of many draws, the one nearest to 80 m but not under."""
    spots, loops = np.array([start for start, _ in draw_pairs(place, robot, 300)]), []
    spots = spots[place.roadmap.graph.tree.query(spots[:, :2])[0] < place.roadmap.cell]
    for _ in range(12):
        near = np.argsort(np.hypot(*(spots - draw.choice(spots))[:, :2].T))[: draw.integers(60, len(spots))]
        stops = spots[draw.choice(near, STOPS, replace=False)]
        stops = stops[np.argsort(np.arctan2(*(stops - stops.mean(axis=0))[:, :2].T))]
        route = route_through(place, [stops[-1], *stops])
        metres = np.hypot(*np.diff(route, axis=0).T).sum()
        loops.append(((metres < 80, abs(metres - 80)), stops, route, metres))
    return min(loops, key=lambda loop: loop[0])[1:]


def boxes_on(place, route, stops, width, draw):
    """On the route and away from the stops, wherever a way that is twice the robot's width is left to every stop."""
    plan, boxes = replace(place.occupancy, cells=place.occupancy.cells.copy()), []
    cells = centres(plan, np.ones(plan.cells.shape, bool))
    for _ in range(200):
        centre, half, turn = (
            draw.choice(route) + draw.uniform(-0.15, 0.15, 2),
            draw.uniform(0.15, 0.3, 2),
            draw.random(),
        )
        if len(boxes) == BOXES or np.hypot(*(stops[:, :2] - centre).T).min() < 1.2:
            continue
        under = (abs(to_heading_frame(cells - centre, turn)) < half + plan.resolution / 2).all(axis=1)
        tried = replace(plan, cells=np.where(under.reshape(plan.cells.shape), 100, plan.cells))
        if tried.look_up(floor_that_fits(tried, clearance(tried), width, stops[0, :2]), stops[:, :2], False).all():
            plan, height = tried, draw.uniform(0.25, 0.45)
            boxes.append(Solid("box", (*half, height), (*centre, height), tuple(heading_quaternion(turn))))
    return boxes


def rounds(args):
    place, robot, rows = Place.open(args.path), Bundle.open(args.bundle).robot, []
    for seed in range(args.seed, args.seed + (args.count or 10)):
        draw, size = np.random.default_rng(seed), footprint(robot)
        stops, route, planned = a_round(place, robot, draw)
        boxes = boxes_on(place, route, stops, size.width, draw)
        people = [Person(route[first : first + 40], draw) for first in draw.integers(10, len(route) - 40, PEOPLE)]
        scene, referee = replace(place.scene, solids=(*place.scene.solids, *boxes)), Referee(size, people)
        result = walk(args, args.path, stops.tolist(), scene, tuple(stops[-1].tolist()), referee, seed)
        row = {"seed": seed, "planned_metres": round(planned), "boxes": len(boxes)}
        row |= {key: result[key] for key in ("reached", "fell", "bumps", "seconds", "stop", "failures")}
        row |= {"metres": round(np.hypot(*np.diff(referee.track[::25], axis=0).T).sum())}
        row |= {"touches": referee.touches, "walked_into": referee.walked_into, "warnings": referee.said}
        print(json.dumps(row), file=sys.stderr, flush=True)
        scans = np.bincount(result["work"][:, 0].astype(int), result["work"][:, 1])
        row |= {"misses": [arrival["true_miss"] for arrival in result["arrivals"]], "errors": referee.errors}
        rows.append(row | {"scan_ms": scans, "step_ms": result["work"][:, 1]})
    totals = {key: sum(row[key] for row in rows) for key in ("reached", "fell", "bumps", "metres", "seconds")}
    totals |= {key: sum(row[key] for row in rows) for key in ("boxes", "touches", "walked_into")}
    for key in ("misses", "errors", "scan_ms", "step_ms"):
        totals[key] = percentiles(np.concatenate([row[key] for row in rows]))
    return {"stops": STOPS * len(rows)} | totals


def percentiles(values):
    return dict(zip(("median", "p95", "worst"), np.percentile(values, [50, 95, 100]).round(3).tolist(), strict=True))


def write_map(file, pixels, origin=(0, 0)):
    Image.fromarray(pixels[::-1].astype(np.uint8)).save(file.with_suffix(".png"))
    keys = {"image": file.stem + ".png", "resolution": 0.05, "origin": [*origin, 0], "negate": 0}
    file.write_text(json.dumps(keys | {"occupied_thresh": 0.65, "free_thresh": 0.196}))
    return file


def blocked(args):
    """Corridors 1.2 m wide run round a block, and one leads off to a dead end."""
    folder, pixels = Path(args.path), np.zeros((140, 300))
    pixels[10:130, 10:190], pixels[34:106, 34:166], pixels[10:34, 190:290] = 254, 0, 254
    if not (folder / "place").exists():
        folder.mkdir(parents=True, exist_ok=True)
        tldr_robot.explore(write_map(folder / "ring.yaml", pixels), args.bundle, start=(2, 1.1), out=folder / "place")
    place, size, found = Place.open(folder / "place"), footprint(Bundle.open(args.bundle).robot), {}
    for name, x, goals in (("another way", 6, [(8.9, 1.5)]), ("none", 11, [(13.5, 1.1), (8.9, 3)])):
        scene = replace(place.scene, solids=(*place.scene.solids, Solid("box", (0.2, 0.6, 0.4), (x, 1.1, 0.4))))
        for seed in range(args.seed, args.seed + (args.count or 3)):
            result = walk(args, folder / "place", goals, scene, (1.5, 1.1, 0), referee := Referee(size), seed)
            gave_up = next((round(moment) for moment, text in referee.said if text.startswith("Missed")), None)
            found[f"{name}, seed {seed}"] = {k: result[k] for k in ("reached", "bumps", "seconds")} | {
                "gave_up": gave_up
            }
    return found


def lost(args):
    """The seconds until the robot stands and says that it is lost, and until it is again within 0.2 m of the truth."""
    place, other, robot, rows = Place.open(args.path), Place.open(args.other), Bundle.open(args.bundle).robot, []
    pairs, elsewhere = draw_pairs(place, robot, 300), draw_pairs(other, robot, 300)
    spots, referee = np.array([start[:2] for start, _ in pairs]), None

    def carry(snapshot):
        if abs(snapshot.time - 3) < 0.001:
            qpos = referee.simulator.data.qpos
            qpos[:2] = spots[abs(np.hypot(*(spots - qpos[:2]).T) - 3).argmin()]
        if snapshot.time > 12:
            inbox.damp()

    for seed in range(args.seed, args.seed + (args.count or 10)):
        (start, goal), inbox, referee = pairs[seed], Inbox(), Referee(footprint(robot), act=carry)
        walk(args, args.path, [goal], place.scene, start, referee, seed, inbox=inbox)
        wrong = np.flatnonzero(np.array(errors := referee.errors[:600]) > 0.2)[-1]  # Until it is damped.
        row = {"said": next((round(t - 3, 1) for t, text in referee.said if "lost" in text), None)}
        row["found"] = None if wrong == len(errors) - 1 else round(wrong / 50 - 3, 1)
        inbox = Inbox()
        referee = Referee(footprint(robot), act=lambda snapshot, inbox=inbox: snapshot.time > 6 and inbox.damp())
        with mock.patch.object(legged.LeggedRun, "_surroundings", lambda _, start=start: (place.scene, Pose(*start))):
            walk(args, args.path, [goal], other.scene, elsewhere[seed][0], referee, seed, inbox=inbox)
        row["wrong_map_said"] = next((t for t, text in referee.said if "lost" in text), None)
        rows.append(row | {"wrong_map_metres": round(math.dist(referee.track[0], referee.track[299]), 2)})
    return rows


def recording(args):
    """The map is drawn from the even scans at their reference poses, and the odd ones are scored."""
    with np.load(args.path) as file:
        odometry, truth, beams = file["odometry"], file["reference"], np.exp(1j * file["angles"])
        scans = [(beams * row)[row < 80].astype(complex).view(float).reshape(-1, 2) for row in file["ranges"]]
    walls = np.vstack([placed(scan, Pose(*pose)) for scan, pose in zip(scans[::2], truth[::2], strict=True)])
    origin = (walls.min(axis=0) - 1).tolist()
    pixels = np.full(((np.ptp(walls, axis=0) + 2) / 0.05).astype(int)[::-1], 254)
    pixels[tuple(((walls - origin) / 0.05).astype(int).T[::-1])] = 0
    with tempfile.TemporaryDirectory() as folder:
        localiser = tldr_robot.ScanLocaliser(write_map(Path(folder) / "map.yaml", pixels, origin), truth[0])
    began = time.thread_time()
    errors = np.hypot(*(np.array([*map(localiser.correct, odometry, scans)]) - truth)[1::2, :2].T)
    return percentiles(errors) | {"mean_ms": round(1000 * (time.thread_time() - began) / len(scans), 1)}


def emulator(args):
    """Rounds over DDS on loopback, by the Go2's own lidar. Memory is noted ten times."""
    place, inbox, seconds = Place.open(args.path), Inbox(), 60 * (args.count or 60)
    stops = a_round(place, Bundle.open(args.bundle).robot, np.random.default_rng(args.seed))[0]
    x, y, heading = stops[-1].tolist()
    words = ["--robot", "go2", "--domain", "57", "--scene", args.other, f"--start={x},{y},{heading}rad"]
    megabytes, said = [], []

    class Meter(Watcher):
        def observe(self, snapshot):
            said.extend((snapshot.time, event.text) for event in snapshot.events if event.kind in ("warning", "missed"))
            if snapshot.time > len(megabytes) * seconds / 10:
                megabytes.append(psutil.Process().memory_info().rss >> 20)
            if snapshot.time > seconds:
                inbox.stop("the time was up")

    with ExitStack() as stack:
        robot = subprocess.Popen([sys.executable, "-m", "tldr_robot", "emulate", *words], stdout=subprocess.PIPE)
        stack.enter_context(robot)
        stack.callback(robot.terminate)
        robot.stdout.readline()
        options = {"backend": "go2", "address": "lo:57", "lidar": "go2", "yes": True, "quiet": True, "repeat": 1000}
        options |= {"place": args.path, "start": (x, y, heading), "inbox": inbox, "watchers": [Meter()]}
        result = tldr_robot.run(args.bundle, stops[:, :2].tolist(), allow_unready=True, **options)
    return {key: result[key] for key in ("reached", "seconds", "stop", "timing")} | {"said": said, "MB": megabytes}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["rounds", "blocked", "lost", "recording", "emulator"])
    parser.add_argument("path")
    defaults = {"bundle": "go2-pretrained", "lidar": "2d", "pose": "lidar", "backend": "sim", "other": "", "seed": 0}
    for option, default in (defaults | {"count": 0}).items():
        parser.add_argument(f"--{option}", type=type(default), default=default)
    arguments = parser.parse_args()
    print(json.dumps(globals()[arguments.what](arguments), indent=1))
