"""Safety rewards, which are added to the rewards of both policies.

A safety reward is a function that takes a `Step` of N simulations and returns an array of shape (N,).
"""

from tldr_robot.safety.step import Step

__all__ = ["Step"]
