"""Scoring a bundle on the fixed goals."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from tldr_robot.bundle.manifest import POLICY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError, check_count
from tldr_robot.evaluation.episode import Score
from tldr_robot.evaluation.gait import pool_gaits
from tldr_robot.evaluation.ladder import GOALS_PER_RUNG, climb
from tldr_robot.evaluation.pool import Pool
from tldr_robot.evaluation.protocol import goal_episodes

_MOST_GOALS = 100_000


def score_bundle(
    bundle: Bundle, backend: str, goals: int, stress: bool, ladder: bool, odometry: bool, model: str
) -> dict[str, Any]:
    """The scores of an open bundle. The options are those of `tldr_robot.evaluate`."""
    source: dict[str, Any] = {"coverage": bundle.manifest.scores.get("coverage")}
    if bundle.manifest.robot is None:
        if backend != "sim" or stress or odometry or model != "builtin":
            raise InputError(
                f"{bundle.manifest.task!r} is not a legged robot, so --backend, --stress, --odometry and "
                "--model do not apply."
            )
        from tldr_robot.evaluation.benchmark import evaluate_benchmark

        return source | evaluate_benchmark(bundle, goals)

    bundle.session(POLICY)  # a bundle with only an explorer is refused here
    episodes = goal_episodes(bundle.robot, backend, goals, stress=stress, odometry=odometry, model=str(model))
    with Pool(bundle) as pool:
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
    check_count("number of goals", goals, 1, _MOST_GOALS)


def summarise(outcomes: Sequence[Score]) -> dict[str, Any]:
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
