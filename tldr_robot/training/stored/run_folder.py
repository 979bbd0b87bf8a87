"""A run's folder: what it is a run of, and the lock that keeps two processes out of it."""

import json
import platform
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import filelock
import yaml

from tldr_robot import files, paths
from tldr_robot.config.schema import Schema, validate
from tldr_robot.config.yaml_file import read_yaml
from tldr_robot.errors import InputError, check_format
from tldr_robot.robot.description import Robot
from tldr_robot.tasks import TaskSpec
from tldr_robot.training.settings import Settings
from tldr_robot.training.stored import migrate
from tldr_robot.training.stored.metrics import METRICS_FILE
from tldr_robot.version import __version__

FORMAT = 2
CONFIG, CHECKPOINT, BEST_POLICY, PICTURE, _LOCK = "config.yaml", "checkpoint.npz", "best.npz", "paths.png", ".lock"
RESULT = "eval.json"  # in a sweep's runs
_BEFORE_SAVING = (CONFIG, paths.RUN_RECORD, METRICS_FILE, "events.out.tfevents.*", f"{files.SCRATCH_PREFIX}*", _LOCK)
"""All that a run holds until it saves its first policy or checkpoint."""


class Record(Schema):
    """`run.json`. It holds the robot itself, so that a run outlives the robot's folder."""

    format: int = FORMAT
    task: str
    robot: Robot | None
    versions: dict[str, str]


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("torch", "mujoco", "numpy")}
    return {"tldr-robot": __version__, "python": platform.python_version(), **libraries}


@dataclass(frozen=True)
class Run:
    path: Path
    spec: TaskSpec
    settings: Settings
    on_older_task: bool = False
    """It was trained on a version of its task that is gone."""

    @classmethod
    def open(cls, path: str | Path) -> "Run":
        path = Path(path)
        file = path / paths.RUN_RECORD
        if not file.is_file():
            raise InputError(f"{path} is not a run: it has no {paths.RUN_RECORD}.")
        try:
            data = dict(json.loads(file.read_bytes()))
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(f"{file} is damaged: {error}.") from None
        check_format(str(file), data.get("format"), FORMAT)
        record, stored = validate(Record, data, file), read_yaml(path / CONFIG)
        settings = validate(Settings, migrate.settings(stored), path / CONFIG)
        older = migrate.on_older_task(stored, record.task, record.format)
        return cls(path, TaskSpec(record.task, record.robot), settings, older)

    def save(self) -> None:
        config = yaml.safe_dump(self.settings.stored(), sort_keys=False, allow_unicode=True)
        record = Record(task=self.spec.name, robot=self.spec.robot, versions=versions()).model_dump_json(indent=1)
        files.write_text(self.path / CONFIG, config)
        files.write_text(self.path / paths.RUN_RECORD, record)


def default_path(task: str) -> Path:
    """A new name under `runs/`."""
    name = re.sub(r"[:/\\]", "-", task)
    while (path := paths.RUNS / f"{name}-{time.strftime('%Y%m%d-%H%M%S')}").exists():
        time.sleep(0.2)
    return path


def newest_run_of(task: str) -> Path:
    """The run of `task` under `runs/` that was started or resumed last."""
    records = sorted(paths.RUNS.glob(f"*/{paths.RUN_RECORD}"), key=lambda file: -file.stat().st_mtime)
    for record in records:
        if Run.open(record.parent).spec.name == task:
            return record.parent
    raise InputError(f"There is no run of {task} in {paths.RUNS.resolve()} to resume. Name one with --out.")


def _saved_nothing(path: Path) -> bool:
    """Whether `path` holds a run that ended before it saved any network, and no other file."""
    only_records = all(any(map(entry.match, _BEFORE_SAVING)) for entry in path.iterdir())
    return only_records and (path / paths.RUN_RECORD).is_file()


def discard_if_unsaved(path: Path) -> None:
    """Remove the records of a run that saved no network. The caller must have claimed `path`."""
    if _saved_nothing(path):
        for entry in list(path.iterdir()):
            if entry.name != _LOCK and entry.is_file():
                entry.unlink()


@contextmanager
def claim(path: Path, resume: bool) -> Iterator[None]:
    """Hold `path` for this process alone. The system lets go of it when the process ends, however it ends.

    Without `resume`, the folder must be empty, or hold a run that saved nothing. If it is still empty at the end, it is
    left as it was found.
    """

    def refuse_if_used() -> None:
        if not resume and any(entry.name != _LOCK for entry in path.iterdir()) and not _saved_nothing(path):
            advice = "Add --resume to go on with it, or choose" if (path / paths.RUN_RECORD).exists() else "Choose"
            raise InputError(f"{path} is not empty. {advice} another --out.")

    if path.is_file():
        raise InputError(f"{path} is a file. --out names a folder.")
    existed = path.exists()
    path.mkdir(parents=True, exist_ok=True)
    if not (path / _LOCK).exists():
        refuse_if_used()
    lock = filelock.FileLock(path / _LOCK)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"Another process is training in {path}. Wait for it, or choose another --out.") from None
    try:
        refuse_if_used()
        yield
    finally:
        with suppress(OSError):
            if [entry.name for entry in path.iterdir()] == [_LOCK]:
                (path / _LOCK).unlink()
                if not existed:
                    path.rmdir()
        lock.release()
