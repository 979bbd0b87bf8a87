"""The part of a legged robot's run that learns to get up. It is a run of its own, in a folder inside the first."""

from tldr_robot.training.settings import load_settings
from tldr_robot.training.stored.run_folder import BEST_POLICY, CHECKPOINT, Run

FOLDER = "recovery"
_INHERITED = ("seed", "device", "cores", "compile", "bfloat16", "checkpoint_minutes", "randomize")
_FIXED = ("seed", "randomize")


def planned_recovery(run: Run) -> Run | None:
    """What is to be trained once `run` has learned to walk. If it has begun, only its budget follows `run`."""
    settings, path = run.settings, run.path / FOLDER
    if not (run.spec.robot and settings.learns_recovery):
        return None
    given = settings.model_dump(mode="json")
    changes = {key: given[key] for key in _INHERITED}
    changes |= {"minutes": settings.recovery.minutes, "steps": settings.steps and settings.recovery.steps}
    if (path / CHECKPOINT).exists():
        begun = Run.open(path).settings
        return Run(path, run.spec, begun.model_copy(update={k: v for k, v in changes.items() if k not in _FIXED}))
    changes["randomize"]["light_share"] = 0  # Only rough ground's physics holds a light leg in a long time step.
    changes |= {} if settings.recovery.seed is None else {"seed": settings.recovery.seed}
    changes |= {"fallen": True, "robot.model": settings.robot.model, "robot.history": settings.robot.history}
    return Run(path, run.spec, load_settings(settings.task, run.spec.config_name, overrides=changes))


def trained_recovery(run: Run) -> Run | None:
    """The part of `run` that has learned to get up, if it has saved a policy."""
    return Run.open(run.path / FOLDER) if (run.path / FOLDER / BEST_POLICY).is_file() else None
