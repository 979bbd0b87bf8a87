"""Settings of a task that is one of Gymnasium's environments.

The defaults are what a stored run without the key means. A new run fills in the keys that the user leaves out from the
environment itself: see `gym_survey`.
"""

from typing import Any

from pydantic import Field, JsonValue, NonNegativeInt, PositiveFloat, model_validator

from tldr_robot.config.schema import Schema


class GymSettings(Schema):
    """`gym:ENV_ID` tasks. A new run works out those that are not given [from the environment](gymnasium.md)."""

    position: tuple[NonNegativeInt, ...] = Field((0, 1), min_length=1, max_length=2)
    """The one or two elements of the observation that are the position, for coverage and goals."""
    goal_range: PositiveFloat = 5
    """`eval` draws goals from this far either side of zero."""
    reach: PositiveFloat = 0.5
    """A goal is reached within this distance."""
    keywords: dict[str, JsonValue] = Field(default_factory=dict)
    """For `gymnasium.make`. Set one with `--set gym.keywords.NAME=VALUE`."""
    parts: tuple[str, ...] = ()
    """What the observation is joined from: `observation`, a dictionary's keys, or `info.KEY`. With none, all of it."""
    own_goals: bool = False
    """Validation and `eval` take the environment's own goals: its `desired_goal`, or `goal` in the info of `reset`."""
    visited_goals: bool = False
    """Otherwise they take positions that random actions have led to. With neither, `goal_range` applies."""

    @model_validator(mode="before")
    @classmethod
    def _gather_keywords(cls, data: Any) -> Any:
        """`--set gym.keywords.NAME=VALUE` arrives as the key `keywords.NAME`."""
        if not isinstance(data, dict) or not isinstance(data.get("keywords", {}), dict):
            return data
        single = [key for key in data if str(key).startswith("keywords.")]
        keywords = data.get("keywords", {}) | {key.removeprefix("keywords."): data[key] for key in single}
        return {key: value for key, value in data.items() if key not in single} | {"keywords": keywords}
