"""`pretrain`: from a task's name to a run folder."""

import shlex
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tldr_robot.config.loading import merge, nest
from tldr_robot.config.yaml_file import read_yaml
from tldr_robot.errors import InputError, RunError, choose
from tldr_robot.files import WriteError
from tldr_robot.learn.methods import list_methods
from tldr_robot.safety.registry import Request, Requests, Safety
from tldr_robot.tasks import find_task
from tldr_robot.tasks.settings import GROUNDS
from tldr_robot.training import planning
from tldr_robot.training.parallel import workers
from tldr_robot.training.parallel.nodes import ALONE, Nodes
from tldr_robot.training.planning import Note
from tldr_robot.training.recovery import planned_recovery
from tldr_robot.training.settings import LEARNERS, Settings, apply, load_settings
from tldr_robot.training.source import Source
from tldr_robot.training.stored import migrate
from tldr_robot.training.stored.run_folder import (
    CHECKPOINT,
    PICTURE,
    Run,
    claim,
    default_path,
    discard_if_unsaved,
    newest_run_of,
)

if TYPE_CHECKING:
    from tldr_robot.learn.ranks import Ranks

CHANGEABLE_ON_RESUME = {
    "minutes",
    "steps",
    "device",
    "cores",
    "compile",
    "bfloat16",
    "checkpoint_minutes",
    "validate_steps",
    "recovery",
}


def pretrain(
    task: str | Path,
    *,
    minutes: float | None = None,
    steps: int | None = None,
    out: str | Path | None = None,
    seed: int | None = None,
    preset: str | None = None,
    method: str | None = None,
    safety: Iterable[Request] = (),
    config: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    device: str | None = None,
    resume: bool = False,
    quiet: bool = False,
    learner: str | None = None,
    ground: str | None = None,
    nodes: int = 1,
    node_rank: int = 0,
    master_addr: str | None = None,
    start_from: str | Path | None = None,
) -> Path:
    """Learn to reach goals with no task reward, as `tldr-robot pretrain` does.

    Args:
        task: A name from `tldr-robot list`, a robot's folder, or `gym:ENV_ID`.
        minutes: The budget in wall time. With `resume`, a budget is the total, earlier training included.
        steps: The budget in environment steps, instead.
        out: The run's folder. By default a new one under `runs/`.
        seed: Seeds the networks and the simulations.
        preset: `fast`, `plain` or `paper`.
        method: `tldr`, or another from `tldr-robot list`.
        safety: What `--safety` takes, and also callables and (callable, weight) pairs.
        config: A YAML file of settings.
        overrides: What `--set` takes, such as {"encoder.width": 128}.
        device: `cpu`, `cuda` or `mps`.
        resume: Go on with `out`, or with the task's newest run.
        quiet: Print nothing. What must not be missed is then a warning.
        learner: `ppo` or `sac`. By default the task's own, or SAC if a setting needs it.
        ground: What a legged robot trains on: `flat` or `rough`.
        nodes: How many computers train together. Each is given the same call.
        node_rank: This computer's number among them. Node 0 writes the run's folder.
        master_addr: `HOST[:PORT]` of node 0, which listens there alone.
        start_from: What `--from` takes: a bundle or a run whose policy, φ and critics a legged robot begins with.

    Returns:
        The run's folder.
    """
    started = time.monotonic()
    if minutes is not None and steps is not None:
        raise InputError("Give --minutes or --steps, not both.")
    method = method and choose("method", method, list_methods())
    named = {
        "minutes": minutes,
        "steps": steps,
        "seed": seed,
        "preset": preset,
        "method": method,
        "device": device,
        "learner": learner and choose("learner", learner, LEARNERS),
        "ground": ground and choose("ground", ground, GROUNDS),
        "start_from": start_from if start_from is None else str(start_from),
    }
    changes = {**(overrides or {}), **{key: value for key, value in named.items() if value is not None}}
    config_file = Path(config) if config else None
    requests = Requests.parse([safety] if isinstance(safety, str) or callable(safety) else safety)
    computers = Nodes.parse(nodes, node_rank, master_addr)
    if computers.number:
        return workers.join(computers, changes.get("cores"), requests.code)

    spec = find_task(str(task))
    from_file, flags = read_yaml(config_file) if config_file else {}, nest(changes)
    with planning.naming_lines(config_file, flags):
        if resume:
            run = Run.open(out or newest_run_of(spec.name))
            if run.spec.name != spec.name:
                raise InputError(f"{run.path} is a run of {run.spec.name}, not of {spec.name}.")
            notes = planning.note_robot_changes(run, spec.robot, task)
            notes += [Note(migrate.MOVED, urgent=True)] * run.on_older_task
            run = Run(run.path, run.spec, _resumed_settings(run, config_file, changes, requests))
        else:
            given = merge(from_file, flags)
            planning.check_preset(given)
            source = None if given.get("start_from") is None else Source.open(str(given["start_from"]), spec)
            load = source.settings_for if source else load_settings
            settings = load(str(task), spec.config_name, config_file, changes)
            settings = apply(settings, {"safety": requests.over(settings.safety)}, "--safety")
            settings, notes = planning.fit_environment(spec, settings, given)
            run = Run(Path(out) if out else default_path(spec.name), spec, settings)
            run, about_symmetry = planning.fit_symmetry(run, requests.code, given)
            notes += about_symmetry + (planning.note_losses(run, source) if source else [])
        planning.check_names(run.settings)
        train(run, Safety(run.settings.safety, requests.code), resume, quiet, started, notes, computers)
    return run.path


