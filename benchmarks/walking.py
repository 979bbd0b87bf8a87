"""Pretrain, export and evaluate as a user would, for several seeds: wall time, memory and goals reached.

    python benchmarks/walking.py --seeds 0 1 2 -- a1 --no-randomize --minutes 1.5

What follows `--` goes to `pretrain`. The time runs from its start until the bundle is written.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil


def resident_gb(process: psutil.Process) -> float:
    try:
        return sum(p.memory_info().rss for p in (process, *process.children(recursive=True))) / 1e9
    except psutil.NoSuchProcess:
        return 0


def command(*words: object, cache: Path) -> tuple[str, float]:
    """The command's output, and the peak memory of all its processes in GB. Nothing compiled earlier is reused."""
    arguments = [sys.executable, "-m", "tldr_robot", *map(str, words)]
    environment, memory = os.environ | {"TORCHINDUCTOR_CACHE_DIR": str(cache)}, 0.0
    with psutil.Popen(arguments, stdout=subprocess.PIPE, text=True, env=environment) as process:
        while True:
            try:
                output = process.communicate(timeout=0.5)[0]
                break
            except subprocess.TimeoutExpired:
                memory = max(memory, resident_gb(process))
    if process.returncode and not output.startswith("{"):  # `eval` exits with 1 if it missed a goal
        sys.exit(f"{words[0]} failed")
    return output, memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the runs and bundles")
    parser.add_argument("pretrain", nargs="+")
    options, seconds = parser.parse_args(), []
    for seed in options.seeds:
        with tempfile.TemporaryDirectory() as scratch:
            cache, folder = Path(scratch), options.keep or Path(scratch)
            run, bundle, start = folder / f"run-{seed}", folder / f"bundle-{seed}", time.monotonic()
            _, memory = command("pretrain", *options.pretrain, "--seed", seed, "--out", run, cache=cache)
            command("export", run, "--out", bundle, "--no-readiness", cache=cache)
            seconds.append(time.monotonic() - start)
            result = json.loads(command("eval", bundle, "--json", cache=cache)[0])
        result.pop("missed", None)
        print(
            json.dumps({"seed": seed, "wall_seconds": round(seconds[-1]), "peak_gb": memory, **result}),
            flush=True,
        )
    print(f"Median wall time: {statistics.median(seconds):.0f} s")


if __name__ == "__main__":
    main()
