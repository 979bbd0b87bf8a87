"""The paper's view: the policies see the whole observation and the whole goal, as they are."""

from torch import Tensor

from tldr_robot.bundle.manifest import Port
from tldr_robot.views.base import View


class RawView(View):
    def __init__(self, observation_size: int, action_size: int) -> None:
        super().__init__()
        self.state_size = self.encoded_size = self.sensed_size = self.aim_size = observation_size
        self.action_size = action_size
        self.raw_state = Port(size=observation_size, unit="as the task gives it")
        self.inputs = {"observation": self.raw_state, "goal": self.raw_state}
        self.outputs = {"action": Port(size=action_size, unit="from -1 to 1")}

    def describe(self, raw_state: Tensor) -> Tensor:
        return raw_state

    def goal_input(self, state: Tensor, goal_state: Tensor) -> Tensor:
        return goal_state

    def aim(self, goal: Tensor) -> Tensor:
        return goal

    def sense(self, inputs: dict[str, Tensor]) -> Tensor:
        return inputs["observation"]

    def act(self, action: Tensor, sensed: Tensor) -> tuple[Tensor, ...]:
        return (action,)