def _resumed_settings(run: Run, config: Path | None, changes: Mapping[str, Any], requests: Requests) -> Settings:
    settings = apply(run.settings, read_yaml(config), config) if config else run.settings
    settings = apply(settings, nest(changes), "settings")
    settings = apply(settings, {"safety": requests.over(settings.safety)}, "--safety")
    if fixed := settings.differences(run.settings) - CHANGEABLE_ON_RESUME:
        raise InputError(f"--resume cannot change {min(fixed)!r} of {run.path}. Leave it out, or start a new run.")
    return settings


def train(
    run: Run,
    safety: Safety,
    resume: bool,
    quiet: bool,
    started: float | None = None,
    notes: Sequence[Note] = (),
    nodes: Nodes = ALONE,
) -> None:
    """Train `run` to the end of its budget, counted from the monotonic time `started`. `notes` are said first."""
    started = started or time.monotonic()
    with workers.lead(run, safety, nodes) as ranks:
        _train(run, safety, ranks, resume, quiet, started, notes)
    if part := planned_recovery(run):
        from tldr_robot.learn.ranks import Ranks

        begun = (part.path / CHECKPOINT).exists()
        _train(part, Safety(part.settings.safety), Ranks(), begun, quiet, time.monotonic(), (), whole=run)


def _train(
    run: Run,
    safety: Safety,
    ranks: "Ranks",
    resume: bool,
    quiet: bool,
    started: float,
    notes: Sequence[Note],
    whole: Run | None = None,
) -> None:
    """`whole` is the run of which `run` is the part that learns to get up."""
    # Imported here so that bad input is refused without waiting for torch.
    from tldr_robot.learn.ranks import RankError
    from tldr_robot.training.progress import ProgressDisplay, clock
    from tldr_robot.training.runner import Runner
    from tldr_robot.training.schedule import Schedule
    from tldr_robot.training.stored.checkpoint import load_checkpoint, load_offline_data
    from tldr_robot.training.warm_start import start_from

    outer = whole or run
    files = [word for name in outer.settings.safety if ".py:" in name for word in ("--safety", name)]
    how_to_resume = shlex.join(
        ["tldr-robot", "pretrain", run.settings.task, "--resume", "--out", str(outer.path), *files]
    )
    runner = Runner(run.spec, run.settings, safety, ranks)
    with claim(run.path, resume), ProgressDisplay(quiet) as display:

        def tell(note: Note) -> None:
            display.say(note.text)
            if quiet and note.urgent:
                warnings.warn(note.text, stacklevel=4)

        for note in notes:
            tell(note)
        if resume and (run.path / CHECKPOINT).exists():
            load_checkpoint(run.path / CHECKPOINT, runner)
        elif run.settings.offline:
            load_offline_data(Run.open(run.settings.offline), runner)
        elif run.settings.start_from:
            start_from(Source.open(run.settings.start_from, run.spec), runner, display.say)
        schedule = Schedule(run, runner, display, started)
        if schedule.done >= 1:
            if planned_recovery(run):
                run.save()
            else:
                display.say(f"{outer.path} has finished already. To train it further, raise --minutes or --steps.")
            return
        acceleration, cores = runner.acceleration, f"{runner.cores} core{'s' * (runner.cores > 1)}"
        processes = f"{ranks.count} ranks" if runner.peers.count > 1 else cores
        display.say(
            f"{'Resuming' if resume else 'Training'} {run.spec.name}{' to get up' * run.settings.fallen} "
            f"in {run.path}, from step {runner.count.steps:,}: "
            f"{run.settings.learner.upper() + ', ' if run.settings.method in ('tldr', 'metra') else ''}"
            f"{acceleration.device}, {processes}, "
            f"{'bfloat16' if acceleration.bfloat16 else 'float32'}, "
            f"{'compiled (the start is slow)' if acceleration.compile else 'not compiled'}."
        )
        try:
            if not resume:
                discard_if_unsaved(run.path)
            run.save()
            schedule.train()
            if not run.settings.fallen:
                from tldr_robot.training.picture import draw_run

                draw_run(run, runner.replay.episodes(), run.path / PICTURE)
        except KeyboardInterrupt:
            display.say(f"Interrupted at step {runner.count.steps:,}. Go on with: {how_to_resume}")
            raise
        except (OSError, WriteError) as error:
            cause = f"Cannot write to {run.path}: {error.strerror}." if isinstance(error, OSError) else error
            raise RunError(f"{cause} {_what_is_left(run)}\nOnce there is room, go on with: {how_to_resume}") from error
        except (InputError, RunError) as error:
            if not resume and not runner.count.steps:
                discard_if_unsaved(run.path)
                raise
            kind = RunError if isinstance(error, RunError) else InputError
            advice = f"\nGo on with: {how_to_resume}" if isinstance(error, RankError) else ""
            raise kind(f"{error}\nTraining has stopped. {_what_is_left(run)}{advice}") from error
        took = clock(time.monotonic() - schedule.origin)
        if not runner.count.updates:
            tell(Note(_nothing_learned(run, runner.count.steps, took, how_to_resume), urgent=True))
            return
        display.say(_summary(run, outer, took, schedule.best["reached"]))
        if schedule.best.get("updates") == 0:
            tell(Note("That policy is from before the first update: nothing was learned that beats it.", urgent=True))


