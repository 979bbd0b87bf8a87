"""The figures of a place that `tldr-robot eval --place` does not print.

python benchmarks/places.py explore MAP.yaml PLACE    # How long coverage takes, and the peak memory.
python benchmarks/places.py plan PLACE                # Planning, and the longest call in a control step.
python benchmarks/places.py odometry PLACE [PAIRS]    # Arrivals and bumps by odometry, by the route's length.
python benchmarks/places.py ledges DIR [FIRST [SCENES [POSE]]]    # Walks among ledges. Run it again to resume.
"""

import json
import math
import resource
import shutil
import sys
import time
from itertools import pairwise
from pathlib import Path

import numpy as np

import tldr_robot
from tldr_robot import InputError, paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.evaluation.place import draw_pairs, score_place
from tldr_robot.navigation.pose import Goal, Pose
from tldr_robot.navigation.routing.place import Place
from tldr_robot.runtime.watch import Watcher

PAD, GAP = 2.4, 2.0  # Metres: the side of a platform, and the pit between two.
CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


def explore(source, out):
    from tldr_robot.places import making

    reached = {}

    def note(progress):
        for share in (0.9, 0.95):
            if progress["coverage"] >= share:
                reached.setdefault(share, {"seconds": progress["seconds"], "cpu_seconds": time.process_time()})

    result = making.explore(source, out=out, minutes=120, on_progress=note)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return result | {"reached": reached, "cpu_seconds": time.process_time(), "peak_megabytes": megabytes}


def plan(folder, pairs=100):
    """Times are the thread's own CPU time, so that a busy computer does not count."""
    place = Place.open(folder)
    whole, steps, calls = [], [], []
    for start, goal in draw_pairs(place, Bundle.open(paths.SHIPPED_BUNDLE).robot, int(pairs)):
        guide, times = place.guide(), []
        guide.check_journey(start, [goal])
        while guide.route is None:
            began = time.thread_time()
            guide.steer(Pose(*start), Goal(*goal), 1.0)
            times.append(1000 * (time.thread_time() - began))
        whole.append(sum(times))
        steps.append(len(times))
        calls += times
    rows = {"route_ms": whole, "control_steps": steps, "call_ms": calls}
    return {name: {"median": float(np.median(values)), "most": max(values)} for name, values in rows.items()}


def odometry(folder, pairs=100):
    trips = score_place(Bundle.open(paths.SHIPPED_BUNDLE), folder, pairs=int(pairs), baselines=0, odometry=True)[
        "trips"
    ]
    rows = {}
    for low, high in pairwise((0, 5, 10, 15, 1000)):
        if chosen := [trip for trip in trips if low < trip["metres"] <= high]:
            rows[f"{low} to {high} m"] = {
                "trips": len(chosen),
                "arrived": sum(trip["reached"] for trip in chosen),
                "without_bump": sum(trip["reached"] and not trip["bumps"] for trip in chosen),
                "median_distance": float(np.median([trip["distance"] for trip in chosen])),
            }
    return rows


class Yard:
    """Four platforms round a pit, of which the first is the floor itself. The others are 0.25 to 0.6 m high.

    Between two neighbours there is a flight of stairs that rise up to 10 cm, a ramp of 10 to 20°, a flight that is
    too steep, or nothing. Each is 1.1 to 1.6 m wide, with open sides, and where it is shorter than the pit a level
    walkway leads on. The walls stand at the platforms' outer edges, or behind a ditch. Half of the yards are turned.

    Attributes:
        joined: The platforms that have a safe way to the one on which exploring starts.
    """

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.turn, self.geoms, links = random.uniform(0, math.tau) * (seed % 2), [], []
        self.centres, heights = CORNERS * (PAD + GAP) / 2, [0, *random.uniform(0.25, 0.6, 3)]
        reach = PAD + GAP / 2 + random.choice([0, 0.5]) + 0.05
        for side in range(4):
            angle = side * math.pi / 2
            self.box(reach * np.array([math.cos(angle), math.sin(angle)]), angle, 0.1, 2 * reach, 1.5)
            if side:
                self.box(self.centres[side], 0, PAD, PAD, heights[side])
            low, high = sorted((side, (side + 1) % 4), key=heights.__getitem__)
            kind = random.choice(["stairs", "ramp", "steep", "none"], p=[0.4, 0.25, 0.15, 0.2])
            kind = random.choice(["stairs", "ramp"]) if side == 0 else kind
            if self.link(kind, self.centres[low], self.centres[high], heights[low], heights[high]):
                links.append({low, high})
        self.joined = {0}
        for link in 3 * links:
            self.joined |= link if link & self.joined else set()
        self.start = self.point(random.choice(sorted(self.joined)))

    def box(self, centre, angle, length, width, top, slope=0.0):
        """`centre` and `top` are those of its upper face, which rises by `slope` toward `angle`."""
        depth = (top + 0.5) / 2
        x, y = centre + depth * math.sin(slope) * np.array([math.cos(angle), math.sin(angle)])
        size, position = f"{length / 2} {width / 2} {depth}", f"{x} {y} {top - depth * math.cos(slope)}"
        self.geoms.append(f'<geom type="box" size="{size}" pos="{position}" euler="{angle} {-slope} 0"/>')

    def link(self, kind, low, high, bottom, top):
        """Build one between two platforms' centres, and say whether it is safe."""
        random, way, climb = self.random, (high - low) / (PAD + GAP), top - bottom
        angle, width, tread = math.atan2(way[1], way[0]), random.uniform(1.1, 1.6), random.uniform(0.28, 0.33)
        foot = low + way * PAD / 2 + way[::-1] * random.uniform(-0.3, 0.3)
        if kind == "none" or (kind == "steep" and climb < 0.17):
            return False
        if kind == "ramp":
            run = min(GAP, climb / math.tan(math.radians(random.uniform(10, 20))))
            self.box(
                foot + way * run / 2, angle, math.hypot(run, climb), width, top - climb / 2, math.atan2(climb, run)
            )
            levels = [(run, top)] if run < GAP else []
        else:
            count = min(7, math.ceil(climb / random.uniform(0.07, 0.1))) if kind == "stairs" else int(climb / 0.17)
            levels = [(i * tread, bottom + climb * (i + 1) / count) for i in range(count)]
        for begin, height in levels:
            self.box(foot + way * (begin + GAP) / 2, angle, GAP - begin, width, height)
        return kind != "steep"

    def point(self, platform):
        """A pose on a platform, at least 0.6 m from its sides."""
        x, y = self.centres[platform] + self.random.uniform(-1, 1, 2) * (PAD / 2 - 0.6)
        cos, sin = math.cos(self.turn), math.sin(self.turn)
        return cos * x - sin * y, sin * x + cos * y, self.random.uniform(-math.pi, math.pi)

    def pairs(self, count):
        """A start, a goal on another platform, and whether there is a safe way between them."""
        for _ in range(count):
            here = self.random.choice(sorted(self.joined))
            there = (here + self.random.integers(1, 4)) % 4
            yield self.point(here), self.point(there)[:2], there in self.joined

    def mjcf(self):
        world = f'<geom type="plane" size="0 0 1"/><body euler="{self.turn} 0 0">{"".join(self.geoms)}</body>'
        return f'<mujoco><compiler angle="radian" eulerseq="zyx"/><worldbody>{world}</worldbody></mujoco>'


