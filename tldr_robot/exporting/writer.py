"""`export`: from a run to a bundle."""

import hashlib
import io
import json
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

from tldr_robot import files, paths
from tldr_robot.bundle.manifest import POLICY, RECOVERY, Manifest, legged_fields
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError
from tldr_robot.training.recovery import FOLDER, trained_recovery
from tldr_robot.training.settings import flatten, load_settings
from tldr_robot.training.source import GAIT, SPEEDS
from tldr_robot.training.stored.metrics import read_metrics
from tldr_robot.training.stored.run_folder import Run, versions
from tldr_robot.training.stored.storage import write_arrays

_GIVEN = ("seed", "steps", "minutes", "cores")  # A command has these already.
_GET_UP_TRIES = 10  # For each way of lying, in each simulator.


def export(
    run: str | Path | None = None,
    out: str | Path | None = None,
    *,
    readiness: bool = True,
    last: bool = False,
    overwrite: bool = False,
) -> Path:
    """Write the best policy of `run` (by default the newest) as a bundle, and return the bundle's folder.

    `readiness` measures a legged robot's readiness table, and after rough ground its stairs, in a few minutes. `last`
    takes the run's last policy instead of its best. `overwrite` lets the bundle replace another bundle.
    """
    source = Run.open(run or paths.newest_run())
    folder = Path(out) if out else paths.BUNDLES / source.path.resolve().name
    _check_destination(folder, overwrite)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with files.writing(folder) as draft:
        bundle = _without_failing_recovery(write_untested(source, draft, last), source)
        if readiness and bundle.manifest.robot and POLICY in bundle.graphs:
            from tldr_robot.evaluation.course import stair_rise
            from tldr_robot.evaluation.readiness import measure

            if source.settings.ground == "rough":
                bundle = _with_manifest(draft, bundle.manifest.model_copy(update={"stair_rise": stair_rise(bundle)}))
            _with_manifest(draft, bundle.manifest.with_readiness(measure(bundle)))
        _check_destination(folder, overwrite)
        folder.mkdir(exist_ok=True)
        names = {file.name for file in draft.iterdir()} - {paths.MANIFEST}
        for name in [*names, paths.MANIFEST]:  # the manifest last: its checksums refuse a half-replaced bundle
            shutil.move(draft / name, folder / name)
        for name in {RECOVERY, paths.NETWORKS} - names:
            (folder / name).unlink(missing_ok=True)
    return folder