def _summary(run: Run, outer: Run, took: str, reached: float) -> str:
    what = "got up in {:.0%} of its tries" if run.settings.fallen else "reached {:.0%} of its validation goals"
    folder = outer.path.parent if outer.settings.fallen else outer.path
    export = shlex.join(["tldr-robot", "export", str(folder)])
    then = "Next it learns to get up." if planned_recovery(run) else f"See {folder / PICTURE}, then: {export}"
    return f"Done in {took}. The best policy {what.format(reached)}. {then}"


def _what_is_left(run: Run) -> str:
    saved = (run.path / CHECKPOINT).exists()
    return f"The last checkpoint in {run.path} is intact." if saved else "The run had saved nothing to go on from."


def _nothing_learned(run: Run, steps: int, took: str, how_to_resume: str) -> str:
    settings = run.settings
    collect = settings.collect
    enough = 4 * (collect.warmup_steps + collect.envs * collect.episode_steps)
    more = f"--steps {max(2 * steps, enough)}" if settings.steps else f"--minutes {max(2 * settings.minutes, 2):g}"
    return (
        f"Nothing was learned: the run ended after {took} and {steps:,} steps, before its first update. Updates start "
        f"once finished episodes hold {collect.warmup_steps:,} steps. Train for longer: {how_to_resume} {more}"
    )
