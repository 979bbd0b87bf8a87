"""Whether the A1 passes readiness when many ranks train it, and in how many rounds.

    python benchmarks/ranks.py --ranks 16 --steps 3600000 --seeds 0 1 2

The ranks share whatever cores there are, so they learn what they would on a larger computer, but more slowly.
"""

import argparse
import json
import tempfile
from pathlib import Path
from unittest.mock import patch

from tldr_robot import export, pretrain
from tldr_robot.bundle.reader import Bundle
from tldr_robot.training.stored.metrics import read_metrics
from tldr_robot.training.stored.run_folder import Run


def measure(ranks: int, steps: int, seed: int, folder: Path) -> dict[str, object]:
    with patch("tldr_robot.training.parallel.workers._ranks_for", return_value=ranks):
        run = pretrain("a1", steps=steps, seed=seed, out=folder / "run", overrides={"recovery.minutes": 0}, quiet=True)
    ppo, table = Run.open(run).settings.ppo, Bundle.open(export(run, folder / "bundle")).manifest.readiness
    return {
        "rounds": int(read_metrics(run)[-1]["updates"]) // (ppo.epochs * ppo.minibatches),
        "failed": [check.name for check in table if not check.passed],
        "table": {check.name: check.value for check in table},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, required=True)
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    options = parser.parse_args()
    for seed in options.seeds:
        with tempfile.TemporaryDirectory() as scratch:
            result = measure(options.ranks, options.steps, seed, Path(scratch))
        print(json.dumps({"ranks": options.ranks, "steps": options.steps, "seed": seed, **result}), flush=True)


if __name__ == "__main__":
    main()
