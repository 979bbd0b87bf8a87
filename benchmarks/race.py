"""The wall time to a policy that reaches 95 of `eval`'s 100 goals with at most 2 falls, for us and for our peers.

    python benchmarks/race.py tldr sb3 rsl-rl --budgets 16 20 25 32 40 50 64 80

Each learner's schedules follow its budget, so each budget is a new run. For each seed the budgets are tried from the
shortest until one passes. The wall time runs from the start of the first process until the bundle is written.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tldr_robot.bundle.reader import Bundle
from tldr_robot.evaluation.pool import Pool
from tldr_robot.evaluation.protocol import GOALS, goal_episodes

MOST_MISSED, MOST_FALLS, GOALS_AT_ONCE = 5, 2, 10


def python(*words: object) -> float:
    """Run a command, and return the seconds that it took."""
    start = time.monotonic()
    subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)
    return time.monotonic() - start


def train(learner: str, seconds: float, seed: int, bundle: Path) -> float:
    if learner != "tldr":
        script = Path(__file__).with_name("baselines.py")
        return python(script, learner, "--seconds", seconds, "--seed", seed, "--out", bundle)
    run, flags = bundle.with_name(f"{bundle.name}-run"), ("--ground", "flat", "--no-randomize", "--seed", seed)
    took = python("-m", "tldr_robot", "pretrain", "a1", *flags, "--minutes", seconds / 60, "--out", run)
    return took + python("-m", "tldr_robot", "export", run, "--out", bundle, "--no-readiness")


def score(bundle: Bundle) -> dict[str, int]:
    """`eval`'s own episodes. It stops once the policy can no longer pass."""
    episodes, tried, missed, falls = goal_episodes("sim", GOALS, stress=False), 0, 0, 0
    with Pool(bundle) as pool:
        while tried < GOALS and missed <= MOST_MISSED and falls <= MOST_FALLS:
            for outcome in pool.run(episodes[tried : tried + GOALS_AT_ONCE]):
                tried, missed, falls = tried + 1, missed + (not outcome.reached), falls + outcome.fell
    return {"tried": tried, "missed": missed, "falls": falls}


def time_to_pass(learner: str, seed: int, budgets: list[float], folder: Path) -> float:
    for budget in budgets:
        path = folder / f"{learner}-{seed}-{budget:g}"
        wall, bundle = train(learner, budget, seed, path), Bundle.open(path)
        result = score(bundle) | {"wall": round(wall, 1), "steps": bundle.manifest.scores["steps"]}
        print(json.dumps({"learner": learner, "seed": seed, "budget": budget, **result}), flush=True)
        if result["missed"] <= MOST_MISSED and result["falls"] <= MOST_FALLS:
            return wall
    return math.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("learners", nargs="+", choices=["tldr", "sb3", "rsl-rl"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--budgets", type=float, nargs="+", default=[16, 20, 25, 32, 40, 50, 64, 80], help="seconds")
    options, times = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as scratch:
        for seed in options.seeds:
            for learner in options.learners:
                times.setdefault(learner, []).append(time_to_pass(learner, seed, options.budgets, Path(scratch)))
    for learner, seconds in times.items():
        print(f"{learner}: median {statistics.median(seconds):.1f} s, of {[round(value, 1) for value in seconds]}")


if __name__ == "__main__":
    main()
