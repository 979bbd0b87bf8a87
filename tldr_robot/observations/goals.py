"""What a goal is. In training every goal is a described state, and a goal space says which part of it counts."""

from torch import Tensor, nn

from tldr_robot.observations.terms import position_of, with_position


class StateGoals:
    """The paper's goals, which are whole states."""

    def further(self, goal: Tensor, start: Tensor | float, metres: Tensor) -> Tensor:
        """`goal` with its position moved `metres` further from the position `start`."""
        position = position_of(goal)
        return with_position(goal, position + metres * nn.functional.normalize(position - start, dim=1))