def _check_destination(folder: Path, overwrite: bool) -> None:
    if _holds_bundle(folder):
        if not overwrite:
            raise InputError(f"{folder} holds a bundle already. Add --overwrite, or choose another --out.")
    elif folder.is_file() or (folder.is_dir() and any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not a bundle. Choose another --out.")


def _holds_bundle(folder: Path) -> bool:
    """Many programs write a `manifest.json`, so it must be ours. The graphs beside it may be damaged."""
    try:
        return json.loads((folder / paths.MANIFEST).read_bytes()).keys() >= {"format", "task", "graphs", "sha256"}
    except (OSError, ValueError, AttributeError, RecursionError):
        return False


def _with_manifest(folder: Path, manifest: Manifest) -> Bundle:
    (folder / paths.MANIFEST).write_text(manifest.model_dump_json(indent=1) + "\n", encoding="utf-8")
    return Bundle.open(folder)


def _without_failing_recovery(bundle: Bundle, run: Run) -> Bundle:
    from tldr_robot.evaluation.course import fault_in_getting_up

    if RECOVERY not in bundle.graphs or not (fault := fault_in_getting_up(bundle, _GET_UP_TRIES)):
        return bundle
    resume = shlex.join(["tldr-robot", "pretrain", run.settings.task, "--resume", "--out", str(run.path / FOLDER)])
    print(f"Warning: {RECOVERY} is left out, because {fault}. Train it on: {resume} --minutes 10", file=sys.stderr)
    (bundle.path / RECOVERY).unlink()
    del bundle.manifest.graphs[RECOVERY], bundle.manifest.sha256[RECOVERY]
    return _with_manifest(bundle.path, bundle.manifest)


def write_untested(run: Run, folder: Path, last: bool = False) -> Bundle:
    """Write all that `run` has learned into an empty `folder`."""
    from tldr_robot.exporting.graphs import record_inputs, recovery_traceable, traceables, verify
    from tldr_robot.exporting.onnx_file import to_onnx
    from tldr_robot.training.stored.checkpoint import open_policy
    from tldr_robot.training.warm_start import networks

    if run.settings.fallen:
        raise InputError(f"{run.path} only learns to get up. Export the run that holds it as its folder `recovery`.")
    settings, (task, method, facts) = run.settings, open_policy(run, last)
    rows, scores = read_metrics(run.path), facts["scores"]
    if warning := _untrained(run, scores, rows):
        print(f"Warning: {warning}", file=sys.stderr)
    modules = traceables(method)
    inputs = record_inputs(task, method)
    checked = {name: verify(name, module, to_onnx(module, inputs), inputs) for name, module in modules.items()}
    if part := trained_recovery(run):
        fallen_task, righting, known = open_policy(part, last)
        scores = {**scores, "recovery_reached": known["scores"]["reached"]}
        module, seen = recovery_traceable(righting), record_inputs(fallen_task, righting)
        checked[RECOVERY] = verify(RECOVERY, module, to_onnx(module, seen), seen)

    covered = {"coverage": rows[-1]["coverage"]} if rows else {}  # This is the whole run's.
    fields: dict[str, Any] = {"control_hz": task.control_hz}
    if robot := run.spec.robot:
        own = settings.robot
        fields |= {"robot": robot} | legged_fields(robot, own.speed_range, own.default_speed, own.poses)
    manifest = Manifest(
        task=run.spec.name,
        graphs={name: item.ports for name, item in checked.items()},
        sha256={name: hashlib.sha256(item.graph).hexdigest() for name, item in checked.items()},
        memory_size=method.observations.inputs["memory"].size if "memory" in method.observations.inputs else 0,
        seed=settings.seed,
        command=_command(run, facts),
        settings=run.settings.stored(),
        scores={**scores, **covered, "export_difference": max(item.difference for item in checked.values())},
        versions=versions(),
        **fields,
    )
    contents = {name: item.graph for name, item in checked.items()}
    if found := networks(task, method):
        write_arrays(file := io.BytesIO(), found[0], found[1] | {"policy": manifest.sha256[POLICY]})
        contents[paths.NETWORKS] = file.getvalue()
    for name, data in contents.items():
        (folder / name).write_bytes(data)
    return _with_manifest(folder, manifest)


def _untrained(run: Run, scores: dict[str, float], rows: list[dict[str, float]]) -> str | None:
    """What to say of a policy that had no update. An older run has that count only in its metrics."""
    logged = {row["steps"]: row.get("updates") for row in rows}
    if scores.get("updates", logged.get(scores["steps"])) != 0:
        return None
    advice = "A later policy did learn: take it with --last." if any(logged.values()) else "Train for longer."
    return (
        f"Nothing was learned. This policy of {run.path} is from step {scores['steps']:,.0f}, before the first update, "
        f"so its weights are {'those that it began with' if run.settings.start_from else 'random'}. {advice}"
    )


def _command(run: Run, facts: dict[str, Any]) -> str:
    """The command that trains up to this policy, with the fast paths pinned, since they change the rounding."""
    settings, pinned = run.settings, {key: facts["acceleration"][key] for key in ("compile", "bfloat16")}
    named = {"preset": settings.preset, "learner": settings.learner, "ground": settings.ground}
    points = {} if settings.robot.poses or not run.spec.robot else {"robot.poses": False}
    start = {"start_from": settings.start_from} | points
    usual = flatten(load_settings(settings.task, run.spec.config_name, overrides=named | start))
    for key in GAIT | SPEEDS if settings.start_from else ():  # Unless they are named, these are the source's.
        del usual[f"robot.{key}"]
    is_gym = run.spec.config_name == "gym"  # A new run would work its `gym` settings out afresh.

    words = ["tldr-robot", "pretrain", settings.task, "--preset", settings.preset, "--learner", settings.learner]
    words += ["--ground", settings.ground] if run.spec.robot else []
    words += ["--from", settings.start_from] if settings.start_from else []
    words += ["--set", "robot.poses=false"] if points and settings.learner == "ppo" else []
    words += ["--seed", str(settings.seed)]
    if settings.learner == "ppo":  # Its schedules follow the budget, and its random numbers the number of ranks.
        words += ["--steps", str(settings.steps)] if settings.steps else ["--minutes", f"{settings.minutes:g}"]
        words += ["--set", f"cores={facts['ranks']}"]
    else:
        words += ["--steps", str(facts["scores"]["steps"])]
    for key, value in (flatten(settings) | pinned).items():
        if key.startswith("safety.") and value != usual.get(key):
            words += ["--safety", f"{key.removeprefix('safety.')}:{value}"]
        elif (is_gym and key.startswith("gym.")) or (key not in _GIVEN and value != usual.get(key)):
            words += ["--set", f"{key}={json.dumps(value)}"]
    return shlex.join(words)
