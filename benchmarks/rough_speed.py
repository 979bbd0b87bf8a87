"""Training steps a second on rough ground, against an earlier revision of this repository.

    python benchmarks/rough_speed.py [--revision 60911ca] [--turns 2] [--steps 600000]

Both train the A1 at the same time, on a core each, with their own defaults and networks of the same size. Rollouts
have from the start the length that they have for most of a run. The first third of the steps is not timed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
SETTINGS = ("cores=1", "recovery.minutes=0", "ppo.growth_steps=1", "ppo.width=128", "ppo.depth=2")


def train(code: Path, out: Path, steps: int, seed: int) -> subprocess.Popen:
    words = ["pretrain", "a1", "--ground", "rough", "--steps", steps, "--seed", seed, "--out", out]
    words += [word for setting in (*SETTINGS, f"validate_steps={steps}") for word in ("--set", setting)]
    command, environment = [sys.executable, "-m", "tldr_robot", *map(str, words)], {"PYTHONPATH": str(code)}
    return subprocess.Popen(command, cwd=code, env=os.environ | environment, stdout=subprocess.DEVNULL)


def steps_a_second(run: Path) -> float:
    rows = [row for line in (run / "metrics.jsonl").read_text().splitlines() if "steps" in (row := json.loads(line))]
    first, last = rows[len(rows) // 3], rows[-2]  # The last row is a validation's.
    return (last["steps"] - first["steps"]) / (last["seconds"] - first["seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for option, default in {"revision": "60911ca", "turns": 2, "steps": 600_000}.items():
        parser.add_argument(f"--{option}", type=type(default), default=default)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", options.revision])
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        for seed in range(options.turns):
            runs = {Path(scratch): Path(scratch, f"then-{seed}"), ROOT: Path(scratch, f"now-{seed}")}
            processes = [train(code, out, options.steps, seed) for code, out in runs.items()]
            if any([process.wait() for process in processes]):
                sys.exit("A run failed.")
            then, now = map(steps_a_second, runs.values())
            print(f"Seed {seed}: {then:,.0f} steps/s at {options.revision}, {now:,.0f} now: {now / then:.2f} times")


if __name__ == "__main__":
    main()
