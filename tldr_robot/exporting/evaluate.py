"""`evaluate`: scoring a bundle, or a run, which is exported first."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tldr_robot import paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import choose
from tldr_robot.evaluation.evaluate import check_goal_count, score_bundle
from tldr_robot.evaluation.protocol import GOALS
from tldr_robot.sim.backends.registry import SIMULATORS


def evaluate(
    bundle: str | Path | None = None,
    *,
    backend: str = "sim",
    goals: int = GOALS,
    stress: bool = False,
    ladder: bool = True,
    odometry: bool = False,
    model: str = "builtin",
    robot: str | Path | None = None,
) -> dict[str, Any]:
    """Walk to the first `goals` fixed goals and return what `tldr-robot eval --json` prints.

    `bundle` is the folder of a bundle or of a run; by default the newest bundle, else the shipped one.
    `stress` disturbs each walk and then, unless `ladder` is false, steps each disturbance up alone.
    `odometry` steers by the estimated position. `model` is `builtin`, `menagerie` or a checkout's folder.
    `robot` is the folder of a fitted robot, to simulate in place of the bundle's own.
    """
    backend = choose("backend", backend, SIMULATORS)
    check_goal_count(goals)
    path = paths.newest_bundle() if bundle is None else Path(bundle)
    with open_scored(path, robot) as opened:
        return {"bundle": str(path)} | score_bundle(opened, backend, goals, stress, ladder, odometry, model)


@contextmanager
def open_scored(path: Path, robot: str | Path | None = None) -> Iterator[Bundle]:
    """The bundle at `path`. A run is exported first, so that what is scored is what would ship."""
    if (path / paths.MANIFEST).is_file() or not (path / paths.RUN_RECORD).is_file():
        yield Bundle.open(path).on_robot(robot)
        return
    from tldr_robot.exporting.writer import write_untested
    from tldr_robot.training.stored.run_folder import Run

    with tempfile.TemporaryDirectory(prefix="tldr-export-") as folder:
        yield write_untested(Run.open(path), Path(folder)).on_robot(robot)
