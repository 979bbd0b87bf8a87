"""The wall time to a policy that reaches 95 of `eval`'s 100 goals with at most 2 falls, for us and for our peers.

    python benchmarks/race.py tldr sb3 rsl-rl --budgets 16 20 25 32 40 50 64 80

Each learner's schedules follow its budget, so each budget is a new run. For each seed the budgets are tried from the
shortest until one passes. The wall time runs from the start of the first process until the bundle is written.
The bundle is given `eval`'s goals, time limits and exact contacts, but in one batch, which is several times quicker.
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

import numpy as np
import torch

from tldr_robot.bundle.manifest import POLICY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.cores import usable_cores
from tldr_robot.evaluation.protocol import fixed_goals, time_limit
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.training.settings import load_settings

MOST_MISSED, MOST_FALLS, FIRST_GOALS = 5, 2, 8


def python(*words: object) -> float:
    """Run a command, and return the seconds that it took."""
    start = time.monotonic()
    subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)
    return time.monotonic() - start


def train(learner: str, seconds: float, seed: int, bundle: Path) -> float:
    if learner != "tldr":
        script = Path(__file__).with_name("baselines.py")
        return python(script, learner, "--seconds", seconds, "--seed", seed, "--out", bundle)
    run, flags = (
        bundle.with_name(f"{bundle.name}-run"),
        ("--ground", "flat", "--no-randomize", "--set", "robot.poses=false", "--seed", seed),
    )
    took = python("-m", "tldr_robot", "pretrain", "a1", *flags, "--minutes", seconds / 60, "--out", run)
    return took + python("-m", "tldr_robot", "export", run, "--out", bundle, "--no-readiness")


def walk(bundle: Bundle, goals: np.ndarray) -> tuple[int, int]:
    """How many of `goals` are missed, and how many of those by a fall. Each simulation takes one goal after another."""
    (top,) = bundle.manifest.defaults["max_speed"]
    exact = {"robot.cheap_contacts": False, "robot.speed_range": [top, top], "robot.stop_share": 0}
    settings = load_settings("a1", "a1", overrides={"randomize.enabled": False, **exact})
    task = find_task("a1").build(settings, Safety({}), min(len(goals), 30), 0, usable_cores())
    session, waiting = bundle.session(POLICY), sorted(map(tuple, goals), key=time_limit)
    current, steps_left, busy = np.zeros((task.envs, 2)), np.zeros(task.envs), np.zeros(task.envs, bool)
    missed = falls = 0
    while (waiting or busy.any()) and missed <= MOST_MISSED and falls <= MOST_FALLS:
        for sim in np.flatnonzero(~busy)[: len(waiting)]:
            task.reset(np.array([sim]))
            task.qpos[sim], current[sim], busy[sim] = task.model.key_qpos[0], waiting.pop(), True
            steps_left[sim] = time_limit(tuple(current[sim])) * task.control_hz
        outputs = session.run(None, {name: value.numpy() for name, value in task.inputs_toward(current).items()})
        outcome, steps_left = task.step(tuple(map(torch.from_numpy, outputs))), steps_left - 1
        fell = busy & (outcome.fell | outcome.diverged)
        arrived = (task.gaps(current) <= task.reach) & ~fell
        lost = fell | busy & ~arrived & (steps_left <= 0)
        missed, falls, busy = missed + int(lost.sum()), falls + int(fell.sum()), busy & ~arrived & ~lost
    return missed, falls


def score(bundle: Bundle) -> dict[str, int]:
    """It stops once the policy can no longer pass. A few goals go first, which is enough for one that cannot walk."""
    goals = np.array(fixed_goals())
    missed, falls = walk(bundle, goals[:FIRST_GOALS])
    if missed <= MOST_MISSED and falls <= MOST_FALLS:
        missed, falls = np.add((missed, falls), walk(bundle, goals[FIRST_GOALS:])).tolist()
    return {"missed": missed, "falls": falls}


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
