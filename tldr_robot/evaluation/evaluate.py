"""Scoring a bundle, or a run, on the fixed goals."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import fmean
from typing import Any

from tldr_robot import paths
from tldr_robot.bundle.manifest import POLICY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError, choose
from tldr_robot.evaluation.episode import Outcome
from tldr_robot.evaluation.gait import pool_gaits
from tldr_robot.evaluation.ladder import GOALS_PER_RUNG, climb
from tldr_robot.evaluation.pool import Pool
from tldr_robot.evaluation.protocol import GOALS, goal_episodes
from tldr_robot.runtime.backends.simulator import SIMULATORS

_MOST_GOALS = 100_000


def evaluate(
    bundle: str | Path | None = None,
    *,
    backend: str = "sim",
    goals: int = GOALS,
    stress: bool = False,
    ladder: bool = True,
    odometry: bool = False,
    model: str = "builtin",
) -> dict[str, Any]:
    """Walk to the first `goals` fixed goals and return what `tldr-robot eval --json` prints.

    `bundle` is the folder of a bundle or of a run; by default the newest bundle, else the shipped one.
    `stress` disturbs each walk and then, unless `ladder` is false, steps each disturbance up alone.
    `odometry` steers by the estimated position. `model` is `builtin`, `menagerie` or a checkout's folder.
    """
    backend = choose("backend", backend, SIMULATORS)
    check_goal_count(goals)
    path = paths.newest_bundle() if bundle is None else Path(bundle)
    with _opened(path) as opened:
        source: dict[str, Any] = {"bundle": str(path), "coverage": opened.manifest.scores.get("coverage")}
        if opened.manifest.robot is None:
            if backend != "sim" or stress or odometry or model != "builtin":
                raise InputError(
                    f"{opened.manifest.task!r} is not a legged robot, so --backend, --stress, --odometry and "
                    "--model do not apply."
                )
            from tldr_robot.evaluation.benchmark import evaluate_benchmark

            return source | evaluate_benchmark(opened, goals)

        opened.session(POLICY)  # a bundle with only an explorer is refused here
        episodes = goal_episodes(backend, goals, stress=stress, odometry=odometry, model=str(model))
        with Pool(opened) as pool:
            outcomes = pool.run(episodes)
            result = {**source, "backend": backend, "stress": stress, "odometry": odometry}
            result |= summarise(outcomes)
            result["missed"] = [
                {"goal": list(episode.goal), "distance": o.distance, "fell": o.fell, "error": o.error}
                for episode, o in zip(episodes, outcomes, strict=True)
                if not o.reached
            ]
            if stress and ladder:
                result["ladder"] = climb(pool, episodes[0], min(goals, GOALS_PER_RUNG))
    return result


def check_goal_count(goals: int) -> None:
    if isinstance(goals, bool) or not isinstance(goals, int) or not 1 <= goals <= _MOST_GOALS:
        raise InputError(f"The number of goals must be a whole number from 1 to {_MOST_GOALS} (got {goals!r}).")


def summarise(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Every episode counts toward every figure, whether or not it reached its goal."""
    seconds = sum(outcome.seconds for outcome in outcomes)
    errors = [outcome.odometry_error for outcome in outcomes if outcome.odometry_error is not None]
    return {
        "goals": len(outcomes),
        "reached": sum(outcome.reached for outcome in outcomes),
        "fell": sum(outcome.fell for outcome in outcomes),
        "mean_distance": fmean(outcome.distance for outcome in outcomes),
        "mean_speed": sum(outcome.progress for outcome in outcomes) / seconds if seconds else None,
        **pool_gaits([outcome.gait for outcome in outcomes]),
        "odometry_error": fmean(errors) if errors else None,
    }


@contextmanager
def _opened(path: Path) -> Iterator[Bundle]:
    """The bundle at `path`. A run is exported first, so that what is scored is what would ship."""
    if (path / paths.MANIFEST).is_file() or not (path / paths.RUN_RECORD).is_file():
        yield Bundle.open(path)
        return
    from tldr_robot.bundle.writer import export

    with tempfile.TemporaryDirectory(prefix="tldr-export-") as folder:
        yield Bundle.open(export(path, Path(folder, "bundle"), readiness=False))
