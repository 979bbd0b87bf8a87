"""What a computer with an NVIDIA GPU and many cores does with this project. It needs no network.

    python benchmarks/gpu.py [CHECK]...        # training, paper, provider and cores; all unless named

It takes under ten minutes. A check that cannot run here says why, and the exit status is 1 if one that ran failed.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import torch

import tldr_robot
from tldr_robot.cores import usable_cores
from tldr_robot.training.stored.metrics import read_metrics

SMALL = "--set collect.envs=8 --set collect.episode_steps=20 --set collect.warmup_steps=100 --set compile=false"
TRAININGS = [
    "a1",
    "a1 --ground rough",
    "a1 --learner sac",
    "ant --preset paper",
    "ant --preset plain",
    "antmaze-large",
    "pointmaze-large",
    "pointmaze-pixels",
    *(f"point --method {method}" for method in ("metra", "peg", "lexa", "apt", "rnd", "disagreement")),
    *(f"point --set goal.reward={reward}" for reward in ("qrl", "ddl")),
]
STEPS = 800
LARGEST_DIFFERENCE = 1e-4  # radians


class Failure(Exception):
    pass


def command(line: str, *more: object) -> None:
    words = [sys.executable, "-m", "tldr_robot", *line.split(), *map(str, more)]
    done = subprocess.run(words, capture_output=True, text=True, timeout=240)
    if done.returncode:
        raise Failure("\n".join(done.stderr.splitlines()[-12:]))


def pace(run: Path, skipped: float) -> tuple[float, float]:
    """Steps and updates a second, leaving out the first share `skipped` of the steps and the last validation."""
    rows = read_metrics(run)[:-1]
    first, last = next(row for row in rows if row["steps"] >= skipped * rows[-1]["steps"]), rows[-1]
    steps, updates, seconds = (last[key] - first[key] for key in ("steps", "updates", "seconds"))
    return steps / seconds, updates / seconds


def training(folder: Path) -> Iterator[str]:
    """Each kind of run trains on CUDA, resumes there, resumes on the CPU, and exports."""

    def attempt(number: int) -> str:
        line, run = f"pretrain {TRAININGS[number]} {SMALL} --set cores=1", folder / str(number)
        try:
            command(f"{line} --device cuda --steps {STEPS} --out", run)
            with np.load(run / "checkpoint.npz") as saved:
                if "cuda_random" not in saved:
                    raise Failure("The checkpoint lacks the GPU's random state.")
            updates = [read_metrics(run)[-1]["updates"]]
            for device, steps in (("cuda", 2 * STEPS), ("cpu", 2 * STEPS + 160)):
                command(f"{line} --set bfloat16=false --device {device} --steps {steps} --resume --out", run)
                updates.append(read_metrics(run)[-1]["updates"])
            if not 0 < updates[0] < updates[1] < updates[2]:
                raise Failure(f"The updates did not go on: {updates}.")
            command("export --no-readiness", run, "--out", folder / f"bundle-{number}")
        except (Failure, subprocess.TimeoutExpired) as error:
            return f"FAILED {TRAININGS[number]}: {error}"
        return f"{TRAININGS[number]}: trained, resumed and exported"

    with ThreadPoolExecutor(usable_cores()) as threads:
        yield from threads.map(attempt, range(len(TRAININGS)))


def paper(folder: Path) -> Iterator[str]:
    """The paper's own settings on the ant, with four cores as the authors had, without and with the fast paths."""
    for fast in ("false", "true"):
        line = f"pretrain ant --preset paper --steps 24000 --set cores=4 --set compile={fast} --set bfloat16={fast}"
        command(f"{line} --set validate_steps=25000 --device cuda --out", folder / fast)
        steps, updates = pace(folder / fast, 0.3)
        yield f"compile and bfloat16 {fast}: {steps:,.0f} steps and {updates:.1f} updates a second"


def provider(folder: Path) -> Iterator[str]:
    """The shipped A1 is given the same inputs, drawn at random, on ONNX Runtime's CUDA provider and on the CPU."""
    import onnxruntime

    if "CUDAExecutionProvider" not in onnxruntime.get_available_providers():
        yield "not run: this build of ONNX Runtime has no CUDA provider"
        return
    targets, seconds = {}, {}
    for name in ("cpu", "cuda"):
        controller, rng = tldr_robot.Controller.load("a1-pretrained", provider=name), np.random.default_rng(0)
        pose, targets[name], seconds[name] = controller.bundle.manifest.default_pose, [], []
        for _ in range(1000):
            sensed = {"orientation": (1, 0, 0, 0), "angular_velocity": rng.normal(0, 0.5, 3), "goal": (3, 2)}
            sensed |= {"joint_position": rng.normal(pose, 0.1), "joint_velocity": rng.normal(0, 2, 12)}
            began = time.perf_counter()
            targets[name].append(controller.step(**sensed))
            seconds[name].append(time.perf_counter() - began)
        yield f"{name}: {1e6 * np.percentile(seconds[name], 99):.0f} µs for a step, at the 99th percentile"
    difference = np.abs(np.subtract(targets["cpu"], targets["cuda"])).max()
    yield f"{'FAILED: ' * bool(difference > LARGEST_DIFFERENCE)}the targets differ by at most {difference:.1e} rad"


def cores(folder: Path) -> Iterator[str]:
    """PPO's steps a second on the A1 with one rank for each core. Rollouts keep their first length."""
    counts, alone = sorted({min(2**power, usable_cores()) for power in range(7)}), 0.0
    for count in counts:
        sizes = f"--steps {120_000 * count} --set cores={count} --set validate_steps={121_000 * count}"
        command(f"pretrain a1 {sizes} --set ppo.max_growth=1 --set recovery.minutes=0 --out", folder / str(count))
        steps = pace(folder / str(count), 0.3)[0]
        alone = alone or steps
        yield f"{count} of {counts[-1]} cores: {steps:,.0f} steps a second, {steps / alone:.1f} times those of one"


def main() -> None:
    checks = {check.__name__: check for check in (training, paper, provider, cores)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=", ".join(checks))
    names = parser.parse_args().checks or list(checks)
    if unknown := set(names) - set(checks):
        parser.error(f"There is no check {min(unknown)}.")
    gpu = torch.cuda.get_device_name() if torch.cuda.is_available() else None
    about = {"gpu": gpu, "cores": usable_cores(), "python": platform.python_version(), "torch": torch.__version__}
    print(json.dumps(about), flush=True)
    os.environ["OMP_NUM_THREADS"], failed = "1", False
    for name in names:
        began = time.monotonic()
        with tempfile.TemporaryDirectory(prefix="tldr-gpu-") as folder:
            try:
                for line in checks[name](Path(folder)) if gpu or name == "cores" else ["not run: there is no GPU"]:
                    print(f"{name}: {line}", flush=True)
                    failed |= line.startswith("FAILED")
            except (Failure, tldr_robot.InputError, subprocess.TimeoutExpired) as error:
                print(f"{name}: FAILED {error}", flush=True)
                failed = True
        print(f"{name} took {time.monotonic() - began:.0f} s.", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
