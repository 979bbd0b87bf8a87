"""PPO and SAC on each task, for the same time on one core: the measurement behind each task's default learner.

    python benchmarks/learners.py --seconds 60 point ant

The time is this process's own CPU time in training, so other work on the computer matters little.
"""

import argparse
import json
import time

from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.training.runner import Runner
from tldr_robot.training.settings import LEARNERS, load_settings


def measure(task: str, learner: str, seconds: float, seed: int) -> dict[str, float]:
    spec = find_task(task)
    overrides = {"learner": learner, "seed": seed, "cores": 1, "compile": False}
    settings = load_settings(task, spec.config_name, overrides=overrides)
    runner = Runner(spec, settings, Safety(settings.safety))
    runner.start()
    start = time.process_time()
    while (done := (time.process_time() - start) / seconds) < 1:
        runner.method.ramp.done = done
        runner.step()
    scores = {name: round(value, 2) for name, value in runner.validate().items()}
    return {"steps": runner.count.steps, "coverage": len(runner.collector.coverage), **scores}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="+")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for task in options.tasks:
        for learner in LEARNERS:
            result = measure(task, learner, options.seconds, options.seed)
            print(json.dumps({"task": task, "learner": learner, **result}), flush=True)


if __name__ == "__main__":
    main()
