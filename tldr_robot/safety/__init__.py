"""Safety rewards: functions from a `Step` to one reward per simulation, added to both policies' rewards."""

from tldr_robot.safety.step import Step

__all__ = ["Step"]
