"""Settings of a task that is one of Gymnasium's environments."""

from pydantic import Field, NonNegativeInt, PositiveFloat

from tldr_robot.config.schema import Schema


class GymSettings(Schema):
    """`gym:ENV_ID` tasks."""

    position: tuple[NonNegativeInt, ...] = Field((0, 1), min_length=1, max_length=2)
    """The one or two elements of the observation that are the position, for coverage and goals."""
    goal_range: PositiveFloat = 5
    """`eval` draws goals from this far either side of zero."""
    reach: PositiveFloat = 0.5
    """A goal is reached within this distance."""
