"""`sweep`: hands out the runs, brings their folders home, and starts again those whose worker died."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from tldr_robot import paths
from tldr_robot.errors import InputError
from tldr_robot.sweep.cluster import connect
from tldr_robot.sweep.grid import Sweep, plan, read_sweep
from tldr_robot.sweep.private_ray import CannotBePrivate
from tldr_robot.sweep.worker import Files, finish, pack, unpack, work
from tldr_robot.training.pretrain import CHANGEABLE_ON_RESUME
from tldr_robot.training.stored import migrate
from tldr_robot.training.stored.run_folder import RESULT, Run, claim

MOST_DEATHS = 5


def sweep(file: Path, out: Path | None, address: str | None, say: Callable[[str], object]) -> dict[Path, str | None]:
    """Each run's folder, and why it failed or else None."""
    wanted, out = read_sweep(file), out or paths.RUNS / file.stem
    runs = plan(wanted, out, file)
    if (out / paths.RUN_RECORD).exists():
        raise InputError(f"{out} is a run. Give the sweep a folder of its own with --out.")
    with claim(out, resume=True):
        waiting = [run for run in runs if not _is_done(run, say)]
        say(f"{len(runs)} runs in {out}, of which {len(runs) - len(waiting)} are done already.")
        failures = {}
        if waiting:
            try:
                with connect(address) as ray:
                    _check_room(ray, wanted, may_grow=address is not None, say=say)
                    failures = _run_all(ray, wanted, waiting, say)
            except CannotBePrivate as error:
                say(f"{error} The runs go one after another without it.")
                failures = _run_in_turn(waiting, say)
    return {run.path: failures.get(run.path) for run in runs}


def _is_done(run: Run, say: Callable[[str], object]) -> bool:
    """A run that was given a new budget is not."""
    if not (run.path / paths.RUN_RECORD).exists():
        if any(run.path.glob("[!.]*")) and [file.name for file in run.path.iterdir()] != ["config.yaml"]:
            raise InputError(f"{run.path} exists and is not a run. Choose another --out.")
        return False
    stored = Run.open(run.path)
    changed = run.settings.differences(stored.settings)
    if fixed := changed - CHANGEABLE_ON_RESUME:
        raise InputError(f"{run.path} was made with another {min(fixed)!r}. Choose another --out.")
    done = (run.path / RESULT).exists() and not changed & {"minutes", "steps"}
    if stored.on_older_task and not done:
        say(f"{run.path.name}: {migrate.MOVED}")
    return done


def _check_room(ray: ModuleType, wanted: Sweep, may_grow: bool, say: Callable[[str], object]) -> None:
    nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
    if not any(has.get("CPU", 0) >= wanted.cpus and has.get("GPU", 0) >= wanted.gpus for has in nodes):
        text = f"No machine has the {wanted.cpus} CPUs and {wanted.gpus:g} GPUs that each run asks for."
        if not may_grow:
            raise InputError(text)
        say(f"{text} Waiting for one to join.")


def _prepare(run: Run) -> Files:
    """Write the run's folder, and return it as a worker takes it."""
    run.path.mkdir(exist_ok=True)
    (run.path / RESULT).unlink(missing_ok=True)
    run.save()
    return pack(run.path)


def _run_in_turn(runs: list[Run], say: Callable[[str], object]) -> dict[Path, str]:
    """The fallback without Ray: the same work, in this process."""
    failures = {}
    for run in runs:
        _prepare(run)
        try:
            finish(run.path)
            say(f"Done: {run.path.name}")
        except Exception as error:  # As with Ray, one run's failure stops no other.
            failures[run.path] = str(error)
            say(f"Failed: {run.path.name}: {error}")
    return failures


def _run_all(ray: ModuleType, wanted: Sweep, runs: list[Run], say: Callable[[str], object]) -> dict[Path, str]:
    # A worker serves one run, so that no run inherits another's threads or memory.
    remote = ray.remote(num_cpus=wanted.cpus, num_gpus=wanted.gpus, max_retries=0, max_calls=1)(work)
    active: dict[Any, Run] = {}
    deaths, failures = Counter[Path](), {}

    def start(run: Run) -> None:
        active[remote.remote(_prepare(run))] = run

    for run in runs:
        start(run)
    while active:
        (stream,), _ = ray.wait(list(active))
        run = active[stream]
        try:
            unpack(ray.get(next(stream)), run.path)
            continue
        except StopIteration:
            say(f"Done: {run.path.name}")
        except ray.exceptions.RayTaskError as error:
            failures[run.path] = str(error.cause)
        except ray.exceptions.RayError as error:
            deaths[run.path] += 1
            if deaths[run.path] < MOST_DEATHS:
                say(f"The worker of {run.path.name} was lost. It goes on from its last checkpoint.")
                start(run)
            else:
                failures[run.path] = f"Its worker was lost {MOST_DEATHS} times, last by {type(error).__name__}."
        if run.path in failures:
            say(f"Failed: {run.path.name}: {failures[run.path]}")
        del active[stream]
    return failures
