"""How an episode ended."""

from pydantic import Field

from tldr_robot.config.schema import Schema
from tldr_robot.evaluation.gait import Gait
from tldr_robot.robot.frames import FALL_TILT, tilt
from tldr_robot.runtime.backend import Truth


class Outcome(Schema):
    reached: bool
    fell: bool
    seconds: float
    """Until the goal was reached, the robot fell or the time ran out."""
    distance: float
    """Metres from the goal at that moment."""
    progress: float
    """Metres by which the goal came nearer."""
    gait: Gait
    odometry_error: float | None = None
    """As a share of the distance from the start, on first being `ODOMETRY_METRES` from it."""
    drift: float | None = None
    """The furthest that the robot moved during a hold. None if it never came to rest at the goal."""
    error: str | None = None
    """Why the policy or the simulator could not go on, which counts as a fall; or why a place refused the goal."""
    bumps: int = 0
    figures: dict[str, float] = Field(default_factory=dict)
    """What only the course measures."""


def has_fallen(truth: Truth) -> bool:
    return truth.trunk_on_floor or bool(tilt(truth.orientation) > FALL_TILT)