class Track(Watcher):
    def __init__(self):
        self.points = []

    def observe(self, snapshot):
        if snapshot.reading:
            self.points.append(snapshot.reading.truth.position[:2].tolist())


def walk(bundle, place, start, goal, pose):
    """It has gone over an edge if the ground under its trunk ever drops by more than the highest safe step."""
    track = Track()
    try:
        result = tldr_robot.run(bundle, [goal], place=place, start=start, pose=pose, quiet=True, watchers=[track])
    except InputError as error:
        return {"refused": str(error), "reached": False, "fell": False, "over_an_edge": False}
    over = np.diff(Place.open(place).scene.ground(np.array(track.points))).min() < -0.12
    reached = result["reached"] == 1 and not result["fell"] and math.dist(result["true_position"], goal) <= 0.5
    ending = {"refused": None, "reached": reached, "fell": result["fell"], "over_an_edge": bool(over)}
    return ending | {
        "stop": result["stop"],
        "seconds": result["seconds"],
        "track": np.round(track.points[::5], 2).tolist(),
    }


def ledges(folder, first=100, scenes=30, pose="true"):
    """Each robot explores each yard, and then `run` walks 10 pairs of points in it."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    walks = {"a1-pretrained": [], "go2-pretrained": []}
    for seed in range(int(first), int(first) + int(scenes)):
        yard, scene = Yard(seed), Path(folder, f"{seed}.xml")
        scene.write_text(yard.mjcf())
        pairs = list(yard.pairs(10))
        for bundle, rows in walks.items():
            place, record = Path(folder, f"{seed}-{bundle}"), Path(folder, f"{seed}-{bundle}-{pose}.json")
            if not place.exists():
                explored = tldr_robot.explore(scene, bundle, start=yard.start, out=place)
                if explored["ended"] == "interrupted":
                    shutil.rmtree(place)
                    sys.exit("Interrupted.")
            if not record.exists():
                done = [{"safe_way": way, "goal": b} | walk(bundle, place, a, b, pose) for a, b, way in pairs]
                record.write_text(json.dumps(done))
            rows += json.loads(record.read_text())
    return {
        bundle: {
            "walks": len(rows),
            "with_a_safe_way": sum(row["safe_way"] for row in rows),
            "reached": sum(row["safe_way"] and row["reached"] for row in rows),
            "refused_with_a_safe_way": sum(row["safe_way"] and bool(row["refused"]) for row in rows),
            "refused_with_none": sum(not row["safe_way"] and bool(row["refused"]) for row in rows),
            "over_an_edge": sum(row["over_an_edge"] for row in rows),
            "falls_of_any_kind": sum(row["fell"] for row in rows),
        }
        for bundle, rows in walks.items()
    }


if __name__ == "__main__":
    measures = {"explore": explore, "plan": plan, "odometry": odometry, "ledges": ledges}
    if len(sys.argv) < 3 or sys.argv[1] not in measures:
        sys.exit(__doc__)
    print(json.dumps(measures[sys.argv[1]](*sys.argv[2:]), indent=2))
