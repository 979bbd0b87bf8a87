"""The figures of docs/places.md that `tldr-robot eval --place` does not print.

python benchmarks/places.py explore MAP.yaml PLACE    # How long coverage takes, and the peak memory.
python benchmarks/places.py plan PLACE                # Planning, and the longest call in a control step.
python benchmarks/places.py odometry PLACE [PAIRS]    # Arrivals and bumps by odometry, by the route's length.
"""

import json
import resource
import sys
import time
from itertools import pairwise

import numpy as np

from tldr_robot import paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.evaluation.place import draw_pairs, score_place
from tldr_robot.routing.place import Place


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
            guide.steer(start, goal)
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


if __name__ == "__main__":
    measures = {"explore": explore, "plan": plan, "odometry": odometry}
    if len(sys.argv) < 3 or sys.argv[1] not in measures:
        sys.exit(__doc__)
    print(json.dumps(measures[sys.argv[1]](*sys.argv[2:]), indent=2))
